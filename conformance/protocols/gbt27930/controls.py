"""The stimuli that the bus cannot deliver."""

from conformance.core.controls import CLEAR_FAULTS, Control, provocation
from conformance.protocols.gbt27930.reasons import ALARMS, BST_REASONS, CST_REASONS, REASONS, Reason

UNPLUG = Control("unplug", "Pull the plug, so that the auxiliary power is off.")
PLUG_IN = Control(
    "plug_in", "Plug in with auxiliary power; at a charger, also start a charge. Confirm at once."
)
START_CHARGE = Control("start_charge", "Start a charge by card or app, without replugging.")
REMOVE_CAUSE = Control("remove_cause", "Remove the provoked fault, but reset nothing that latched.")
DELAY_READINESS = provocation("delay_readiness", "Keep the charger from finishing its precharge.")
PERMIT_CHARGING = Control("permit_charging", "Let the BMS permit charging again.")
FORBID_CHARGING = Control(
    "forbid_charging", "Make the BMS ask for a pause, with no fault.", undone_by=PERMIT_CHARGING
)


def _cause(reason: Reason, name: str, device: str) -> Control:
    action = f"Bring this about at the {device}: {reason.text}."
    return provocation(name, action) if reason.is_fault else Control(name, action)


CAUSES = {each: _cause(each, each.flag, "BMS") for each in BST_REASONS}
# The tester's own messages bring about a mismatch of parameters.
CAUSES |= {
    each: _cause(each, each.flag, "charger")
    for each in CST_REASONS
    if each.flag != "parameter_mismatch"
}
_SAME_CAUSE = {"overtemperature": "pack_hot"}
for _alarm in ALARMS:
    _twin = REASONS.get(f"BST.{_SAME_CAUSE.get(_alarm.flag, _alarm.flag)}")
    _name = str(_alarm).removeprefix("BSM.")
    CAUSES[_alarm] = CAUSES[_twin] if _twin else _cause(_alarm, _name, "BMS")


def _causes_of(role: str) -> tuple[Control, ...]:
    return tuple(dict.fromkeys(v for k, v in CAUSES.items() if k.message.sender == role))


_SHARED = (UNPLUG, PLUG_IN, CLEAR_FAULTS, REMOVE_CAUSE)
BMS_CONTROLS = (*_SHARED, FORBID_CHARGING, PERMIT_CHARGING, *_causes_of("bms"))
CHARGER_CONTROLS = (*_SHARED, START_CHARGE, DELAY_READINESS, *_causes_of("charger"))
