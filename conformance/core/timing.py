"""Tolerances, and how far a clock lets us decide about them."""

from dataclasses import dataclass
from enum import StrEnum
from math import inf
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from conformance.core.verdicts import Verdict

HOST_JITTER = 0.005
"""What USB polling and scheduling add to a timestamp taken by an idle host."""
HARDWARE_JITTER = 0.001
"""What arbitration, and the tester's own frames being stamped by the host, still add."""
NOTICEABLE_STALL = 0.05
_ROUNDING = 2e-6


class Window(NamedTuple):
    """Accepted durations, in seconds. A `low` of zero is no limit."""

    low: float
    high: float

    def miss(self, value: float) -> float:
        """How far outside the value lies; zero or less when it is inside."""
        early = self.low - value if self.low > 0 else -inf
        return max(early, value - self.high) - _ROUNDING

    def __str__(self) -> str:
        if self.low <= 0:
            return f"at most {duration(self.high)}"
        return f"{duration(self.low)} to {duration(self.high)}"


class Span(NamedTuple):
    """A moment that the traffic only brackets, such as the start of a device's timer."""

    earliest: float
    latest: float


def duration(seconds: float) -> str:
    if abs(seconds) < 1:
        return f"{round(seconds * 1000, 1):g} ms"
    return f"{round(seconds, 3):g} s"


class Tolerances(BaseModel):
    """The defaults are those that GB/T 34658 testers apply."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    period_percent: float = Field(10, ge=0, lt=100, description="A period of 50 ms or more")
    short_period_ms: float = Field(3, ge=0, description="A period below 50 ms, either way")
    timeout_early_s: float = Field(0, ge=0, description="How early any time-out may come")
    short_timeout_late_s: float = Field(0.2, ge=0, description="Lateness of a time-out below 5 s")
    timeout_late_s: float = Field(0.5, ge=0, description="Lateness of a time-out of 5 to 10 s")
    long_timeout_late_s: float = Field(3, ge=0, description="Lateness of one of 10 s or more")

    def loosened(self) -> list[str]:
        return [key for key, value in self if value > type(self).model_fields[key].default]

    def period(self, nominal: float) -> Window:
        short = nominal < 0.05
        slack = self.short_period_ms / 1000 if short else nominal * self.period_percent / 100
        return Window(nominal - slack, nominal + slack)

    def timeout(self, nominal: float) -> Window:
        if nominal < 5:
            late = self.short_timeout_late_s
        else:
            late = self.timeout_late_s if nominal < 10 else self.long_timeout_late_s
        return Window(nominal - self.timeout_early_s, nominal + late)


class Clock(StrEnum):
    VIRTUAL = "virtual"
    HARDWARE = "hardware"
    HOST = "host"
    NONE = "none"


@dataclass
class Evidence:
    """What a trace can show. A reader may revise it until the last record."""

    clock: Clock
    resolution: float = 0.0
    stall: float = 0.0
    """The longest that the bench itself was measured to be late."""
    lengths_known: bool = True
    lossy: bool = False
    """Records are known to be missing, so the absence of one proves nothing."""

    @property
    def jitter(self) -> float:
        return {Clock.HOST: HOST_JITTER, Clock.HARDWARE: HARDWARE_JITTER}.get(self.clock, 0.0)

    @property
    def coarse(self) -> bool:
        return self.resolution > HOST_JITTER

    @property
    def trustworthy(self) -> bool:
        """A single interval can be held against the device."""
        return self.clock in (Clock.VIRTUAL, Clock.HARDWARE) and not self.coarse

    @property
    def uncertainty(self) -> float:
        return self.jitter + self.resolution + self.stall

    def decide(self, miss: float) -> Verdict:
        """Judge one duration that lies `miss` seconds outside its window."""
        if self.clock is Clock.NONE:
            return Verdict.INCONCLUSIVE
        if miss > self.uncertainty:
            return Verdict.FAIL
        blur = self.resolution if self.coarse else 0.0
        if self.stall > NOTICEABLE_STALL:
            blur += self.stall
        return Verdict.PASS if miss + blur <= self.jitter else Verdict.INCONCLUSIVE

    def doubt(self) -> str:
        """Why a duration could not be decided."""
        if self.clock is Clock.NONE:
            return "the trace has no usable clock"
        return f"the clock is only good to {duration(self.uncertainty)}"
