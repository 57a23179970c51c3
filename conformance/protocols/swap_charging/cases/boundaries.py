"""The midnights at which raw timestamps stop rising: their top bits hold the day (5.4)."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Boundary:
    name: str
    midnight: datetime

    def __str__(self) -> str:
        return self.name


BOUNDARIES = (Boundary("month", datetime(2020, 3, 1)), Boundary("year", datetime(2021, 1, 1)))
