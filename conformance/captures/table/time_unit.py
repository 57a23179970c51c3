"""Works out what one count of a numeric time column is worth."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

_DAYS = 86_400.0
_NAMES = {
    1.0: "s",
    1e-2: "10 ms",
    1e-3: "ms",
    1e-4: "0.1 ms",
    1e-5: "10 µs",
    1e-6: "µs",
    1e-9: "ns",
}
# For each unit, the typical period in seconds that makes it believable. The bands of
# neighbouring units overlap, and there the unit is left open.
_BELIEVABLE = {
    1.0: (0.002, 5.0),
    1e-3: (0.008, 2.0),
    1e-4: (0.03, 2.0),
    1e-6: (0.004, 3.0),
    1e-9: (0.004, 3.0),
    _DAYS: (0.004, 3.0),
}
_POSSIBLE = (0.0005, 20.0)
_UNIX_TIMES = (1e9, 4e9)


def unit_name(unit: float) -> str:
    return "days" if unit == _DAYS else _NAMES.get(unit, f"{unit:g} s")


class Periods(NamedTuple):
    """How long an identifier takes to come again, in counts."""

    typical: float
    """Of the middle frame."""
    slow: float
    """Of an identifier that three in four outpace."""


def periods_of(times: Sequence[tuple[str, float]]) -> Periods | None:
    series: dict[str, list[float]] = {}
    for identifier, time in times:
        series.setdefault(identifier, []).append(time)
    by_frame: list[float] = []
    by_identifier = [0.0]
    for values in series.values():
        if steps := [after - before for before, after in pairwise(values) if after >= before]:
            # On a coarse clock most steps are zero, and only their mean says anything.
            period = median(steps) or fmean(steps)
            by_frame += [period] * len(steps)
            by_identifier += [period] * (len(steps) > 2)
    if len(by_frame) < 3 or not median(by_frame):
        return None
    return Periods(median(by_frame), sorted(by_identifier)[len(by_identifier) * 3 // 4])


def is_possible(unit: float, periods: Periods | None) -> bool:
    return periods is None or _POSSIBLE[0] <= periods.typical * unit <= _POSSIBLE[1]


def believable_units(periods: Periods | None, first: float, *, fractions: bool) -> list[float]:
    if periods is None:
        return [1.0] if fractions else [unit for unit in _BELIEVABLE if is_unix_time(first, unit)]
    units = [
        unit
        for unit, (low, high) in _BELIEVABLE.items()
        if low <= periods.typical * unit <= high and not (fractions and unit == 1e-4)
    ]
    # Fast foreign traffic can make tenths of a millisecond pass for milliseconds.
    if units == [1e-3] and not fractions and periods.slow * 1e-3 > _BELIEVABLE[1e-3][1]:
        units.append(1e-4)
    return [unit for unit in units if is_unix_time(first, unit)] or units


def is_unix_time(count: float, unit: float) -> bool:
    return unit != _DAYS and _UNIX_TIMES[0] < count * unit < _UNIX_TIMES[1]


def is_time_of_day_in_digits(counts: Sequence[float]) -> bool:
    """101159 and then 101200 is one second, and must not be read as 41."""
    return all(count % 100 < 60 for count in counts) and any(
        after - before > 40 and after // 100 == before // 100 + 1
        for before, after in pairwise(counts)
    )


def unit_beside(counts: Sequence[float], seconds: Sequence[float]) -> float | None:
    """The unit in which a counter keeps step with a wall clock, if there is one."""
    span, elapsed = counts[-1] - counts[0], seconds[-1] - seconds[0]
    if not (span > 0 and elapsed > 0):
        return None
    for unit in _NAMES:
        if 0.7 < span * unit / elapsed < 1.4:
            drifts = [count * unit - wall for count, wall in zip(counts, seconds, strict=True)]
            steady = all(drift == drift for drift in drifts)
            return unit if steady and max(drifts) - min(drifts) < 2 + elapsed / 100 else None
    return None
