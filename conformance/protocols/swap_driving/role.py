"""What the battery and the vehicle do alike: errors that stop them, and warnings that do not."""

from collections.abc import Callable, Mapping
from functools import partial

from conformance.core.controls import Control
from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received
from conformance.j1939.repeater import Values
from conformance.protocols.swap.role import SwapRole
from conformance.protocols.swap.suspension import Carries, Code, Suspending
from conformance.protocols.swap_driving import codes
from conformance.protocols.swap_driving.messages import TABLE

_TOO_HOT = (550, 612)
_LIMIT_AND_EXCESS = {codes.OVERCURRENT: (3000, 4150), codes.BAD_CONNECTION: (25, 40)}


class DrivingRole(SwapRole):
    table = TABLE
    _alert: tuple[Conversation, Values | None] | None = None

    def provocations(self, causes: Mapping[Code, Control]) -> dict[Control, Callable[[], None]]:
        def values(code: Code) -> tuple[int, ...]:
            return _LIMIT_AND_EXCESS.get(code, _TOO_HOT) if code.carries is Carries.EXCESS else ()

        return {each: partial(self.provoke, code, *values(code)) for code, each in causes.items()}

    def stops_for(self, ending: Received) -> bool:
        """Whether the other side's suspension or time-out ends the drive."""
        return codes.ends_the_drive(ending)

    def is_warning(self, code: Code) -> bool:
        return code.value in codes.WARNINGS

    def check_conditions(self) -> Suspending | None:
        """Suspends for an error; otherwise returns a warning that stands, if any."""
        standing = list(self.conditions.values())
        for reason in standing:
            if not self.is_warning(reason.code):
                self.suspend_for(reason)
        return next((each for each in standing if self.is_warning(each.code)), None)

    async def alert(self, talk: Conversation, passed_on: Values | None = None) -> None:
        """Repeat a standing warning, or another battery's code, beside the drive."""
        warning = self.check_conditions()
        values = passed_on or (self.suspension_values(warning) if warning else None)
        if self._alert != (talk, values):
            self._alert = (talk, values)
            talk.stop(self.suspension)
            if values:
                to = self.destination_of(self.suspension, talk)
                await talk.repeat(self.suspension, values, to)
