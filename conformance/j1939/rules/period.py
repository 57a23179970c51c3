"""Finds the intervals of each periodic message. A transfer counts from its announcement."""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple, cast

from conformance.core.intervals import Intervals
from conformance.core.rules import Rule, RuleContext
from conformance.core.timing import HOST_JITTER, Clock, duration
from conformance.core.trace import Event, Record
from conformance.j1939.codec import Fit
from conformance.j1939.events import Addressed, Received
from conformance.j1939.requirements import TableRequirements
from conformance.j1939.table import Message

# A silence this long is a new session, or a matter for the time-out rules.
_LONGEST_GAP = 4.5
_BACK_TO_BACK = 0.03
_BY_CHANCE = 0.001
_MOST_CONVERSATIONS = 4096
_FEWEST_TO_CALL_A_HABIT = 5


class _Series:
    def __init__(self, message: Message, period: float, context: RuleContext) -> None:
        self.period = period
        self.window = window = context.tolerances.period(period)
        self.longest_gap = max(_LONGEST_GAP, 3 * period)
        self.regular = Intervals(message.code, period, window)
        self.hastened = Intervals(message.code, period, window)
        """Early, with new content: no intervals, unless the device does little else."""
        self.prompted = Intervals(message.code, period, window)
        """Off the period, but with one request inside: the pace may be the asker's."""
        self.doubt = ""


@dataclass(slots=True)
class _Run:
    start: float
    """When the present interval began."""
    previous: float
    data: bytes
    requests: int = 0
    continues: bool = False
    beat: float = -inf
    """After an early message: when the last regular one came, as the sender may keep its beat."""
    fit: Fit | None = None
    series: _Series | None = None
    """The one that `fit` belongs to."""


@dataclass(slots=True)
class _Connection:
    """One direction's transfers. Only one runs at a time, so a message may have to wait."""

    closed: float = -inf
    """When the present transfer was acknowledged; infinite until then."""
    busy_since: float = -inf
    """When the transfers began that have followed each other without a break."""
    opened: float = -inf
    earlier: tuple[float, float] = (-inf, -inf)
    """From the announcement to the acknowledgement of the transfer before the present one."""


class _Row(NamedTuple):
    ends: Collection[Message]
    answer: Message | None


