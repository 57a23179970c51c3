"""Keeps what the timeline shows until the end, when the worth of the trace is known."""

from dataclasses import dataclass
from math import inf

from conformance.core.ledger import Finding, Measurement
from conformance.core.requirements import Requirement
from conformance.core.rules import RuleContext
from conformance.core.timing import Window
from conformance.core.trace import Event
from conformance.core.verdicts import Verdict

HOLDS, BROKEN = -inf, inf
"""The misses of what needs no clock."""


@dataclass(frozen=True)
class Observation:
    requirement: Requirement
    miss: float
    """Seconds outside the limits; zero or less when inside."""
    expected: str
    observed: str
    event: Event
    by_absence: bool = True
    """It rests on a frame not being there."""
    measured: tuple[str, float, Window] | None = None
    doubt: str = ""
    """Why a breach could not be held against the device."""


class Findings:
    def __init__(self, context: RuleContext) -> None:
        self._context = context
        self._worst: dict[tuple[object, ...], tuple[Observation, int]] = {}
        self._unshown: dict[Requirement, str] = {}
        self.gaps = "the capture has lost frames"
        """What makes absence no proof, if the trace turns out lossy."""

    def add(self, seen: Observation) -> None:
        key = (seen.requirement, seen.by_absence, abs(seen.miss) == inf, bool(seen.doubt))
        worst, breaches = self._worst.get(key, (seen, 0))
        breaches += seen.miss > self._context.evidence.uncertainty
        self._worst[key] = (seen if seen.miss > worst.miss else worst, breaches)

    def unshown(self, requirement: Requirement, why: str) -> None:
        """Leaves it inconclusive, unless another charge decides it."""
        self._unshown.setdefault(requirement, why)

    def verdict(self, seen: Observation) -> tuple[Verdict, str]:
        """With the reason, when it is inconclusive."""
        evidence = self._context.evidence
        if abs(seen.miss) == inf:
            verdict = Verdict.PASS if seen.miss < 0 else Verdict.FAIL
        elif (verdict := evidence.decide(seen.miss)) is Verdict.INCONCLUSIVE:
            return verdict, evidence.doubt()
        if seen.by_absence and evidence.lossy:
            return Verdict.INCONCLUSIVE, self.gaps
        if verdict is Verdict.FAIL and seen.doubt:
            return Verdict.INCONCLUSIVE, f"{seen.observed}, but {seen.doubt}"
        return verdict, ""

    def settle(self) -> None:
        ledger = self._context.ledger
        for seen, breaches in self._worst.values():
            verdict, why = self.verdict(seen)
            if verdict is Verdict.INCONCLUSIVE:
                ledger.undecided(seen.requirement, why)
                continue
            if seen.measured:
                ledger.measured(seen.requirement, Measurement.of_time(*seen.measured))
            if verdict is Verdict.PASS:
                ledger.held(seen.requirement)
            else:
                finding = Finding(seen.expected, seen.observed, seen.event)
                ledger.charge(seen.requirement, finding, max(1, breaches))
        for requirement, why in self._unshown.items():
            if not ledger.tallies[requirement].held and not self._context.live:
                ledger.undecided(requirement, why)
