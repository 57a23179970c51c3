"""Readings of the link between charger and OMS."""

from conformance.core.readings import Reading
from conformance.protocols.swap.readings import BIN_STRUCTURE, VIN_LETTERS
from conformance.protocols.swap_charging.readings import READINGS as _ON_CAN

URL = Reading(
    "url",
    "8.5",
    "The default URL ends in a slash and its example does not. No method is given, and no URL "
    "for the charger's side.",
    {
        "slash": "POST to <base>/oms/<operationname>/. If that is refused, the other is tried.",
        "no-slash": "The same without the closing slash.",
    },
)
NAMES = Reading(
    "names",
    "8.5",
    "Three operation names are misspelt, and some keys vary in spelling, case and blanks.",
    {
        "corrected": "The evident name. If that is refused, the printed one is tried. Keys are "
        "matched whatever their case and blanks.",
        "printed": "The three names as printed.",
    },
)
TYPES = Reading(
    "types",
    "8.6",
    "The examples quote every value, while the table has integers and floats.",
    {"numbers": "JSON numbers.", "strings": "Numbers in quotes, which draw a warning."},
)
MILLISECONDS = Reading(
    "ts",
    "8.5",
    "The examples have one to three digits of milliseconds.",
    {"three-digits": "Three digits.", "fewer-digits": "One or two, which draw a warning."},
)
HEARTBEAT_UNIT = Reading(
    "heartbeat",
    "8.4",
    "The heartbeat interval is in minutes in two places, and in seconds in the table of types.",
    {"minutes": "Minutes.", "seconds": "Seconds."},
)
SESSION_ID = Reading(
    "session-id",
    "8.6",
    "The session id is described in several ways. The stamp is YYYYMMddHHmmssSSS.",
    {
        "padded": "serial.stamp.connector, with the connector in three digits.",
        "unpadded": "The same without leading zeros.",
        "connector-first": "serial.connector.stamp, with or without the connector again.",
        "no-connector": "serial.stamp.",
    },
)
STATES = Reading(
    "states",
    "8.5",
    "Clause 8.3.1 swaps the administrative and operational values, and Unlocked has two spellings.",
    {
        "8.5": "Enabled or Disabled is administrative, Locked or Unlocked operational. UnLocked "
        "is accepted.",
        "8.6": "The same, but the tester writes UnLocked.",
    },
    detectable=False,
)
ENERGY = Reading(
    "energy",
    "8.6",
    "Energy is in Wh on CAN and in kWh in JSON.",
    {"converted": "The charger converts."},
    detectable=False,
)
BALANCING = Reading(
    "balancing",
    "8.6",
    "The balancing status is a mask of 32 bits on CAN, and 0 or 1 in JSON.",
    {"mask": "The mask.", "flag": "0 or 1, of either meaning."},
)
UNITS = Reading(
    "json-units",
    "8.6",
    "Voltages, currents and temperatures have no unit in JSON.",
    {"physical": "V, A and °C.", "as-logged": "The whole numbers of the battery's log."},
)
PATIENCE = Reading(
    "patience",
    "8.4",
    "No time is given within which a charger must notify or act.",
    {"declared": "declare.notice_s. Without it, two minutes of silence are inconclusive."},
    detectable=False,
)

READINGS = (
    URL,
    NAMES,
    TYPES,
    MILLISECONDS,
    HEARTBEAT_UNIT,
    SESSION_ID,
    STATES,
    ENERGY,
    BALANCING,
    UNITS,
    PATIENCE,
    BIN_STRUCTURE,
    VIN_LETTERS,
    # The battery that the tester plays on the CAN link follows these.
    *(each for each in _ON_CAN if len(each.options) > 1),
)
