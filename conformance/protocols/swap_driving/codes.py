"""The suspension and alert codes of 4.5.4.4 and 4.5.4.5."""

from conformance.j1939.events import Received
from conformance.protocols.swap.suspension import Carries, Code, Severity

_NORMAL, _ERROR, _WARNING = Severity.NORMAL, Severity.ERROR, Severity.WARNING

WRONG_VIN = Code(0x0001, "the VIN is not the one that it was given", _ERROR, Carries.NOTHING)
OVERCURRENT = Code(0x0002, "the discharge current is too high", _ERROR, Carries.EXCESS)
CELL_TOO_HOT = Code(0x0004, "a cell is too hot", _ERROR, Carries.UNSPECIFIED)
BAD_CONNECTION = Code(0x0005, "the connector's resistance is too high", _ERROR, Carries.EXCESS)
VEHICLE_NOT_AUTHENTIC = Code(
    0x0006, "the vehicle's response is wrong", _ERROR, Carries.AUTHENTICITY
)
BMS_WARM = Code(0x1001, "a BMS component is getting too hot", _WARNING, Carries.EXCESS)
CELL_WARM = Code(0x1002, "a cell is getting too hot", _WARNING, Carries.EXCESS)
BATTERY_WARM = Code(0x1003, "the battery is getting too hot", _WARNING, Carries.EXCESS)
BATTERY_OTHER = Code(0x3FFE, "it stops for a reason without a code", _ERROR, Carries.UNSPECIFIED)

SWITCHED_OFF = Code(0x4001, "the driver switches it off", _NORMAL, Carries.NOTHING)
BATTERY_NOT_AUTHENTIC = Code(0x4002, "a battery's response is wrong", _ERROR, Carries.AUTHENTICITY)
VERSION_REFUSED = Code(
    0x4003, "it cannot speak the confirmed version", _ERROR, Carries.ANY_VERSIONS
)
ENERGY_LOW = Code(0x4004, "the available energy is below its threshold", _ERROR, Carries.ENERGY)
CONTROLLER_WARM = Code(0x4005, "its controller is getting too hot", _WARNING, Carries.EXCESS)
COMPONENT_WARM = Code(0x4006, "a vehicle component is getting too hot", _WARNING, Carries.EXCESS)
VEHICLE_OTHER = Code(0x7FFF, "it stops for a reason without a code", _ERROR, Carries.UNSPECIFIED)

BST_CODES = (
    WRONG_VIN,
    OVERCURRENT,
    CELL_TOO_HOT,
    BAD_CONNECTION,
    VEHICLE_NOT_AUTHENTIC,
    BMS_WARM,
    CELL_WARM,
    BATTERY_WARM,
    BATTERY_OTHER,
)
VST_CODES = (
    SWITCHED_OFF,
    BATTERY_NOT_AUTHENTIC,
    VERSION_REFUSED,
    ENERGY_LOW,
    CONTROLLER_WARM,
    COMPONENT_WARM,
    VEHICLE_OTHER,
)
BATTERY_MAKERS = Code(0x8001, "a reason of the battery's maker", _ERROR, Carries.UNSPECIFIED)
VEHICLE_MAKERS = Code(0xC001, "a reason of the vehicle's maker", _ERROR, Carries.UNSPECIFIED)

BY_VALUE = {code.value: code for code in (*BST_CODES, *VST_CODES)}
WARNINGS = frozenset(value for value, code in BY_VALUE.items() if code.severity is _WARNING)


def ends_the_drive(event: Received) -> bool:
    """A time-out, or a suspension that is not known to be a mere warning."""
    return event.message.final and event.fields.get("code") not in WARNINGS
