"""Puts a log's frames on one rising time scale, and learns what its clock is worth."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from math import gcd, isfinite
from operator import sub

from conformance.captures.capture import Doubt
from conformance.captures.logged_frame import LoggedFrame
from conformance.captures.remarks import Remarks
from conformance.core.timing import HOST_JITTER, duration

_MICROSECONDS = 1_000_000
_TICKS = (1_000_000, 100_000, 10_000, 1000, 100)
_USELESS_TICK = 10 * _MICROSECONDS
_WINDOWS_TICK = 15_625
_LONGEST_DISORDER = _MICROSECONDS // 4
"""Drivers hand over sent and received frames a little out of order. More is a clock being set."""
_LONGEST_PAUSE = 30 * 86_400 * _MICROSECONDS
_MOST_STEPS_KEPT = 20_000
_RESURVEY = 1.25
_MOST_UNTIMED_IDENTIFIERS = 4096


class Timeline:
    def __init__(self, remarks: Remarks, doubts: list[Doubt]) -> None:
        self._remarks = remarks
        self._doubts = doubts
        self._origin: float | None = None
        self._now = 0
        self._divisor = 0
        self._steps: Counter[int] = Counter()
        self._placed = self._surveyed = 0
        self._disordered = 0
        self._untimed = 0
        self._untimed_identifiers: set[int] = set()

    def place(self, batch: Sequence[LoggedFrame]) -> None:
        """Make the times count from the first, and revise the evidence."""
        if self._origin is None:
            self._origin = next((frame.time for frame in batch if isfinite(frame.time)), None)
        steps = self._place_orderly(batch) or self._place_each(batch)
        self._placed += len(batch)
        if self._divisor != 1:
            self._divisor = gcd(self._divisor, *steps)
        # A clock may prove finer later, as when a slow heartbeat is all there is at first.
        if len(self._steps) < _MOST_STEPS_KEPT:
            self._steps.update(steps)
            # Going through every distinct step after each batch would cost more than the reading.
            if self._placed >= self._surveyed * _RESURVEY:
                self._survey()
        self._check_usable()

    def _place_orderly(self, batch: Sequence[LoggedFrame]) -> list[int]:
        """What `_place_each` does, but faster. Places nothing unless every step is ordinary."""
        origin = self._origin or 0.0
        try:
            ticks = [round((frame.time - origin) * _MICROSECONDS) for frame in batch]
        except (ValueError, OverflowError):
            return []
        steps = list(map(sub, ticks, [self._now, *ticks]))
        if not steps or min(steps) < 0 or max(steps) >= _LONGEST_PAUSE:
            return []
        for frame, tick in zip(batch, ticks, strict=True):
            frame.time = tick / _MICROSECONDS
        self._now = ticks[-1]
        return steps

    def _place_each(self, batch: Sequence[LoggedFrame]) -> list[int]:
        origin, now = self._origin or 0.0, self._now
        steps = []
        for frame in batch:
            try:
                step = round((frame.time - origin) * _MICROSECONDS) - now
            except (ValueError, OverflowError):
                self._borrow_time(frame)
            else:
                if 0 <= step < _LONGEST_PAUSE:
                    now += step
                    steps.append(step)
                elif self._is_reset(frame, step):
                    origin = self._origin = frame.time - now / _MICROSECONDS
            frame.time = now / _MICROSECONDS
        self._now = now
        return steps

    def _survey(self) -> None:
        self._surveyed = self._placed
        self._remarks.evidence.resolution = self._tick() / _MICROSECONDS

    def finish(self) -> None:
        self._survey()
        remarks, evidence = self._remarks, self._remarks.evidence
        if self._untimed and self._origin is not None:
            remarks.note(f"Frames that take the time of the frame before: {self._untimed:,}.")
        if evidence.coarse and self._divisor:
            remarks.note(f"The clock ticks every {duration(evidence.resolution)}.")
        if evidence.stall:
            remarks.note(f"Timestamps are out of order by up to {duration(evidence.stall)}.")

    def _check_usable(self) -> None:
        if self._origin is None:
            self._remarks.stop_clock("The frames have no timestamps")
        elif self._disordered * 2 > self._placed:
            self._remarks.stop_clock("Most timestamps are out of order")
        elif not self._divisor:
            self._remarks.stop_clock("Every timestamp is the same")
        elif self._divisor >= _USELESS_TICK and self._steps[0]:
            self._remarks.stop_clock(f"The clock ticks every {self._divisor / _MICROSECONDS:g} s")

    def _tick(self) -> int:
        if not self._divisor:
            return 0
        decimal = next((tick for tick in _TICKS if self._divisor % tick == 0), 0)
        return max(decimal, _hidden_tick(self._steps))

    def _borrow_time(self, frame: LoggedFrame) -> None:
        self._untimed += 1
        known = self._untimed_identifiers
        if self._origin is not None and frame.identifier not in known:
            why = f"The frame in {self._remarks.place} {frame.line} has no time on the log's clock"
            consequence = partial(self._remarks.stop_clock, why)
            if len(known) < _MOST_UNTIMED_IDENTIFIERS:
                known.add(frame.identifier)
                self._doubts.append(Doubt(frame, consequence))
            else:
                consequence()

    def _is_reset(self, frame: LoggedFrame, step: int) -> bool:
        remarks = self._remarks
        if -_LONGEST_DISORDER <= step < 0:
            remarks.evidence.stall = max(remarks.evidence.stall, -step / _MICROSECONDS)
            self._disordered += 1
            return False
        where = f"at {remarks.place} {frame.line}"
        remarks.stop_clock(
            f"The clock jumps {'back' if step < 0 else 'ahead'} by "
            f"{duration(abs(step) / _MICROSECONDS)} {where}",
            "If recordings were joined there, split the file.",
        )
        remarks.lose(f"The recording may have been interrupted {where}", "reset")
        return True


def _hidden_tick(steps: Counter[int]) -> int:
    """The tick of a clock that prints more digits than it has."""
    moving = {step: count for step, count in steps.items() if step}
    total = sum(moving.values())
    if total < 20:
        return 0
    on_grid = {
        step: count
        for step, count in moving.items()
        if step > _WINDOWS_TICK / 2
        and abs(step - round(step / _WINDOWS_TICK) * _WINDOWS_TICK) < 1100
    }
    # 250 ms is on that grid too, so short steps must bear it out.
    short = sum(count for step, count in on_grid.items() if step < 4.5 * _WINDOWS_TICK)
    if sum(on_grid.values()) >= 0.95 * total and short >= 5:
        return _WINDOWS_TICK
    # A bus carries one frame at a time. Many at one instant, and none close, were read in batches.
    if steps[0] >= total / 4:
        passed = 0
        for step in sorted(moving):
            passed += moving[step]
            if passed > total / 20:
                return step if step > HOST_JITTER * _MICROSECONDS else 0
    return 0


def are_gaps(times: Sequence[tuple[int, float]]) -> bool:
    """Whether these times, each with its identifier, count from the frame before."""
    values = [time for _, time in times]
    if len(values) < 4 or not all(value >= 0 for value in values):
        return False
    by_identifier: dict[int, list[float]] = {}
    for identifier, time in times:
        by_identifier.setdefault(identifier, []).append(time)
    # Two clocks side by side also go up and down, but never for one identifier.
    pairs = [pair for series in by_identifier.values() for pair in pairwise(series)]
    rises = sum(after > before for before, after in pairs)
    falls = sum(after < before for before, after in pairs)
    return (
        falls >= 2 and falls * 3 >= rises and rises * 3 >= falls and min(values) * 2 < max(values)
    )
