"""Geometry for the report's SVG plots. The templates draw it, and escape every label."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import ceil, floor, log10

from conformance.reporting.record import CourseRecord, CurveRecord, MeasurementRecord

LEFT, RIGHT, TOP, BOTTOM = 44, 350, 8, 118
"""The frame inside a plot of 360 by 146."""
_WIDE_LEFT, _WIDE_RIGHT = 4, 596


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    start: float
    end: float

    @classmethod
    def around(cls, values: Sequence[float], start: float, end: float, pad: float = 0) -> "Axis":
        low, high = min(values), max(values)
        room = (high - low) * pad if high > low else max(abs(low) * 0.05, 0.5)
        return cls(low - room, high + room, start, end)

    def at(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return round(self.start + share * (self.end - self.start), 1)

    def ticks(self) -> list[tuple[float, str]]:
        rough = (self.high - self.low) / 5
        magnitude = 10.0 ** floor(log10(rough))
        step = next(each * magnitude for each in (1, 2, 5, 10) if each * magnitude >= rough)
        values = [n * step for n in range(ceil(self.low / step), floor(self.high / step) + 1)]
        return [(self.at(value), f"{round(value, 6):.10g}") for value in values]


@dataclass(frozen=True)
class Plot:
    title: str
    x: Axis
    y: Axis
    paths: list[tuple[str, str, str]]
    """CSS class, legend and path data."""
    band: tuple[float, float] | None = None
    link: str = ""


def interval_plot(measurement: MeasurementRecord, link: str) -> Plot:
    samples = measurement.samples
    low = measurement.value if measurement.low is None else measurement.low
    high = measurement.value if measurement.high is None else measurement.high
    x = Axis.around([time for time, _ in samples], LEFT, RIGHT, 0.04)
    y = Axis.around([low, high, *(value for _, value in samples)], BOTTOM, TOP, 0.15)

    def dots(inside: bool) -> str:
        chosen = [each for each in samples if (low <= each[1] <= high) == inside]
        return "".join(f"M{x.at(time)} {y.at(value)}h0" for time, value in chosen)

    median = f"M{LEFT} {y.at(measurement.value)}H{RIGHT}"
    paths = [("typical", "", median), ("inside", "", dots(True)), ("outside", "", dots(False))]
    title = f"{measurement.name}: {round(measurement.value, 1):g} {measurement.unit}"
    return Plot(title, x, y, paths, (y.at(high), y.at(low)), link)


def signal_plots(course: CourseRecord) -> Iterator[Plot]:
    def unit_of(curve: CurveRecord) -> str:
        return curve.unit

    times = [time for curve in course.curves for time, _ in curve.points]
    for unit, group in groupby(sorted(course.curves, key=unit_of, reverse=True), unit_of):
        curves = list(group)
        x = Axis.around(times, LEFT, RIGHT, 0.02)
        y = Axis.around([value for each in curves for _, value in each.points], BOTTOM, TOP, 0.15)
        paths = [
            (
                f"curve c{index % 4}",
                curve.label,
                "M" + "L".join(f"{x.at(t)} {y.at(value)}" for t, value in curve.points) + "h0",
            )
            for index, curve in enumerate(curves)
        ]
        yield Plot(unit, x, y, paths)


@dataclass(frozen=True)
class Timeline:
    x: Axis
    rows: dict[str, list[tuple[float, float]]]
    """The left end and the width of each of a stage's bars."""


def timeline(course: CourseRecord) -> Timeline | None:
    spells = [each for each in course.spells if each.stage]
    if not spells:
        return None
    x = Axis.around(
        [t for each in spells for t in (each.start, each.end)], _WIDE_LEFT, _WIDE_RIGHT, 0.02
    )
    rows: dict[str, list[tuple[float, float]]] = {}
    for each in spells:
        width = max(2.0, round(x.at(each.end) - x.at(each.start), 1))
        rows.setdefault(each.stage, []).append((x.at(each.start), width))
    return Timeline(x, rows)
