"""The rule that records a trace's attempts, has each judged, and ends with the story."""

from collections import deque

from conformance.core.rules import Rule, RuleContext
from conformance.core.trace import Event
from conformance.j1939.events import Received
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.readings import EDITION
from conformance.protocols.gbt27930.requirements import ANNOUNCES_V1_1
from conformance.protocols.gbt27930.rules.findings import Findings
from conformance.protocols.gbt27930.rules.losses import Holes
from conformance.protocols.gbt27930.rules.order import judge_order
from conformance.protocols.gbt27930.rules.recorder import TRANSPORT_NAMES, Recorder
from conformance.protocols.gbt27930.rules.side import Side
from conformance.protocols.gbt27930.rules.story import SIDE_NAMES, Story
from conformance.protocols.gbt27930.rules.timeline import Attempt
from conformance.protocols.gbt27930.rules.timeouts import judge_timeouts


class CourseRule(Rule):
    """Must finish before the other rules, since it is what finds a capture to be lossy."""

    names = frozenset({*m.TABLE.by_code, *TRANSPORT_NAMES})

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        version = m.V1_1 if context.live else ""
        if context.readings.is_declared(EDITION):
            version = m.V1_0 if context.readings.chosen(EDITION) == "2011" else m.V1_1
        self.recorder = Recorder(self._on_split, version, context)
        self._findings = Findings(context)
        self._story = Story(context, self._findings)
        self._holes = Holes()
        self._unjudged: deque[Attempt] = deque()
        # Saves a call for every frame.
        self.observe = self.recorder.observe  # type: ignore[method-assign]

    def observe(self, event: Event) -> None:
        self.recorder.observe(event)

    def _on_split(self, attempt: Attempt) -> None:
        # Some messages stop on the next handshake, so that must be over too.
        if len(self._unjudged) == 2:
            self._judge_oldest()
        self._unjudged.append(attempt)

    def _judge_oldest(self) -> None:
        attempt = self._unjudged.popleft()
        holes = [] if self.context.live else self._holes.find(attempt, self.context.evidence)
        sides = [Side(self.context, self._findings, attempt, role, holes) for role in m.PEER_OF]
        for side in sides:
            if side.is_judged:
                judge_order(side, self._unjudged[0] if self._unjudged else None)
                judge_timeouts(side)
        self._judge_version(attempt)
        self._note_identity(attempt)
        if not self.context.live:
            self._story.add(attempt, [each for side in sides for each in side.deviations])

    def _judge_version(self, attempt: Attempt) -> None:
        """A BMS that knows BHM cannot escape the rules of 2015 by announcing V1.0."""
        if all(mark in attempt.tracks for mark in ("CHM", "BHM", "BRM")):
            event = attempt.tracks["BRM"].first
            if (version := event.fields.get("version")) in (m.V1_0, m.V1_1):
                self.ledger.judge(
                    ANNOUNCES_V1_1, version == m.V1_1, "V1.1", "V1.0 after BHM", event
                )

    def finish(self, end: float) -> None:
        self.recorder.close(end)
        while self._unjudged:
            self._judge_oldest()
        if self.context.live:
            self._findings.settle()
            return
        caveat = self._weigh_the_capture()
        self._findings.settle()
        self.context.summary += self._story.lines() + ([caveat] if caveat else [])

    def _weigh_the_capture(self) -> str:
        recorder, evidence = self.recorder, self.context.evidence
        if len(recorder.speakers) == 1:
            evidence.lossy = True
            (role,) = recorder.speakers
            self._findings.gaps = f"the capture holds only {SIDE_NAMES[role]}'s messages"
            return (
                f"Only {SIDE_NAMES[role]} is heard: {SIDE_NAMES[m.PEER_OF[role]]} was silent or "
                "not recorded, so nothing that rests on its messages is judged."
            )
        signs = recorder.transfers.signs_of_loss() or recorder.joint_gaps.signs_of_loss(evidence)
        if not signs:
            return ""
        evidence.lossy = True
        return f"The logger lost frames ({signs}), so a missing frame alone proves nothing."

    def _note_identity(self, attempt: Attempt) -> None:
        for role, version in attempt.versions.items():
            if version and not self.context.live:
                edition = "2011" if version == m.V1_0 else self.context.readings.chosen(EDITION)
                self.ledger.readings_seen[EDITION.id].add(edition)
            for mark, keys in _IDENTITY[role].items():
                event = attempt.tracks[mark].first if mark in attempt.tracks else None
                if isinstance(event, Received) and not event.by_tester:
                    prefix = "" if self.context.live else f"{role} "
                    shown = event.shown_fields()
                    for key, name in keys.items():
                        if event.fields.get(name) is not None:
                            self.ledger.identity.setdefault(prefix + key, shown[name].strip("'"))


_IDENTITY = {
    m.BMS: {
        "BRM": {
            "protocol version": "version",
            "maker": "maker",
            "serial": "pack_serial",
            "firmware": "software_version",
        }
    },
    m.CHARGER: {"CHM": {"protocol version": "version"}, "CRM": {"serial": "charger_number"}},
}
