"""The suspension codes of 3.5.6.4 and 3.5.6.5."""

from conformance.protocols.swap.suspension import Carries, Code, Severity

_NORMAL, _ERROR, _WARNING = Severity.NORMAL, Severity.ERROR, Severity.WARNING

SOC_REACHED = Code(0x0001, "the target state of charge is reached", _NORMAL, Carries.NOTHING)
BAD_CONNECTION = Code(0x0002, "the connector's resistance is too high", _ERROR, Carries.NOTHING)
CHARGER_NOT_AUTHENTIC = Code(
    0x0003, "the charger's response is wrong", _ERROR, Carries.AUTHENTICITY
)
OVERCURRENT = Code(0x0004, "the current exceeds the demand", _ERROR, Carries.CURRENT)
WRONG_VOLTAGE = Code(0x0005, "the voltage does not match the demand", _ERROR, Carries.VOLTAGE)
CELL_TOO_HOT = Code(0x0006, "a cell is too hot", _ERROR, Carries.EXCESS)
BMS_WARM = Code(0x0007, "a BMS component is getting too hot", _WARNING, Carries.EXCESS)
BATTERY_WARM = Code(0x0008, "the battery is getting too hot", _WARNING, Carries.EXCESS)
CELL_WARM = Code(0x0009, "a cell is getting too hot", _WARNING, Carries.UNSPECIFIED)
BATTERY_OTHER = Code(0x3FFE, "it stops for a reason without a code", _ERROR, Carries.UNSPECIFIED)

TARGET_REACHED = Code(0x4001, "the target state of charge is reached", _NORMAL, Carries.SOC)
BIN_REFUSED = Code(0x4002, "the BIN is not authorised", _ERROR, Carries.NOTHING)
BATTERY_NOT_AUTHENTIC = Code(
    0x4003, "the battery's response is wrong", _ERROR, Carries.AUTHENTICITY
)
VERSION_REFUSED = Code(0x4004, "it cannot speak the confirmed version", _ERROR, Carries.VERSIONS)
BAD_PARAMETERS = Code(0x4005, "the battery's parameters do not suit it", _ERROR, Carries.NOTHING)
BAD_DEMAND = Code(0x4006, "the battery's demand does not suit it", _ERROR, Carries.NOTHING)
EMERGENCY_STOP = Code(0x4007, "its emergency stop is pressed", _ERROR, Carries.NOTHING)
CHARGER_WARM = Code(0x4008, "it is getting too hot inside", _WARNING, Carries.EXCESS)
CHARGER_OTHER = Code(0x7FFF, "it stops for a reason without a code", _ERROR, Carries.UNSPECIFIED)

BTS_CODES = (
    SOC_REACHED,
    BAD_CONNECTION,
    CHARGER_NOT_AUTHENTIC,
    OVERCURRENT,
    WRONG_VOLTAGE,
    CELL_TOO_HOT,
    BMS_WARM,
    BATTERY_WARM,
    CELL_WARM,
    BATTERY_OTHER,
)
CST_CODES = (
    TARGET_REACHED,
    BIN_REFUSED,
    BATTERY_NOT_AUTHENTIC,
    VERSION_REFUSED,
    BAD_PARAMETERS,
    BAD_DEMAND,
    EMERGENCY_STOP,
    CHARGER_WARM,
    CHARGER_OTHER,
)
BATTERY_MAKERS = Code(0x8001, "a reason of the battery's maker", _ERROR, Carries.UNSPECIFIED)
CHARGER_MAKERS = Code(0xC001, "a reason of the charger's maker", _ERROR, Carries.UNSPECIFIED)
