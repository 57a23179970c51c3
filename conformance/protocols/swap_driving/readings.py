"""Readings of the driving protocol."""

from conformance.core.readings import Reading
from conformance.protocols.swap.readings import ANNEX_A, SHARED_READINGS
from conformance.protocols.swap_charging import readings as charging

SHARED_PGN = Reading(
    "pgn-0f00",
    "4.5.1.2",
    "VSM and VRA have the same PGN, 000F00h.",
    {"by-destination": "VSM goes to the global address, VRA to one battery."},
    detectable=False,
)
VPV_PGN = Reading(
    "vpv",
    "4.5.2.2",
    "VPV has the PGN 000600h, between messages with 005F00h and 006100h.",
    {"0600": "As printed.", "6000": "006000h."},
    detectable=False,
)
VCA_FORM = Reading(
    "vca",
    "4.5.1.3",
    "VCA is drawn with three bytes and the role 01h or 00h, but listed as one byte, AAh or FFh.",
    {
        "01-00": "Role 01h (master) or 00h, the battery's own address, the master's address.",
        "aa-ff": "The same three bytes, with AAh (master) or FFh as the role.",
        "one-byte": "AAh or FFh alone. A slave then reports to the lowest other address.",
    },
)
SLAVE_PERIOD = Reading(
    "slave-period",
    "4.5.4.2",
    "A slave reports to the master every 50 ms in one place and every 500 ms in two others.",
    {"500": "Every 500 ms.", "50": "Every 50 ms."},
)
SLAVE_STOP = Reading(
    "slave-stop",
    "4.5",
    "After a slave's error the master suspends in clause 4.5, and drives on in clause 7.",
    {
        "drives-on": "It passes the code to the vehicle, and goes on without that battery.",
        "suspends": "It passes the code to the vehicle, and stops.",
    },
)
WARNINGS = Reading(
    "warnings",
    "4.4.1",
    "Warnings let the vehicle run, yet any suspension is said to reset the protocol, and the "
    "vehicle's warnings are listed as suspensions.",
    {"go-on": "Stopping for a battery's warning fails; stopping for a vehicle's only warns."},
    detectable=False,
)
SPEED_UNIT = Reading(
    "speed-unit",
    "4.5.4.3",
    "Speed is in km/h on the bus and in 0.1 km/h in the log.",
    {"as-printed": "Each unit holds in its own place, so the battery converts."},
    detectable=False,
)
RESTART = Reading(
    "restart",
    "4.5",
    "The protocol is said to start again after a suspension, and also to wait for the driver.",
    {
        "by-itself": "The vehicle sends VSM again by itself.",
        "on-ignition": "It sends VSM when it is next switched on.",
    },
)
NET_CURRENT = Reading(
    "net-current",
    "4.5.4.3",
    "The net current is a difference, but its direction and the coding of its sign are not given.",
    {"signed": "Master minus vehicle, in two's complement. Only the size of a change is judged."},
    detectable=False,
)
ANNEX_A2 = Reading(
    ANNEX_A.id,
    "A.2",
    "Case 4 credits the older side with backward compatibility.",
    ANNEX_A.options,
    detectable=False,
)

# The logs of a drive are fetched as a charger fetches them.
_OF_THE_LOGS = [
    each
    for each in charging.READINGS
    if each is charging.ONE_TIME_REQUEST or each.clause.startswith(("3.5.4", "5"))
]

READINGS = (
    *(ANNEX_A2 if each is ANNEX_A else each for each in SHARED_READINGS),
    SHARED_PGN,
    VPV_PGN,
    VCA_FORM,
    SLAVE_PERIOD,
    SLAVE_STOP,
    WARNINGS,
    SPEED_UNIT,
    RESTART,
    NET_CURRENT,
    *_OF_THE_LOGS,
)
