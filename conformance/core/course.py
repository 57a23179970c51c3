"""The course of a session, for the report's plots: its stages, and its signals over time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from conformance.core.trace import Event

_MOST_POINTS = 300
_MOST_SPELLS = 300


@dataclass(frozen=True)
class Signal:
    """A field to plot. Signals with the same unit share a plot."""

    message: str
    field: str
    label: str
    unit: str


@dataclass
class Spell:
    stage: str
    start: float
    end: float


@dataclass
class Curve:
    signal: Signal
    route: str = ""
    """Of several senders, only the first is followed."""
    points: list[tuple[float, float]] = field(default_factory=list)
    seen: int = 0
    stride: int = 1


class Course:
    """Keeps every n-th point, with n doubling as the trace grows, so that memory stays flat."""

    def __init__(self, stages: Mapping[str, str], signals: Sequence[Signal]) -> None:
        self.spells: list[Spell] = []
        self.curves = [Curve(signal) for signal in signals]
        self._stages = stages
        self._curves_of: dict[str, list[Curve]] = {}
        for curve in self.curves:
            self._curves_of.setdefault(curve.signal.message, []).append(curve)

    def observe(self, event: Event) -> None:
        if stage := self._stages.get(event.name):
            if self.spells and self.spells[-1].stage == stage:
                self.spells[-1].end = event.time
            else:
                self._enter(stage, event.time)
        for curve in self._curves_of.get(event.name, ()):
            curve.seen += 1
            if curve.seen % curve.stride == 0:
                self._sample(curve, event)

    def _enter(self, stage: str, time: float) -> None:
        # Two stages overlap while the last message of one still repeats.
        if (
            len(self.spells) > 1
            and self.spells[-2].stage == stage
            and time - self.spells[-2].end < 1
        ):
            self.spells[-2].end = time
        elif len(self.spells) < _MOST_SPELLS:
            self.spells.append(Spell(stage, time, time))
        elif self.spells[-1].stage:
            self.spells.append(Spell("", time, time))

    @staticmethod
    def _sample(curve: Curve, event: Event) -> None:
        curve.route = curve.route or event.route
        value = event.fields.get(curve.signal.field)
        if event.route == curve.route and isinstance(value, int | float):
            curve.points.append((round(event.time, 3), value))
            if len(curve.points) > _MOST_POINTS:
                curve.points = curve.points[::2]
                curve.stride *= 2
