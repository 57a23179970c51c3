"""The intervals of a heartbeat or a TPDO, against the period that the node was given."""

from conformance.core.intervals import Intervals
from conformance.core.requirements import Requirement
from conformance.core.rules import RuleContext
from conformance.core.timing import Window
from conformance.core.trace import Event


class Cadence:
    def __init__(self, name: str, nominal: float, window: Window, *, strict: bool = False) -> None:
        """`strict`: not even new content may come early."""
        self._strict = strict
        self.intervals = Intervals(name, nominal, window)
        self.early_changes = 0
        """Frames sent ahead of time with new content, which is legal."""
        self._last: Event | None = None
        self._continues = False

    def add(self, event: Event) -> None:
        last, self._last = self._last, event
        if last is None:
            self._continues = False
        elif self._is_early_change(last, event):
            self.early_changes += 1
            self._continues = False
        else:
            self.intervals.add(event.time - last.time, event, continues=self._continues)
            self._continues = True

    def _is_early_change(self, last: Event, event: Event) -> bool:
        early = event.time - last.time < self.intervals.window.low
        return early and event.data != last.data and not self._strict

    def interrupt(self) -> None:
        """Something may have restarted the timer, so the interval under way does not count."""
        self._last = None

    def judge(self, requirement: Requirement, context: RuleContext) -> None:
        if self.intervals.count:
            self.intervals.judge(requirement, context)
        elif self.early_changes:
            expected = f"{self.intervals.name} by its timer"
            observed = "new content always came first, so only the longest gap was judged"
            context.ledger.warn(requirement, expected, observed)
