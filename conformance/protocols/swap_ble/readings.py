"""The gaps of clause 6, and how we read them."""

from conformance.core.readings import Reading
from conformance.protocols.swap.readings import BIN_STRUCTURE, VIN_LETTERS
from conformance.protocols.swap_charging.readings import READINGS as CHARGING
from conformance.protocols.swap_driving.readings import READINGS as DRIVING

SERVICE_UUID = Reading(
    "service-uuid",
    "6.2.4",
    "The last group of the service's UUID has 11 digits. The service is found by its "
    "characteristics.",
    {
        "zero-appended": "The printed UUID and a 0.",
        "other-digit": "Any other UUID that gives the printed one when one digit is dropped.",
    },
)
GATT_LAYOUT = Reading(
    "gatt-layout",
    "6.2.4",
    "No sizes or units are given. A value that is too short for those of the CAN messages fails; "
    "a longer one only warns.",
    {
        "as-on-can": "Energy in 2 bytes of Wh, BIN 20, VIN 17, mode 1 and UFD 8, in the order of "
        "the table's remarks. Text goes first character first."
    },
    detectable=False,
)
WRITE_KIND = Reading(
    "write-kind",
    "6.2.4",
    "The table has one column for writing, and Bluetooth has two kinds of write.",
    {"either": "With or without response. The tester asks for one wherever it is offered."},
    detectable=False,
)
SECURITY = Reading(
    "security",
    "6.2",
    "Nothing is said about pairing or encryption.",
    {"optional": "A battery may demand pairing; the tester pairs if declare.pairing is set."},
    detectable=False,
)
CMS = Reading(
    "cms",
    "6.1",
    "The exchange between handheld and CMS has steps, but no messages.",
    {"untestable": "Its requirements are listed, and not judged."},
    detectable=False,
)
ADDRESS_RESET = Reading(
    "address-reset",
    "6.1",
    "Charge mode is said to set the battery's CAN address to FFh, the broadcast address.",
    {"null-address": "FEh, so that it claims a new address in its next vehicle."},
    detectable=False,
)

# A whole swap speaks both CAN protocols, so a profile may have to choose among their options.
_ON_CAN = {each.id: each for each in (*CHARGING, *DRIVING) if len(each.options) > 1}

READINGS = (
    SERVICE_UUID,
    GATT_LAYOUT,
    WRITE_KIND,
    SECURITY,
    ADDRESS_RESET,
    CMS,
    BIN_STRUCTURE,
    VIN_LETTERS,
    *_ON_CAN.values(),
)
