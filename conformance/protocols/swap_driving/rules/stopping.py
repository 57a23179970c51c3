"""How a drive ends: the batteries stop for VST, and each side for the other's silence."""

from conformance.core.requirements import Requirement
from conformance.core.rules import Rule, RuleContext
from conformance.core.timing import duration
from conformance.core.trace import Event
from conformance.j1939.events import Received
from conformance.j1939.identifier import GLOBAL_ADDRESS
from conformance.j1939.table import Message
from conformance.protocols.swap.role import TIME_LIMIT
from conformance.protocols.swap_driving import codes, flow
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need

GRACE = 2.0
"""No reaction time is specified. This still tells a reaction from a time-out."""
_SHOWS_SILENCE = 1.0
_CEASING = {wait.awaited: need.TIMES_OUT[wait] for wait in flow.WAITS if wait.under_way}


class StopRule(Rule):
    names = ("BEV", "VST", "VSM", "BMR")

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._reports: dict[int, Received] = {}
        self._stop: Received | None = None

    def observe(self, event: Event) -> None:
        if not isinstance(event, Received) or not event.readable:
            return
        if event.message is m.BEV:
            self._reports[event.source] = event
        elif event.message is not m.VST:
            self.finish(event.time)
        elif self._stop is None and event.code in codes.BY_VALUE and codes.ends_the_drive(event):
            self._stop = event

    def finish(self, end: float) -> None:
        stop, self._stop = self._stop, None
        if stop is None:
            return
        limit = stop.time + GRACE + self.context.evidence.uncertainty
        for last in self._reports.values():
            is_slave = last.destination in m.ADDRESSES
            requirement = need.SLAVE_STOPS if is_slave else need.REACTS[codes.BY_VALUE[stop.code]]
            if last.time > limit:
                observed = f"BEV {duration(last.time - stop.time)} after it"
                self.ledger.broke(requirement, f"no more BEV after {stop!r}", observed, last)
            elif last.time > stop.time - _SHOWS_SILENCE and end > limit + _SHOWS_SILENCE:
                self.ledger.held(requirement, last)
        self._reports.clear()


class CeasingRule(Rule):
    """The time-outs of the driving stage, where the trace shows when each timer last began."""

    names = ("BEV", "VDS", "VPM", "BTM", "VTM", "BST", "VST", "VSM", "VCA")

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._window = context.tolerances.timeout(TIME_LIMIT)
        self._latest: dict[Message, Received] = {}

    def observe(self, event: Event) -> None:
        if not isinstance(event, Received) or not event.readable:
            return
        message = event.message
        if message in _CEASING:
            if message is not m.BEV or event.destination == m.VEHICLE_ADDRESS:
                self._goes_on(event)
        elif message in (m.BTM, m.VTM):
            self._timed_out(event)
        elif not message.final or codes.ends_the_drive(event):
            self._latest.clear()

    def _is_of_the_drive(self, event: Received) -> bool:
        """From the vehicle or the master. A slave's time-out is about the master."""
        state = self._latest.get(m.BEV)
        return event.sender == m.VEHICLE or (state is not None and state.source == event.source)

    def _awaited_by(self, event: Received) -> list[tuple[Received, Requirement]]:
        return [
            (last, _CEASING[message])
            for message, last in self._latest.items()
            if message.sender != event.sender
            and last.destination in (event.source, GLOBAL_ADDRESS)
            and self._is_of_the_drive(event)
        ]

    def _goes_on(self, event: Received) -> None:
        own = self._latest.get(event.message)
        if own and event.time - own.time > TIME_LIMIT - _SHOWS_SILENCE:
            # Both sides were silent, so the recording may have been.
            self._latest.clear()
        self._latest[event.message] = event
        for last, requirement in self._awaited_by(event):
            if event.time - last.time > self._window.high + GRACE:
                expected = f"a time-out {self._window} after the last {last.name}"
                observed = f"{event.name} {duration(event.time - last.time)} after it"
                self.context.missing(requirement, expected, observed, event)

    def _timed_out(self, report: Received) -> None:
        for last, requirement in self._awaited_by(report):
            if last.message.pf == report.timed_out_pf and not self.context.evidence.lossy:
                waited = report.time - last.time
                what = f"silence of {last.name} before {report.name}"
                self.context.timed(requirement, what, waited, self._window, report)
        if self._is_of_the_drive(report):
            self._latest.clear()
