"""The stimuli that the bus cannot deliver."""

from conformance.core.controls import CLEAR_FAULTS, POWER_CYCLE, Control, provocation
from conformance.protocols.swap_charging import codes

CHARGE_MODE = Control("charge_mode", "Set the battery's lock-smart mode to charge.")
RECORD_DRIVE = Control("record_drive", "Leave a short drive as master in the battery's log.")
LOAD_LOG = Control(
    "load_log",
    "Replace the battery's driving log by `drives` drives, an hour apart from `start`, in `mode`. "
    "Each lasts `seconds`, and has a record of every type.",
)
BLOCK_MODE_CHANGE = provocation("block_mode_change", "Make the battery unable to change its mode.")

BATTERY_CAUSES = {
    codes.SOC_REACHED: provocation("reach_target_soc", "Make the battery see its target reached."),
    codes.BAD_CONNECTION: provocation(
        "high_connector_resistance", "Raise the connector's resistance above 25 milliohm."
    ),
    codes.CELL_TOO_HOT: provocation("cell_overtemperature", "Heat a cell past its error limit."),
    codes.BMS_WARM: provocation(
        "bms_temperature_warning", "Heat a BMS component past its warning limit."
    ),
    codes.BATTERY_WARM: provocation(
        "battery_temperature_warning", "Heat the battery past its warning limit."
    ),
    codes.CELL_WARM: provocation("cell_temperature_warning", "Heat a cell past its warning limit."),
    codes.BATTERY_OTHER: provocation("other_fault", "Cause a fault that has no code of its own."),
}
MEASURED_EXCESS = {
    codes.OVERCURRENT: provocation(
        "overcurrent", "Make the battery measure half as much current again as it demands."
    ),
    codes.WRONG_VOLTAGE: provocation(
        "overvoltage", "Make the battery measure a fifth more voltage than it demands."
    ),
}
"""Only for a battery that goes by its own sensors, and not by what CCS reports."""
CHARGER_CAUSES = {
    codes.BIN_REFUSED: provocation("refuse_bin", "Make the OMS refuse the tester's BIN."),
    codes.EMERGENCY_STOP: provocation("emergency_stop", "Press the emergency stop."),
    codes.CHARGER_WARM: provocation("overtemperature", "Heat the charger past its warning limit."),
    codes.CHARGER_OTHER: provocation("other_fault", "Cause a fault that has no code of its own."),
}

BATTERY_CONTROLS = (
    POWER_CYCLE,
    CLEAR_FAULTS,
    CHARGE_MODE,
    RECORD_DRIVE,
    LOAD_LOG,
    BLOCK_MODE_CHANGE,
    *BATTERY_CAUSES.values(),
    *MEASURED_EXCESS.values(),
)
CHARGER_CONTROLS = (POWER_CYCLE, CLEAR_FAULTS, *CHARGER_CAUSES.values())
