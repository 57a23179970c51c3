"""Rules read a trace as a stream of events, the same in a live case and in a capture."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from conformance.core.ledger import Finding, Ledger, Measurement
from conformance.core.readings import Reading, Readings
from conformance.core.requirements import Requirement
from conformance.core.timing import Evidence, Tolerances, Window, duration
from conformance.core.trace import Event
from conformance.core.verdicts import Verdict


@dataclass
class RuleContext:
    """What a rule may know besides the events, and where its findings go."""

    evidence: Evidence
    ledger: Ledger = field(default_factory=Ledger)
    tolerances: Tolerances = field(default_factory=Tolerances)
    readings: Readings = field(default_factory=Readings)
    declared: Any = None
    """The profile's declaration; None for a capture."""
    summary: list[str] = field(default_factory=list)
    """Plain lines that open the report of a capture."""
    _extremes: dict[tuple[Requirement, str], tuple[float, Window, Event]] = field(
        default_factory=dict
    )
    _absences: dict[Requirement, tuple[Finding, int]] = field(default_factory=dict)

    @property
    def live(self) -> bool:
        return self.declared is not None

    def saw(self, reading: Reading, option: str, requirement: Requirement, event: Event) -> None:
        """Note the reading that the device follows. It fails only if it declared another."""
        if event.by_tester:
            return
        self.ledger.readings_seen[reading.id].add(option)
        declared = self.readings.declared.get(reading.id, option)
        if declared != option:
            expected = f"'{declared}', which the profile declares for reading {reading.id}"
            self.ledger.broke(requirement, expected, f"'{option}' in {event!r}", event)

    def timed(
        self, requirement: Requirement, what: str, seconds: float, window: Window, event: Event
    ) -> None:
        """Judge a duration. The worst is kept until the end, when the clock's worth is known."""
        known = self._extremes.get((requirement, what))
        if not event.by_tester and (not known or window.miss(seconds) > known[1].miss(known[0])):
            self._extremes[requirement, what] = (seconds, window, event)

    def missing(
        self,
        requirement: Requirement,
        expected: str,
        observed: str,
        event: Event,
        *,
        unanswered: bool = False,
    ) -> None:
        """A breach that rests on a record not being there, which a lossy trace cannot show.

        It is charged to the event's sender, or with `unanswered` to the side that ignored it.
        """
        if not self.live or event.by_tester == unanswered:
            first, count = self._absences.get(requirement, (Finding(expected, observed, event), 0))
            self._absences[requirement] = (first, count + 1)

    def settle(self) -> None:
        """Decide what `timed` and `missing` kept back."""
        for (requirement, what), (seconds, window, event) in self._extremes.items():
            self._settle_duration(requirement, what, seconds, window, event)
        for requirement, (first, count) in self._absences.items():
            if self.evidence.lossy:
                why = f"observed {first.observed}, but the trace has lost records"
                self.ledger.undecided(requirement, why)
            else:
                self.ledger.charge(requirement, first, count)
        self._extremes.clear()
        self._absences.clear()

    def _settle_duration(
        self, requirement: Requirement, what: str, seconds: float, window: Window, event: Event
    ) -> None:
        verdict = self.evidence.decide(window.miss(seconds))
        if verdict is Verdict.INCONCLUSIVE:
            self.ledger.undecided(requirement, f"{what} cannot be timed: {self.evidence.doubt()}")
            return
        if verdict is Verdict.FAIL and self.evidence.lossy and seconds > window.high:
            self.ledger.undecided(requirement, f"{what} looks late, but the trace has lost records")
            return
        self.ledger.measured(requirement, Measurement.of_time(what, seconds, window))
        self.ledger.judge(
            requirement, verdict is Verdict.PASS, f"{what}: {window}", duration(seconds), event
        )


class Rule(ABC):
    names: Collection[str] | None = None
    """The events that the rule wants; None for all."""

    def __init__(self, context: RuleContext) -> None:
        self.context = context
        self.ledger = context.ledger

    @abstractmethod
    def observe(self, event: Event) -> None: ...

    def finish(self, end: float) -> None:  # noqa: B027
        """The trace ends at time `end`, perhaps in the middle of anything."""


class RuleSet:
    """Hands each event to the rules that want it."""

    def __init__(self, rules: Iterable[Rule], context: RuleContext) -> None:
        self._rules = list(rules)
        self._context = context
        self._wanting: dict[str, list[Rule]] = {}

    def observe(self, event: Event) -> None:
        rules = self._wanting.get(event.name)
        if rules is None:
            rules = [rule for rule in self._rules if rule.names is None or event.name in rule.names]
            self._wanting[event.name] = rules
        for rule in rules:
            rule.observe(event)

    def finish(self, end: float) -> None:
        for rule in self._rules:
            rule.finish(end)
        self._context.settle()
