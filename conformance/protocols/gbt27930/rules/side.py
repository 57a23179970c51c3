"""One side's part in one attempt, as the judges of order and of time-outs both need it."""

from collections.abc import Sequence
from dataclasses import replace

from conformance.core.rules import RuleContext
from conformance.protocols.gbt27930 import flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.rules.findings import Findings, Observation
from conformance.protocols.gbt27930.rules.losses import Hole
from conformance.protocols.gbt27930.rules.timeline import Attempt

BEGINS_LATE = "the capture begins too late to show it"


class Side:
    def __init__(
        self,
        context: RuleContext,
        findings: Findings,
        attempt: Attempt,
        role: str,
        holes: Sequence[Hole],
    ) -> None:
        self.context = context
        self.findings = findings
        self.attempt = attempt
        self.role = role
        self._holes = holes
        self.peer = m.PEER_OF[role]
        self.report = attempt.reports.get(role)
        self.deviations: list[Observation] = []
        last = attempt.last_heard(role)
        # In a capture a silent side may just have been unplugged; on the bench it was not.
        self.present_until = attempt.end if context.live or last is None else last.time
        self.is_judged = not (last is None or last.by_tester or attempt.versions[role] == m.V1_0)
        self._doubt = ""
        if attempt.versions[self.peer] == m.V1_0:
            self._doubt = "its peer is of the 2011 edition, whose rules it may be following"
        elif attempt.versions[role] != m.V1_1:
            self._doubt = "the capture does not show that it is of the 2015 edition"

    def note(self, seen: Observation, *resting_on: str) -> None:
        """`resting_on` are the other side's marks that it takes to have arrived, or not."""
        attempt = self.attempt
        if murky := [e for e in resting_on if e[:3] in attempt.murky or e in attempt.meaningless]:
            why = f"it may or may not have taken the faulty {murky[0][:3]} that it rests on"
            self.findings.unshown(seen.requirement, why)
            return
        if doubt := seen.doubt or self._doubt or self._doubt_from_holes(seen):
            seen = replace(seen, doubt=doubt)
        self.findings.add(seen)
        if seen.miss > 0:
            self.deviations.append(seen)

    def _doubt_from_holes(self, seen: Observation) -> str:
        for hole in self._holes:
            if seen.by_absence and seen.miss > 0 and hole.since <= seen.event.time <= hole.until:
                return f"both sides went on as if the logger had missed one {hole.mark}"
        return ""

    def is_missed(self, mark: str) -> bool:
        """The other side has reported that this did not come."""
        report = self.attempt.reports.get(self.peer)
        flags = {each.flag for each in flow.WAITS.values() if each.awaited == mark}
        return report is not None and not flags.isdisjoint(report.flags)

    def answerable_until(self, mark: str) -> float:
        """A silence that the other side has reported is more than the end of the capture."""
        if self.is_missed(mark):
            return max(self.present_until, self.attempt.reports[self.peer].event.time)
        return self.present_until
