"""Finds the intervals of each periodic message. A transfer counts from its announcement."""

from collections.abc import Hashable
from dataclasses import dataclass

from conformance.core.intervals import Intervals
from conformance.core.rules import Rule, RuleContext
from conformance.core.trace import Event
from conformance.j1939.events import Received
from conformance.j1939.requirements import TableRequirements
from conformance.j1939.table import Message

# A silence this long is a new session, or a matter for the time-out rules.
_LONGEST_GAP = 4.5
_MOST_CONVERSATIONS = 4096
_FEWEST_TO_CALL_A_HABIT = 5


@dataclass(slots=True)
class _Run:
    start: float
    """When the present interval began."""
    previous: float
    data: bytes
    requests: int = 0
    continues: bool = False


class _Series:
    def __init__(self, message: Message, period: float, context: RuleContext) -> None:
        window = context.tolerances.period(period)
        self.regular = Intervals(message.code, period, window)
        self.hastened = Intervals(message.code, period, window)
        """Early, with new content: no intervals, unless the device does little else."""
        self.prompted = Intervals(message.code, period, window)
        """Off the period, but with one request inside: the pace may be the asker's."""


class PeriodRule(Rule):
    def __init__(self, context: RuleContext, requirements: TableRequirements) -> None:
        super().__init__(context)
        self._requirements = requirements
        self._table = table = requirements.table
        self.names = table.by_code
        self._answer_to = {each.answers: each for each in table.messages if each.answers}
        self._runs: dict[Hashable, dict[tuple[Message, int], _Run]] = {}
        self._requests: dict[tuple[Hashable, Message], bytes] = {}
        self._series: dict[tuple[Message, float], _Series] = {}

    def observe(self, event: Event) -> None:
        if not isinstance(event, Received):
            return
        message = event.message
        conversation = self._conversation(event)
        runs = self._runs.setdefault(conversation, {})
        if ended := self._table.ends.get(message):
            for key in [key for key in runs if key[0] in ended]:
                del runs[key]
        if answer := self._answer_to.get(message.code):
            self._note_request(event, conversation, answer)
        if message.period and not event.by_tester:
            run = runs.get((message, event.source))
            if run is None or not self._continue(run, event):
                runs[message, event.source] = _Run(event.started, event.started, event.data)

    def _conversation(self, event: Received) -> Hashable:
        if len(self._runs) > _MOST_CONVERSATIONS:
            del self._runs[next(iter(self._runs))]
        if thread := event.message.thread:
            return thread(event.data)
        return min(event.source, event.destination), max(event.source, event.destination)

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

    def _continue(self, run: _Run, event: Received) -> bool:
        """Account for one more message of a run. False when it starts a new run instead."""
        message = event.message
        period = event.fit.form.period or message.period or 0.0
        series = self._series.get((message, period))
        if series is None:
            series = self._series[message, period] = _Series(message, period, self.context)
        window = series.regular.window
        interval, gap = event.started - run.start, event.started - run.previous
        changed, requests = event.data != run.data, run.requests
        run.previous, run.data = event.started, event.data
        if gap > max(_LONGEST_GAP, 3 * period):
            return False
        if message.stepwise and changed and not message.answers:
            return False
        if message.stepwise and changed and gap < period / 2:
            # One more record of a burst; the interval is from one burst's start to the next.
            return interval < window.low
        run.requests, run.start = 0, event.started
        if requests == 1 and window.miss(interval) > 0:
            series.prompted.add(interval, event, continues=False)
            return False
        if changed and interval < window.low and not self.context.evidence.coarse:
            series.hastened.add(interval, event, continues=False)
            return False
        series.regular.add(interval, event, continues=run.continues)
        run.continues = True
        return True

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
            else:
                regular.absorb(series.prompted)
                regular.judge(requirement, self.context)

    def _answers_each_request(self, series: _Series) -> bool:
        """A stalled host can bunch up two requests now and then; a trustworthy clock cannot."""
        total = series.regular.count + series.prompted.count
        allowed = 0 if self.context.evidence.trustworthy else max(1, total // 10)
        return series.regular.outside <= allowed
