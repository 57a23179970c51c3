"""The ledger: what rules and cases found about each requirement."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from conformance.core.requirements import Requirement
from conformance.core.timing import Window
from conformance.core.trace import Event
from conformance.core.verdicts import Verdict


@dataclass(frozen=True)
class Finding:
    expected: str
    observed: str
    event: Event | None = None


@dataclass(frozen=True)
class Measurement:
    name: str
    value: float
    unit: str
    low: float | None = None
    high: float | None = None
    samples: tuple[tuple[float, float], ...] = ()
    """Time and value of the single observations behind it, thinned when there are many."""

    @classmethod
    def of_time(
        cls,
        name: str,
        seconds: float,
        window: Window,
        samples: tuple[tuple[float, float], ...] = (),
    ) -> "Measurement":
        value, low, high = (round(each * 1000, 3) for each in (seconds, *window))
        points = tuple((round(at, 4), round(each * 1000, 3)) for at, each in samples)
        return cls(name, value, "ms", low if low > 0 else None, high, points)


@dataclass
class Tally:
    """Counts, with the first finding of each kind: memory stays flat on any trace."""

    held: int = 0
    broken: int = 0
    breach: Finding | None = None
    warning: Finding | None = None
    doubt: str = ""
    measurements: list[Measurement] = field(default_factory=list)

    def verdict(self, requirement: Requirement) -> Verdict | None:
        """None when there is no evidence either way."""
        if self.breach:
            return requirement.when_broken
        if self.doubt:
            return Verdict.INCONCLUSIVE
        if self.warning:
            return Verdict.WARNING
        return Verdict.PASS if self.held else None


class Ledger:
    """What the tester itself sent is never evidence, for or against."""

    def __init__(self) -> None:
        self.tallies: defaultdict[Requirement, Tally] = defaultdict(Tally)
        self.readings_seen: defaultdict[str, set[str]] = defaultdict(set)
        self.identity: dict[str, str] = {}
        """What the device said about itself: `maker`, `model`, `serial`, `firmware`, or more."""
        self.observed: dict[str, str] = {}
        """What the traffic showed of a feature, under its key in the profile's `[declare]`."""
        self.on_first_breach: Callable[[Requirement], None] = lambda requirement: None

    def held(self, requirement: Requirement, event: Event | None = None) -> None:
        if event is None or not event.by_tester:
            self.tallies[requirement].held += 1

    def broke(
        self, requirement: Requirement, expected: str, observed: str, event: Event | None = None
    ) -> None:
        if event is None or not event.by_tester:
            self.charge(requirement, Finding(expected, observed, event))

    def charge(self, requirement: Requirement, finding: Finding, times: int = 1) -> None:
        """A breach, whoever sent the event that the finding points at."""
        tally = self.tallies[requirement]
        tally.broken += times
        if tally.breach is None:
            tally.breach = finding
            self.on_first_breach(requirement)

    def warn(
        self, requirement: Requirement, expected: str, observed: str, event: Event | None = None
    ) -> None:
        """A deviation that the evidence or the source is too weak to fail."""
        if event is None or not event.by_tester:
            tally = self.tallies[requirement]
            tally.warning = tally.warning or Finding(expected, observed, event)

    def undecided(self, requirement: Requirement, why: str, event: Event | None = None) -> None:
        if event is None or not event.by_tester:
            tally = self.tallies[requirement]
            tally.doubt = tally.doubt or why

    def judge(
        self, requirement: Requirement, holds: bool, expected: str, observed: str, event: Event
    ) -> None:
        if holds:
            self.held(requirement, event)
        else:
            self.broke(requirement, expected, observed, event)

    def measured(self, requirement: Requirement, measurement: Measurement) -> None:
        self.tallies[requirement].measurements.append(measurement)
