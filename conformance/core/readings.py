"""Gaps and contradictions in a specification, and the readings that we accept."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, eq=False)
class Reading:
    id: str
    clause: str
    problem: str
    options: Mapping[str, str]
    """Name to meaning. The first is the default, which the tester sends."""
    detectable: bool = True
    """False when the traffic cannot show the option, so only the profile can select it."""

    @property
    def default(self) -> str:
        return next(iter(self.options))


@dataclass(frozen=True)
class Readings:
    """The options that a profile declares."""

    declared: Mapping[str, str] = field(default_factory=dict)

    def chosen(self, reading: Reading) -> str:
        return self.declared.get(reading.id, reading.default)

    def is_declared(self, reading: Reading) -> bool:
        return reading.id in self.declared
