"""Puts an adapter's own timestamps on the host's clock, for as long as the two agree."""

# Two crystals differ by this much at most, so the offset may creep no faster.
_DRIFT = 300e-6
_SETTLING_FRAMES = 10
_STEP = 0.002
_MOST_GAIN = 0.05
_LONGEST_DELAY = 0.05
_DELAYED_FOR = 2.0


class AdapterClock:
    """The offset is the least delay seen, since no frame is read before it arrives.

    That makes the adapter's epoch irrelevant: boot time, Unix time and zero all work.
    """

    def __init__(self) -> None:
        self.complaint = ""
        """Why the timestamps are no longer used."""
        self.stepped = False
        """The last frame moved the offset enough to spoil an interval."""
        self._frames = 0
        self._gained = 0.0
        """How far the adapter has run ahead of the host, beyond any drift."""
        self._offset = float("inf")
        self._last = float("-inf")
        self._delayed_since = 0.0
        self._delayed_frames = 0

    @property
    def trusted(self) -> bool:
        return self._frames >= _SETTLING_FRAMES and not self.complaint

    def host_time(self, stamp: float, read_at: float) -> float:
        self.stepped = False
        if self.complaint:
            return read_at
        if stamp < self._last - _STEP:
            self.complaint = "ran backwards"
        drift = _DRIFT * (stamp - self._last) if self._frames else 0.0
        crept = self._offset + drift
        self._offset, self._last = min(crept, read_at - stamp), stamp
        self.stepped = self.trusted and crept - self._offset > _STEP
        if self.trusted:
            self._gained = max(0.0, self._gained + crept - self._offset - 2 * drift)
        self._frames += 1
        self._watch_delay(read_at - stamp - self._offset, read_at)
        if self._gained > _MOST_GAIN:
            self.complaint = "run faster than the host's clock"
        return stamp + self._offset if self.trusted else read_at

    def _watch_delay(self, delay: float, read_at: float) -> None:
        """A stalled host delays a burst of frames; a slow clock delays them all from then on."""
        if delay <= _LONGEST_DELAY:
            self._delayed_frames = 0
            return
        if not self._delayed_frames:
            self._delayed_since = read_at
        self._delayed_frames += 1
        if self._delayed_frames > 2 and read_at - self._delayed_since > _DELAYED_FOR:
            self.complaint = "run slower than the host's clock"
