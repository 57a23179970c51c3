"""Named stimuli that a link cannot deliver, and the hazards that need the user's consent."""

from dataclasses import dataclass
from enum import StrEnum


@dataclass(frozen=True)
class Control:
    name: str
    action: str
    """What to do, as an instruction that an operator could follow."""
    undone_by: "Control | None" = None
    """Applied when the case ends, whatever its outcome."""

    def __str__(self) -> str:
        return self.name


POWER_CYCLE = Control("power_cycle", "Switch the device off and on again.")
CLEAR_FAULTS = Control("clear_faults", "Remove every provoked fault, and clear any that latched.")


def provocation(name: str, action: str) -> Control:
    """A control that causes a fault, which `clear_faults` removes."""
    return Control(name, action, undone_by=CLEAR_FAULTS)


class Hazard(StrEnum):
    """What a case may do to a real device only when the profile's `allow` names it."""

    WRITE_SETTINGS = "write_settings"
    SWITCH_POWER = "switch_power"
    RESTART = "restart"
    RESET = "reset"
    UPDATE_FIRMWARE = "update_firmware"
