"""The stimuli that the links cannot deliver."""

from conformance.core.controls import CLEAR_FAULTS, POWER_CYCLE, Control, provocation

DISABLE_CHARGER = provocation(
    "disable_charger", "Take the charger out of service at the charger, not from the OMS."
)
DISABLE_CONNECTOR = provocation(
    "disable_connector", "Take the test connector out of service at the charger."
)
RESET_PARAMETERS = Control(
    "reset_parameters", "Put the charging parameters, and nothing else, back to their defaults."
)
SEND_REQUEST = Control("send_request", "Make the OMS send this operation to the tester's charger.")

CHARGER_CONTROLS = (POWER_CYCLE, CLEAR_FAULTS, DISABLE_CHARGER, DISABLE_CONNECTOR, RESET_PARAMETERS)
SERVER_CONTROLS = (SEND_REQUEST,)