class PeriodRule(Rule):
    def __init__(self, context: RuleContext, requirements: TableRequirements) -> None:
        super().__init__(context)
        self._requirements = requirements
        table = requirements.table
        answer_to = {each.answers: each for each in table.messages if each.answers}
        self._rows = {
            each: _Row(table.ends.get(each, ()), answer_to.get(each.code))
            for each in table.messages
        }
        self.names = {*table.by_code, "TP.RTS", "TP.EoMA"}
        self._runs: dict[Hashable, dict[tuple[Message, int], _Run]] = {}
        self._requests: dict[tuple[Hashable, Message], bytes] = {}
        self._series: dict[tuple[Message, float], _Series] = {}
        self._connections: dict[tuple[int, int], _Connection] = {}

    def observe(self, event: Event) -> None:
        if not isinstance(event, Received):
            if isinstance(event, Addressed):
                self._note_transfer(event)
            return
        message, source, to = event.message, event.source, event.destination
        conversation: Hashable
        if message.thread:
            conversation = message.thread(event.data)
        else:
            conversation = (source, to) if source < to else (to, source)
        runs = self._runs.get(conversation)
        if runs is None:
            if len(self._runs) >= _MOST_CONVERSATIONS:
                del self._runs[next(iter(self._runs))]
            runs = self._runs[conversation] = {}
        ended, answer = self._rows[message]
        if ended:
            for key in [key for key in runs if key[0] in ended]:
                del runs[key]
        if answer:
            self._note_request(event, conversation, answer)
        if message.period and not event.by_tester:
            run = runs.get((message, source))
            if run is None:
                start = -inf if self._had_to_wait(event, event.started - 1e-6) else event.started
                runs[message, source] = _Run(start, start, event.data)
            else:
                self._continue(run, event)

    def observe_many(
        self,
        starts: Sequence[float],
        last_frames: Sequence[Record],
        events_at: Callable[[int], Sequence[Event]],
    ) -> None:
        """Repeats of one message that neither ends nor requests another.

        Only the first, the last and those beside an interval off the period become events.
        """
        index, last = 0, len(starts) - 1
        while index <= last:
            for event in events_at(index):
                self.observe(event)
                if isinstance(event, Received):
                    pair = tuple(sorted((event.source, event.destination)))
                    run = self._runs[pair][event.message, event.source]
            index += 1
            if run.series is None or not run.continues:
                continue
            (low, high), add, before = run.series.window, run.series.regular.add, run.start
            # Of an interval inside the window, nothing is asked but its time.
            stand_ins = cast(Sequence[Event], last_frames)
            while index < last:
                time = starts[index]
                if not (low <= time - before <= high and low <= starts[index + 1] - time):
                    break
                add(time - before, stand_ins[index], continues=True)
                before = time
                index += 1
            run.start = run.previous = before

    def end_repeats(self, messages: Collection[Message]) -> None:
        """In every conversation: the next of each of these closes no interval."""
        for runs in self._runs.values():
            for key in [key for key in runs if key[0] in messages]:
                del runs[key]

    def _note_transfer(self, event: Addressed) -> None:
        if event.name == "TP.EoMA":
            if connection := self._connections.get((event.destination, event.source)):
                connection.closed = event.time
            return
        connection = self._connections.get((event.source, event.destination))
        if connection is None:
            connection = self._connections[event.source, event.destination] = _Connection()
        if event.time - connection.closed > _BACK_TO_BACK:
            connection.busy_since = event.time
        connection.earlier = (connection.opened, connection.closed)
        connection.opened, connection.closed = event.time, inf

    def _note_request(self, request: Received, conversation: Hashable, answer: Message) -> None:
        runs = self._runs[conversation]
        is_new = False
        if request.message.stepwise:
            is_new = self._requests.get((conversation, answer)) != request.data
            self._requests[conversation, answer] = request.data
        for key in [key for key in runs if key[0] is answer]:
            runs[key].requests += 1
            if is_new:
                del runs[key]

    def _continue(self, run: _Run, event: Received) -> None:
        """Account for one more message of a run."""
        started, data = event.started, event.data
        interval, gap = started - run.start, started - run.previous
        series = run.series
        if series is None or event.fit is not run.fit:
            series = run.series = self._series_for(event, interval)
            run.fit = event.fit
        changed, requests = data != run.data, run.requests
        run.previous, run.data = started, data
        window, stepped = series.window, changed and event.message.stepwise
        if window.low <= interval <= window.high and not stepped:
            series.regular.add(interval, event, continues=run.continues)
            run.requests, run.start, run.continues, run.beat = 0, started, True, -inf
            return
        fresh = gap > series.longest_gap or (stepped and not event.message.answers)
        if stepped and not fresh and gap < series.period / 2 and interval < window.low:
            # One more record of a burst; the interval is from one burst's start to the next.
            return
        before, beat, continued = run.start, run.beat, run.continues
        run.requests, run.start, run.continues, run.beat = 0, started, False, -inf
        held_up = interval > window.high and (
            self._had_to_wait(event, before + window.high)
            or self._was_open_at(event, before + series.period)
        )
        if fresh or (stepped and gap < series.period / 2):
            run.beat = before if interval < window.low else -inf
        elif requests == 1 and window.miss(interval) > 0 and not held_up:
            series.prompted.add(interval, event, continues=False)
        elif window.miss(started - beat) <= 0:
            pass
        elif changed and interval < window.low and not self.context.evidence.coarse:
            series.hastened.add(interval, event, continues=False)
            run.beat = before
        elif held_up or self._was_buffered(event):
            # The next one may come early, on the sender's own beat.
            run.start = run.previous = -inf
        else:
            series.regular.add(interval, event, continues=continued)
            run.continues = True

    def _was_buffered(self, event: Received) -> bool:
        """A logger stamps all that its adapter held with the moment at which it starts."""
        context = self.context
        has_clock = context.evidence.clock is not Clock.NONE
        return event.started <= HOST_JITTER and has_clock and not context.live

    def _had_to_wait(self, event: Received, due: float) -> bool:
        """An earlier transfer was still open, which may well be the receiver's doing."""
        connection = self._connections.get((event.source, event.destination))
        return event.transported and connection is not None and connection.busy_since <= due

    def _was_open_at(self, event: Received, beat: float) -> bool:
        """A sender may skip the beat at which its last transfer was still unacknowledged."""
        connection = self._connections.get((event.source, event.destination))
        if connection is None or not event.transported:
            return False
        opened, closed = connection.earlier
        return opened <= beat <= closed

    def _series_for(self, event: Received, interval: float) -> _Series:
        message, fit = event.message, event.fit
        periods = [form.period or message.period or 0.0 for form in (fit.form, *fit.rivals)]
        period = min(periods, key=lambda each: abs(each - interval) / each)
        series = self._series.get((message, period))
        if series is None:
            series = self._series[message, period] = _Series(message, period, self.context)
        if fit.doubt and len(set(periods)) > 1:
            series.doubt = f"{message} has another period in another form, and {fit.doubt}"
        return series

    def finish(self, end: float) -> None:
        for (message, _), series in self._series.items():
            requirement = self._requirements.period[message]
            regular, hastened = series.regular, series.hastened
            # A coarse clock, known only now, makes on-time frames look early: they must count.
            if self.context.evidence.coarse or hastened.count >= max(
                _FEWEST_TO_CALL_A_HABIT, regular.count + 1
            ):
                regular.absorb(hastened)
            if series.prompted.count and self._answers_each_request(series):
                self.ledger.held(requirement)
                continue
            regular.absorb(series.prompted)
            if doubt := series.doubt or self._doubt_from_losses(series):
                self.ledger.undecided(requirement, doubt)
            else:
                regular.judge(requirement, self.context)

    def _answers_each_request(self, series: _Series) -> bool:
        """A stalled host can bunch up two requests now and then; a trustworthy clock cannot."""
        total = series.regular.count + series.prompted.count
        allowed = 0 if self.context.evidence.trustworthy else max(1, total // 10)
        return series.regular.outside <= allowed

    def _doubt_from_losses(self, series: _Series) -> str:
        """Lost frames multiply intervals. The other messages show how often that happens."""
        regular = series.regular
        if not (self.context.evidence.lossy and regular.count):
            return ""
        if (median := regular.median()) < 1.5 * series.window.low:
            return ""
        others = [each.regular for each in self._series.values() if each is not series]
        share = (sum(e.outside for e in others) + 1) / (sum(e.count for e in others) + 2)
        if regular.outside == regular.count and share**regular.count < _BY_CHANCE:
            return ""
        return f"observed a median of {duration(median)}, but the trace has lost records"
