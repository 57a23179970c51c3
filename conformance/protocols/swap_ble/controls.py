"""The stimuli that the air cannot deliver."""

from conformance.core.controls import POWER_CYCLE, Control

NEW_SWAP = Control("new_swap", "In the app, abandon any open swap and start a new one.")
RETURN_BATTERY = Control("return_battery", "Scan this battery as one that leaves the vehicle.")
ISSUE_BATTERY = Control("issue_battery", "Scan this battery as a charged one for the vehicle.")

BATTERY_CONTROLS = (POWER_CYCLE,)
HANDHELD_CONTROLS = (NEW_SWAP, RETURN_BATTERY, ISSUE_BATTERY)
