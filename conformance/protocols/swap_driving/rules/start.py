"""The base of the rules that judge one start of the vehicle at a time."""

from abc import abstractmethod

from conformance.core.rules import Rule, RuleContext
from conformance.core.timing import Clock
from conformance.core.trace import Event
from conformance.j1939.events import Received
from conformance.protocols.swap_driving import codes, flow
from conformance.protocols.swap_driving import messages as m

# VSM after a longer pause is a new start, even when nothing announced the end of the last.
_LONGEST_VSM_GAP = 1.0


class StartRule(Rule):
    """Judges nothing before the first VSM, as a capture may begin anywhere."""

    names = m.TABLE.by_code

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._last_call: float | None = None
        self._is_over = True

    @abstractmethod
    def new_start(self, call: Received) -> None: ...

    @abstractmethod
    def hear(self, event: Received) -> None: ...

    def observe(self, event: Event) -> None:
        if not isinstance(event, Received) or not event.readable:
            return
        if event.message is m.VSM:
            if self._is_over or event.time - (self._last_call or 0) > _LONGEST_VSM_GAP:
                self.new_start(event)
            self._last_call, self._is_over = event.time, False
        elif self._last_call is not None:
            self.hear(event)
            if event.message.final:
                self._is_over |= codes.ends_the_drive(event)
            elif self.context.evidence.clock is Clock.NONE:
                self._is_over |= event.message not in flow.ADDRESS.messages
