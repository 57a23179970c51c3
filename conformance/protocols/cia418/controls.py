"""The stimuli that the bus cannot deliver."""

from conformance.core.controls import CLEAR_FAULTS, POWER_CYCLE, Control, provocation

SENSOR_FAULT = provocation("temperature_sensor_fault", "Disconnect the temperature sensor.")
SET_TEMPERATURE = provocation("set_temperature", "Bring the sensor to this temperature (celsius).")
SET_SOC = provocation("set_state_of_charge", "Make the battery see this charge level (percent).")
CHANGE_VOLTAGE = provocation("change_voltage", "Move the voltage that it measures by 1 V or more.")
CHANGE_REQUEST = provocation("change_request", "Make it ask for 2 A more or less than it does now.")
BLOCK_CHARGING = provocation("block_charging", "Make the battery unable to accept a charge.")
LOSE_PILOT = provocation("lose_pilot", "Open the pilot circuit.")
BUS_OFF = Control("bus_off", "Drive the battery's CAN controller into bus-off, and let it recover.")

CONTROLS = (
    POWER_CYCLE,
    CLEAR_FAULTS,
    SENSOR_FAULT,
    SET_TEMPERATURE,
    SET_SOC,
    CHANGE_VOLTAGE,
    CHANGE_REQUEST,
    BLOCK_CHARGING,
    LOSE_PILOT,
    BUS_OFF,
)
