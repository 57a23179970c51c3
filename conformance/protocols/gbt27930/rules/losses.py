"""Tells from the protocol itself that a logger has lost frames."""

from collections import Counter
from math import inf
from typing import NamedTuple

from conformance.core.timing import Evidence, duration
from conformance.core.trace import Event
from conformance.protocols.gbt27930 import flow
from conformance.protocols.gbt27930.rules.timeline import Attempt, Trouble

# BCL and CCS both vanish for three periods, and both come back.
JOINT_GAP = 0.15
# A BMS that misses an acknowledgement waits 1.25 s for it.
_NO_STALL = 1.0
_CLEAN_FOR_EACH_SLIP = 10


class Transfers:
    """Follows the BMS's transfers just far enough to see which steps are missing."""

    def __init__(self) -> None:
        self.offer: Event | None = None
        self.name = ""
        self.granted = self.complete = self.aborted = False
        self.trouble: Trouble | None = None
        self.last_reply = 0.0
        self.clean = self._impossible = self._slips = 0
        self._unasked_grant = False

    @property
    def is_open(self) -> bool:
        return self.offer is not None and not self.aborted

    def announce(self, event: Event, name: str) -> None:
        if self.offer:
            self._leave(self.offer, event.time)
        self.offer, self.name = event, name
        self.granted = self.complete = self.aborted = self._unasked_grant = False

    def grant(self, event: Event, *, trace_just_began: bool) -> None:
        self.granted, self.last_reply = True, event.time
        self._unasked_grant = self.offer is None and (self.clean > 0 or not trace_just_began)

    def acknowledge(self) -> None:
        if self.offer is None:
            self._impossible += self._unasked_grant
        elif self.granted and self.complete:
            self.clean += 1
        else:
            self._impossible += not self.aborted
        self.offer, self.trouble, self._unasked_grant = None, None, False

    def trouble_so_far(self, now: float) -> Trouble | None:
        """With the open transfer, if that has had its time."""
        if self.offer is None or not (self.aborted or now - self.offer.time > 0.25):
            return self.trouble and _with(self.trouble, 0, granted=False)
        return _with(self.trouble or Trouble(self.offer, self.name), 1, granted=self.granted)

    def _leave(self, offer: Event, now: float) -> None:
        self.trouble = _with(self.trouble or Trouble(offer, self.name), 1, granted=self.granted)
        if self.complete and not self.aborted:
            self._impossible += not self.granted
            self._slips += self.granted and 0 < now - offer.time < _NO_STALL

    def signs_of_loss(self) -> str:
        """Both sides went on as if a step had happened, and elsewhere they do show that step."""
        if self.clean and self._impossible:
            count = self._impossible
            return f"{count} transfer{'s' * (count > 1)} went through with a step missing"
        if 0 < self._slips <= self.clean / _CLEAN_FOR_EACH_SLIP:
            return "the BMS went on as if acknowledged where no acknowledgement is recorded"
        return ""


def _with(trouble: Trouble, more: int, *, granted: bool) -> Trouble:
    return Trouble(trouble.first, trouble.name, trouble.count + more, trouble.granted + granted)


class JointGaps:
    def __init__(self) -> None:
        self._longest = 0.0
        self._latest = ("", 0.0, 0.0)

    def note(self, name: str, start: float, end: float) -> None:
        other, other_start, other_end = self._latest
        if other not in ("", name) and max(abs(start - other_start), end - other_end) < JOINT_GAP:
            self._longest = max(self._longest, other_end - max(start, other_start))
        self._latest = (name, start, end)

    def signs_of_loss(self, evidence: Evidence) -> str:
        if self._longest <= JOINT_GAP + 2 * evidence.resolution:
            return ""
        return f"both sides vanish together for {duration(self._longest)}, then carry on"


class _Step(NamedTuple):
    """A message that is sent only once if the other side reacts at once."""

    mark: str
    reaction: str
    ended_by: str
    sequel: str
    """Shows that the sender, too, went on as if it had sent it."""


_SINGLE_STEPS = (
    _Step(flow.IDENTIFIED, "BCP", "BCP", "CML"),
    _Step("CML", "BRO", flow.BMS_READY, "CRO"),
    _Step(flow.BMS_READY, "CRO", flow.CHARGER_READY, "BCL"),
    _Step(flow.CHARGER_READY, "BCL", "BCS", "CCS"),
    _Step("BST", "BSD", "BSD", "CSD"),
    _Step("CST", "BSD", "BSD", "CSD"),
    _Step("BSD", "CSD", "CSD", "CSD"),
)
_TOO_OFTEN_FOR_CHANCE = 3


class Hole(NamedTuple):
    """Where one lost frame would explain what an attempt lacks."""

    mark: str
    since: float
    until: float


class Holes:
    def __init__(self) -> None:
        self._reached: Counter[str] = Counter()
        self._lacking: Counter[str] = Counter()

    def find(self, attempt: Attempt, evidence: Evidence) -> list[Hole]:
        """A step that most charges lack is the device's habit, and no hole."""
        holes = []
        for step in _SINGLE_STEPS:
            mark, reacted = step.mark, attempt.time_of(step.reaction)
            if (moved_on := attempt.time_of_all((step.reaction, step.sequel))) == inf:
                continue
            self._reached[mark] += 1
            if mark in attempt.tracks or not _was_due_once(attempt, step, evidence):
                continue
            self._lacking[mark] += 1
            lacking = self._lacking[mark]
            if lacking < _TOO_OFTEN_FOR_CHANCE or 2 * lacking <= self._reached[mark]:
                holes.append(Hole(mark, reacted - flow.DEFAULT_LIMIT, moved_on))
        return holes


def _was_due_once(attempt: Attempt, step: _Step, evidence: Evidence) -> bool:
    message, reacted = flow.message_of(step.mark), attempt.time_of(step.reaction)
    denial = attempt.tracks.get(message.code)
    if denial and denial.last.time > reacted + evidence.uncertainty:
        return False
    running = attempt.time_of(step.ended_by) - reacted
    return running <= 1.2 * (message.period or 0) + evidence.uncertainty
