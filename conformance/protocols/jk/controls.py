"""The stimuli that the serial line cannot deliver."""

from conformance.core.controls import CLEAR_FAULTS, POWER_CYCLE, Control, provocation

SLEEP = Control("sleep", "Let the BMS fall asleep.")
SEND_REPORT = Control("send_report", "Make the BMS send a report unasked.")
STOP_CURRENT = Control("stop_current", "Stop the test current.")
CURRENT = {
    "charge": Control("charge", "Charge the battery at this current.", STOP_CURRENT),
    "discharge": Control("discharge", "Discharge the battery at this current.", STOP_CURRENT),
}
COOL_SENSOR = provocation("cool_sensor", "Bring this temperature sensor to this temperature.")

ALARM = {
    name: provocation(name, action)
    for name, action in (
        ("low_soc", "Bring the state of charge below the alarm level."),
        ("mosfet_overtemperature", "Heat the MOSFET sensor past its limit."),
        ("charge_overvoltage", "Raise the pack voltage past its limit."),
        ("discharge_undervoltage", "Lower the pack voltage past its limit."),
        ("battery_overtemperature", "Heat the battery probe past its limit."),
        ("charge_overcurrent", "Charge above the current limit."),
        ("discharge_overcurrent", "Discharge above the current limit."),
        ("cell_spread", "Move two cells further apart than the spread limit."),
        ("box_overtemperature", "Heat the box probe past its limit."),
        ("battery_undertemperature", "Cool the battery probe past its limit."),
        ("cell_overvoltage", "Raise one cell past its limit."),
        ("cell_undervoltage", "Lower one cell past its limit."),
        ("protection_309_a", "Trip what the maker calls protection 309 A."),
        ("protection_309_b", "Trip what the maker calls protection 309 B."),
    )
}
STATUS_OFF = {
    "charge_mosfet_on": provocation("open_charge_mosfet", "Make the charge MOSFET turn off."),
    "discharge_mosfet_on": provocation(
        "open_discharge_mosfet", "Make the discharge MOSFET turn off."
    ),
    "balancer_on": provocation("stop_balancer", "Switch the balancer off."),
    "battery_connected": provocation("disconnect_cell", "Disconnect a cell's sense wire."),
}
START_BALANCER = provocation(
    "start_balancer", "Switch the balancer on, and move the cells apart until it works."
)

CONTROLS = (
    POWER_CYCLE,
    CLEAR_FAULTS,
    SLEEP,
    SEND_REPORT,
    STOP_CURRENT,
    *CURRENT.values(),
    COOL_SENSOR,
    *ALARM.values(),
    *STATUS_OFF.values(),
    START_BALANCER,
)
