"""The intervals of one periodic message, and the verdict on its period."""

from collections import Counter
from itertools import accumulate

from conformance.core.ledger import Measurement
from conformance.core.requirements import Requirement
from conformance.core.rules import RuleContext
from conformance.core.timing import Clock, Window, duration
from conformance.core.trace import Event

_BIN = 1e-5
_MOST_SAMPLES = 400
_FEWEST_FOR_A_MEDIAN = 3
_FEWEST_TO_OUTVOTE = 16


class Intervals:
    """Kept as a histogram, so that memory does not grow with the trace."""

    def __init__(self, name: str, nominal: float, window: Window) -> None:
        self.name = name
        self.nominal = nominal
        self.window = window
        self._low, self._high = window
        self.count = 0
        self._total = 0.0
        self._runs = 0
        self._histogram: Counter[int] = Counter()
        self.outside = 0
        self._worst: tuple[float, Event] | None = None
        self._samples: list[tuple[float, float]] = []
        self._stride = 1

    def add(self, seconds: float, event: Event, *, continues: bool) -> None:
        """`continues`: the interval starts where the one before it ended."""
        self.count += 1
        self._total += seconds
        self._runs += not continues
        self._histogram[round(seconds / _BIN)] += 1
        if not self._low <= seconds <= self._high and (miss := self.window.miss(seconds)) > 0:
            self.outside += 1
            if self._worst is None or miss > self.window.miss(self._worst[0]):
                self._worst = (seconds, event)
        if self.count % self._stride == 0:
            self._samples.append((event.time, seconds))
            if len(self._samples) > _MOST_SAMPLES:
                self._samples = self._samples[1::2]
                self._stride *= 2

    def absorb(self, other: "Intervals") -> None:
        self.count += other.count
        self._total += other._total
        self._runs += other._runs
        self._histogram += other._histogram
        self.outside += other.outside
        self._samples = sorted(self._samples + other._samples)
        candidates = [each for each in (self._worst, other._worst) if each]
        self._worst = max(candidates, key=lambda each: self.window.miss(each[0]), default=None)

    def median(self) -> float:
        bins = sorted(self._histogram)
        reached = list(accumulate(self._histogram[each] for each in bins))
        middle = [
            next(each for each, upto in zip(bins, reached, strict=True) if upto > position)
            for position in ((self.count - 1) // 2, self.count // 2)
        ]
        return sum(middle) / 2 * _BIN

    def judge(self, requirement: Requirement, context: RuleContext) -> None:
        evidence, ledger = context.evidence, context.ledger
        if not self.count:
            return
        if evidence.clock is Clock.NONE:
            ledger.undecided(requirement, evidence.doubt())
            return
        # On a coarse clock single intervals are whole ticks, and only their mean says anything.
        use_mean = evidence.coarse and evidence.resolution > self.nominal / 20
        kind, typical = (
            ("mean", self._total / self.count) if use_mean else ("median", self.median())
        )
        # Errors cancel inside a run of intervals; only the two ends of each run count.
        uncertainty = (evidence.uncertainty + evidence.jitter) * max(1, self._runs) / self.count
        miss = self.window.miss(typical)
        samples = tuple(sorted({*self._samples, *self._worst_sample()}))
        name = f"{self.name} {kind} period"
        ledger.measured(requirement, Measurement.of_time(name, typical, self.window, samples))

        expected = f"{self.name} every {duration(self.nominal)} ({self.window})"
        observed = f"a {kind} of {duration(typical)} over {self.count} intervals"
        enough = evidence.trustworthy or self.count >= _FEWEST_FOR_A_MEDIAN
        if miss > 0 and not (evidence.trustworthy or use_mean):
            # A host gets frames in batches, which moves the median but not the mean.
            miss = min(miss, self.window.miss(self._total / self.count))
            enough &= self.count >= _FEWEST_TO_OUTVOTE or self._all_on_one_side()
        event = self._worst[1] if self._worst else None
        if miss > uncertainty and enough and not (use_mean and evidence.lossy):
            ledger.broke(requirement, expected, observed, event)
        elif miss + (uncertainty if use_mean else 0) > 0:
            ledger.undecided(requirement, f"observed {observed}, too few for this clock to decide")
        elif self._worst and not use_mean:
            self._judge_strays(requirement, context, expected, observed, *self._worst)
        else:
            ledger.held(requirement)

    def _all_on_one_side(self) -> bool:
        shortest, longest = min(self._histogram) * _BIN, max(self._histogram) * _BIN
        return shortest > self.nominal or longest < self.nominal

    def _judge_strays(
        self,
        requirement: Requirement,
        context: RuleContext,
        expected: str,
        observed: str,
        seconds: float,
        event: Event,
    ) -> None:
        evidence = context.evidence
        observed += f", but {self.outside} outside the limits, at worst {duration(seconds)}"
        certain = evidence.trustworthy and not evidence.lossy
        if certain and self.window.miss(seconds) > evidence.uncertainty:
            context.ledger.broke(requirement, expected, observed, event)
        else:
            observed += "; these timestamps cannot convict a single interval"
            context.ledger.warn(requirement, expected, observed, event)

    def _worst_sample(self) -> list[tuple[float, float]]:
        return [(self._worst[1].time, self._worst[0])] if self._worst else []
