"""When each side gives up waiting, and which message it names (3.4 and 3.5.9).

A trace does not show when a timer starts, so a time-out fails only if no start would make it right.
"""

from dataclasses import dataclass, field

from conformance.core.requirements import Requirement
from conformance.core.rules import RuleContext
from conformance.core.timing import duration
from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.swap.role import TIME_LIMIT
from conformance.protocols.swap_charging import flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.requirements import TIMES_OUT
from conformance.protocols.swap_charging.rules.sessions import SessionRule, is_normal_stop

_ORDER = list(flow.STAGE_OF)
_PLACE = {message: place for place, message in enumerate(_ORDER)}
_BY_PF = {message.pf: message for message in _ORDER}
_WAITS = {(wait.awaited, wait.under_way): each for wait, each in TIMES_OUT.items()}
_UNSEEN = float("-inf")
# A device that has timed out may still have this much queued.
_OVERHANG = 1.0


def _awaited_after(sent: Message) -> list[Message]:
    """What a side may be waiting for when this is the furthest message that it has sent."""
    stage, later = flow.STAGE_OF[sent], _ORDER[_PLACE[sent] + 1 :]
    awaited: list[Message] = []
    for message in later:
        if message.sender != sent.sender:
            awaited.append(message)
        elif awaited:
            break
    # A battery cannot know which request of a log comes next.
    if (sent.stepwise and sent.sender == m.BATTERY) or stage is flow.CHARGING:
        following = next(each for each in later if flow.STAGE_OF[each] is not stage)
        around = [each for each in (*stage.messages, following) if each.sender != sent.sender]
        awaited = around + awaited if stage is flow.CHARGING else awaited + around
    # Before it charges, a charger may well miss the battery's state rather than its demand.
    return list(dict.fromkeys(awaited + [m.BCS] * (sent is m.CTS)))


def _is_further(message: Message, than: Message) -> bool:
    """Within a log stage a charger may ask in any order."""
    in_a_log = message.stepwise and flow.STAGE_OF[message] is flow.STAGE_OF[than]
    return in_a_log or _PLACE[message] > _PLACE[than]


_AWAITED = {message: _awaited_after(message) for message in _ORDER}


@dataclass
class _Side:
    furthest: Message | None = None
    first: dict[Message, float] = field(default_factory=dict)
    """When each message first came; for those of a log, with its present contents."""
    last: dict[Message, Received] = field(default_factory=dict)
    spoke: float = _UNSEEN
    news: float = _UNSEEN


@dataclass
class _Session:
    sides: dict[str, _Side] = field(
        default_factory=lambda: {m.BATTERY: _Side(), m.CHARGER: _Side()}
    )
    whole: bool = False
    finished: bool = False
    over: bool = False


