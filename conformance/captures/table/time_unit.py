"""Works out what one count of a numeric time column is worth."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, median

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


def typical_period(times: Sequence[tuple[str, float]]) -> float | None:
    """How long an identifier takes to come again, in counts."""
    series: dict[str, list[float]] = {}
    for identifier, time in times:
        series.setdefault(identifier, []).append(time)
    periods: list[float] = []
    for values in series.values():
        if steps := [after - before for before, after in pairwise(values) if after >= before]:
            # On a coarse clock most steps are zero, and only their mean says anything.
            periods += [median(steps) or fmean(steps)] * len(steps)
    return (median(periods) or None) if len(periods) >= 3 else None


def is_possible(unit: float, period: float | None) -> bool:
    return period is None or _POSSIBLE[0] <= period * unit <= _POSSIBLE[1]


def believable_units(period: float | None, first: float, *, fractions: bool) -> list[float]:
    if period is None:
        return [1.0] if fractions else []
    units = [
        unit
        for unit, (low, high) in _BELIEVABLE.items()
        if low <= period * unit <= high and not (fractions and unit == 1e-4)
    ]
    dated = [unit for unit in units if _UNIX_TIMES[0] < first * unit < _UNIX_TIMES[1]]
    return dated or units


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
