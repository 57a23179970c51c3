"""What is kept of one attempt to charge: the first and the last of each mark, and its worst gap."""

from collections import Counter
from dataclasses import dataclass, field
from math import inf

from conformance.core.trace import Event
from conformance.j1939.events import Received
from conformance.protocols.gbt27930 import flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.reasons import SET, Reason


@dataclass(slots=True)
class Track:
    first: Event
    last: Event
    order: int
    """Its place among the attempt's first marks, which holds even without a clock."""
    calm: float
    """A gap up to this needs no attention."""
    gap: float = 0.0
    gap_start: Event | None = None

    def extend(self, event: Event, quiet_since: float = -inf) -> None:
        gap = event.time - max(self.last.time, quiet_since)
        if gap > self.gap:
            self.gap, self.gap_start = gap, self.last
        self.last = event


@dataclass(frozen=True)
class Report:
    """A side's first BEM or CEM."""

    event: Received
    before: dict[str, Event]
    """The last of each mark until then."""
    trouble: "Trouble | None"

    @property
    def flags(self) -> list[str]:
        return timeout_flags(self.event)


@dataclass(slots=True)
class Trouble:
    """Transfers in a row that the charger did not see through."""

    first: Event
    name: str
    count: int = 0
    granted: int = 0


def timeout_flags(report: Received) -> list[str]:
    return [k for k, value in report.fields.items() if k.endswith("_timeout") and value == SET]


@dataclass(eq=False)
class Attempt:
    """From one handshake to the next: a charge has one more of these for each reconnection."""

    opening: Event
    begins_charge: bool
    follows: bool
    """The trace was already running, so the opening really is the first of its kind."""
    versions: dict[str, str]
    """What each role has announced; one dictionary serves the whole charge."""
    tracks: dict[str, Track] = field(default_factory=dict)
    offers: dict[str, Track] = field(default_factory=dict)
    """The announcements of long messages: a BMS has sent one even if nobody took it."""
    held_up: dict[str, float] = field(default_factory=dict)
    """When the charger last granted or held a transfer of each long message."""
    ungranted: Counter[str] = field(default_factory=Counter)
    """The transfers of each message that were announced before the charger granted any."""
    murky: dict[str, Event] = field(default_factory=dict)
    """Messages that came malformed or went unacknowledged: nobody knows whether they count."""
    meaningless: set[str] = field(default_factory=set)
    """Messages with an undefined answer: certainly no AAh, but they may or may not count."""
    reports: dict[str, Report] = field(default_factory=dict)
    later_reports: dict[bytes, Received] = field(default_factory=dict)
    alarms: dict[Reason, Event] = field(default_factory=dict)
    withdrawn: float = inf
    """When BRO fell back from AAh."""
    end: float = inf
    previous_reports: dict[str, Track] = field(default_factory=dict)
    """BEM and CEM of the attempt before, which may run on into this one."""

    def begin(self, tracks: dict[str, Track], mark: str, event: Event) -> Track:
        calm = 3 * (flow.message_of(mark).period or 0)
        tracks[mark] = Track(event, event, len(self.tracks) + len(self.offers), calm)
        return tracks[mark]

    def sent(self, mark: str) -> Track | None:
        return self.offers.get(mark) or self.tracks.get(mark)

    def time_of(self, *marks: str) -> float:
        """When the first of these came; infinite if none did."""
        return min((self.tracks[e].first.time for e in marks if e in self.tracks), default=inf)

    def time_of_all(self, marks: flow.Marks) -> float:
        return max(self.time_of(each) for each in marks)

    def came_first(self, mark: str, other: str) -> bool:
        mine, theirs = self.tracks.get(mark), self.tracks.get(other)
        return mine is not None and (theirs is None or mine.order < theirs.order)

    def broken_off(self, *, closing: bool) -> float:
        """When the usual course ended. A stop does not end what belongs to stopping."""
        stops = () if closing else ("BST", "CST")
        return min(self.time_of("BEM", "CEM", *stops), self.withdrawn, self.end)

    def last_heard(self, role: str | None = None) -> Event | None:
        lasts = [track.last for track in (*self.tracks.values(), *self.offers.values())]
        own = (each for each in lasts if role in (None, each.sender))
        return max(own, key=lambda each: (each.time, each.line), default=None)

    @property
    def charged(self) -> bool:
        return any(mark in self.tracks for mark in (flow.CHARGER_READY, "BCL", "CCS"))

    def shows_start_of(self, mark: str) -> bool:
        """The trace began early enough to hold this mark's first message, and its cause."""
        opened_by = self.opening.name
        if self.follows or opened_by == "CHM":
            return self.follows or mark != "CHM"
        if opened_by == "BHM":
            return mark not in ("CHM", "BHM")
        if opened_by == "CRM" and self.opening.data[:1] != bytes([m.YES]):
            return mark != "CRM" and (mark != flow.IDENTIFIED or "BRM" in self.offers)
        stopped = self.time_of("BST", "CST")
        return mark in flow.CLOSING_WAITS and self.time_of("BCL", "CCS") < stopped - 0.5

    def restarted_within(self) -> bool:
        """A BMS that times out while CRM goes on may begin again at once."""
        crm, bem = self.tracks.get("CRM"), self.tracks.get("BEM")
        if crm is None or bem is None:
            return False
        return (crm.last.time, crm.last.line) > (bem.first.time, bem.first.line)