class TimeoutRule(SessionRule[_Session]):
    names = m.TABLE.by_code

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context, _Session)
        self._window = context.tolerances.timeout(TIME_LIMIT)

    def begun(self, state: _Session, confirmation: Received) -> None:
        state.whole = True

    def unaddressed(self, event: Received) -> None:
        """Several batteries share the null address, so only the name can be judged."""
        if event.message is m.BMT and event.timed_out_pf not in (m.CAC.pf, m.CAS.pf, m.CHM.pf):
            self._misnamed(_WAITS[m.CAC, False], m.CAC, event)

    def follow(self, state: _Session, event: Received) -> None:
        if state.over:
            return
        own = state.sides[event.sender]
        peer = state.sides[m.CHARGER if event.sender == m.BATTERY else m.BATTERY]
        if event.message in (m.BMT, m.CTM):
            state.over = True
            if own.furthest:
                self._report(state, own, peer, _AWAITED[own.furthest], event)
        elif event.message.final:
            state.over = not is_normal_stop(event)
            if not state.finished:
                state.finished, own.spoke, own.news = True, event.time, event.time
        else:
            self._note(state, own, event)
            self._still_waiting(state, own, peer, event)

    def _note(self, state: _Session, own: _Side, event: Received) -> None:
        message, before = event.message, own.last.get(event.message)
        is_request = message.stepwise and not message.answers
        if before is None or (is_request and before.data != event.data):
            seen_from_start = state.whole or before is not None
            own.first[message] = event.started if seen_from_start else _UNSEEN
            own.news = event.time
        elif message.stepwise and before.data != event.data:
            own.news = event.time
        if own.furthest is None or _is_further(message, own.furthest):
            own.furthest = message
        own.last[message], own.spoke = event, event.time

    def _still_waiting(self, state: _Session, own: _Side, peer: _Side, event: Received) -> None:
        if event.message is not own.furthest and event.message not in flow.CHARGING.messages:
            return
        for awaited in _AWAITED[event.message][: 2 if event.message is m.CCS else 1]:
            under_way = self._under_way(state, peer, awaited)
            since = peer.last[awaited].time if under_way else max(peer.spoke, own.news)
            waited = event.time - since
            overdue = waited > self._window.high + _OVERHANG + self.context.evidence.uncertainty
            if overdue and (requirement := _WAITS.get((awaited, under_way))):
                state.over = True
                observed = f"{event.name} still, after {duration(waited)} without {awaited}"
                self.context.missing(requirement, f"a time-out in {self._window}", observed, event)

    @staticmethod
    def _under_way(state: _Session, peer: _Side, awaited: Message) -> bool:
        return awaited in flow.CHARGING.messages and awaited in peer.last and not state.finished

    def _report(
        self, state: _Session, own: _Side, peer: _Side, possible: list[Message], report: Received
    ) -> None:
        named = _BY_PF.get(report.timed_out_pf)
        if not possible:
            return
        if named is None or named not in possible:
            due = next((each for each in possible if each not in peer.last), possible[0])
            due = possible[0] if self._under_way(state, peer, possible[0]) else due
            if requirement := _WAITS.get((due, self._under_way(state, peer, due))):
                self._misnamed(requirement, due, report)
            return
        under_way = self._under_way(state, peer, named)
        if (requirement := _WAITS.get((named, under_way))) is None:
            return
        if under_way:
            heard = peer.last[named]
            earliest, likely, latest = heard.started, heard.time, heard.time
        else:
            earliest = self._earliest_start(own, peer, named)
            likely, latest = max(own.news, peer.news), max(own.news, peer.spoke)
        self._timed(requirement, report, *(report.time - at for at in (earliest, likely, latest)))

    @staticmethod
    def _earliest_start(own: _Side, peer: _Side, named: Message) -> float:
        sent = own.furthest
        if sent is None or (sent in flow.CHARGING.messages and sent is not m.BCD):
            sent = m.BCD if sent is m.BCS else m.CTS
        # A scheduler may send a message up to a period after the wait for its answer began.
        starts = [own.first.get(sent, _UNSEEN) - (sent.period or 0)]
        starts += [
            first
            for message, first in peer.first.items()
            if message.code == sent.answers or _PLACE[sent] < _PLACE[message] < _PLACE[named]
            if message is not named and flow.STAGE_OF[message] is not flow.CHARGING
            if message.code == sent.answers or message in _AWAITED[sent]
        ]
        return max(starts)

    def _timed(
        self,
        requirement: Requirement,
        report: Received,
        longest: float,
        likely: float,
        shortest: float,
    ) -> None:
        window = self._window
        if longest < window.low:
            self.context.timed(requirement, "time-out", longest, window, report)
        elif shortest > window.high and not self.context.evidence.lossy:
            self.context.timed(requirement, "time-out", shortest, window, report)
        elif longest <= window.high:
            self.context.timed(requirement, "time-out", longest, window, report)
        elif window.miss(likely) <= 0:
            self.context.timed(requirement, "time-out", likely, window, report)

    def _misnamed(self, requirement: Requirement, due: Message, report: Received) -> None:
        observed = report.shown_fields()["timed_out_pf"]
        self.context.missing(requirement, f"PF {due.pf:02X}h ({due})", observed, report)
