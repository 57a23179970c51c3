"""The stimuli that the bus cannot deliver."""

from conformance.core.controls import CLEAR_FAULTS, POWER_CYCLE, Control, provocation
from conformance.protocols.swap_driving import codes

FORGET_ADDRESS = Control(
    "forget_address", "Make the battery forget its address, as a swap does, and keep its VIN."
)
DRIVE_MODE = Control("drive_mode", "Set the battery's lock-smart mode to drive, with its VIN.")
CHARGE_MODE = Control("charge_mode", "Set the battery's lock-smart mode to charge.", DRIVE_MODE)
IGNITION_ON = Control("ignition_on", "Switch the vehicle on.")
IGNITION_OFF = Control("ignition_off", "Switch the vehicle off with its key.", IGNITION_ON)

_OTHER_FAULT = provocation("other_fault", "Cause a fault that has no code of its own.")
BATTERY_CAUSES = {
    codes.OVERCURRENT: provocation("overcurrent", "Make the battery see too high a current."),
    codes.CELL_TOO_HOT: provocation("cell_overtemperature", "Heat a cell past its error limit."),
    codes.BAD_CONNECTION: provocation(
        "high_connector_resistance", "Raise the connector's resistance above 25 milliohm."
    ),
    codes.BMS_WARM: provocation(
        "bms_temperature_warning", "Heat a BMS component past its warning limit."
    ),
    codes.CELL_WARM: provocation("cell_temperature_warning", "Heat a cell past its warning limit."),
    codes.BATTERY_WARM: provocation(
        "battery_temperature_warning", "Heat the battery past its warning limit."
    ),
    codes.BATTERY_OTHER: _OTHER_FAULT,
}
VEHICLE_CAUSES = {
    codes.CONTROLLER_WARM: provocation(
        "controller_temperature_warning", "Heat the vehicle's controller past its warning limit."
    ),
    codes.COMPONENT_WARM: provocation(
        "component_temperature_warning", "Heat another component past its warning limit."
    ),
    codes.VEHICLE_OTHER: _OTHER_FAULT,
}

BATTERY_CONTROLS = (
    POWER_CYCLE,
    CLEAR_FAULTS,
    FORGET_ADDRESS,
    DRIVE_MODE,
    CHARGE_MODE,
    *BATTERY_CAUSES.values(),
)
VEHICLE_CONTROLS = (POWER_CYCLE, CLEAR_FAULTS, IGNITION_ON, IGNITION_OFF, *VEHICLE_CAUSES.values())
