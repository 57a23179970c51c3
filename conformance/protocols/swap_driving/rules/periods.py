"""Periods where several batteries share the bus, and a slave has periods of its own."""

from conformance.core.intervals import Intervals
from conformance.core.rules import RuleContext
from conformance.core.trace import Event
from conformance.j1939.events import Received
from conformance.j1939.rules.period import PeriodRule
from conformance.protocols.swap_driving import codes, flow
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need
from conformance.protocols.swap_driving.readings import SLAVE_PERIOD

_ENDINGS = frozenset({m.BST, m.BTM, m.VST, m.VTM})
_IN_SESSION = frozenset(flow.STAGE_OF)
_AFTER_GREETING = frozenset(flow.AFTER_ADDRESS) - {m.VHM, m.BHM, m.VOC, m.VDL}

_ENDS = {
    m.VSM: frozenset({m.VST, m.VTM}),
    m.BAC: frozenset({m.BST, m.BTM}),
    m.BMR: frozenset({m.BST, m.BTM}),
    m.VCA: _AFTER_GREETING | _ENDINGS | {m.VSM, m.BMR},
    m.BCA: frozenset({m.VCA}),
    m.VAR: frozenset({m.VCA, m.VHM, m.BHM, m.VOC, m.VDL}),
    **dict.fromkeys(_ENDINGS, _IN_SESSION),
}
"""The repeats that a message ends, whoever it goes to: a gap that spans it is no interval."""

_LONGEST_GAP = 4.5


class DrivePeriodRule(PeriodRule):
    def __init__(self, context: RuleContext) -> None:
        super().__init__(context, need.ROWS)
        self._last_reports: dict[int, tuple[Received, bool]] = {}
        self._slave_intervals: dict[int, dict[str, Intervals]] = {}

    def observe(self, event: Event) -> None:
        if not isinstance(event, Received):
            super().observe(event)
            return
        ended = _ENDS.get(event.message)
        if ended and (not event.message.final or codes.ends_the_drive(event)):
            self.end_repeats(ended)
            if m.BEV in ended:
                self._last_reports.clear()
        if event.message not in (m.BPE, m.BEV) or event.destination not in m.ADDRESSES:
            super().observe(event)
        elif event.message is m.BEV and not event.by_tester:
            self._slave_report(event)

    def _slave_report(self, event: Received) -> None:
        last, continues = self._last_reports.get(event.source, (None, False))
        is_interval = last is not None and event.time - last.time <= _LONGEST_GAP
        self._last_reports[event.source] = (event, is_interval)
        if last and is_interval:
            if event.source not in self._slave_intervals:
                self._slave_intervals[event.source] = self._either_period()
            for intervals in self._slave_intervals[event.source].values():
                intervals.add(event.time - last.time, event, continues=continues)

    def _either_period(self) -> dict[str, Intervals]:
        periods = {option: int(option) / 1000 for option in SLAVE_PERIOD.options}
        return {
            option: Intervals("a slave's BEV", period, self.context.tolerances.period(period))
            for option, period in periods.items()
        }

    def finish(self, end: float) -> None:
        super().finish(end)
        for by_option in self._slave_intervals.values():
            option = self.context.readings.declared.get(SLAVE_PERIOD.id) or min(
                by_option, key=lambda each: by_option[each].window.miss(by_option[each].median())
            )
            self.ledger.readings_seen[SLAVE_PERIOD.id].add(option)
            by_option[option].judge(need.SLAVE_PERIOD, self.context)
