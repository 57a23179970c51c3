"""Tells from the protocol itself that a logger has lost frames."""

from conformance.core.timing import Evidence, duration
from conformance.core.trace import Event
from conformance.protocols.gbt27930.rules.timeline import Trouble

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

    def grant(self, event: Event) -> None:
        self.granted, self.last_reply = True, event.time
        self._unasked_grant = self.offer is None and self.clean > 0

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
