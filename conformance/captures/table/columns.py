"""Which column of a table holds what, and ways to look at a column's cells."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from conformance.captures.table.words import (
    Role,
)

Cells = Sequence[str]
MOST_COLUMNS = 200
MOST = 0.8
"""The share of rows that decides; the rest may be titles or damage."""


class NoTable(Exception):
    """These rows are not a table of frames. The text says what is missing."""

    def __init__(self, why: str, *, looks_like_one: bool = False) -> None:
        super().__init__(why)
        self.looks_like_one = looks_like_one


@dataclass
class Columns:
    headings: Cells
    at: dict[Role, int] = field(default_factory=dict)
    refused: set[Role] = field(default_factory=set)
    """Roles that the user says no column has."""
    data_end: int = 0
    """One past the last data column."""
    words: list[int] = field(default_factory=list)
    """Columns that describe the frame in words: direction, format, type."""

    def heading(self, index: int) -> str:
        return cell(self.headings, index)

    def label(self, index: int) -> str:
        if index < 0:
            return f"{-index} from the end"
        return (
            f"{index + 1} ({self.heading(index)[:30]})" if self.heading(index) else f"{index + 1}"
        )

    @property
    def data(self) -> range:
        return range(self.at[Role.DATA], self.data_end) if Role.DATA in self.at else range(0)

    def free(self, rows: Sequence[Cells]) -> list[int]:
        taken = {*self.at.values(), *self.data, *self.words}
        width = min(MOST_COLUMNS, max(map(len, rows)))
        return [index for index in range(width) if index not in taken]

    def lacks(self, role: Role) -> bool:
        return role not in self.at and role not in self.refused


def cell(row: Cells, index: int) -> str:
    return row[index] if -len(row) <= index < len(row) else ""


def mostly(test: Callable[[str], object], values: Iterable[str], share: float = MOST) -> bool:
    counts = Counter(values)
    return sum(n for value, n in counts.items() if test(value)) >= share * max(1, counts.total())


def column(rows: Sequence[Cells], index: int) -> list[str]:
    return [cell(row, index) for row in rows]


def counter_base(values: Sequence[str]) -> int | None:
    """The base in which these cells count up by one, if they do."""
    ones = {}
    for base in (10, 16):
        numbers = [count_in(value, base) for value in values]
        ones[base] = sum(a is not None and b == a + 1 for a, b in pairwise(numbers))
    base = max(ones, key=ones.__getitem__)
    return base if ones[base] * 2 >= len(values) > 1 and len(set(values)) > 2 else None


def count_in(value: str, base: int) -> int | None:
    try:
        return int(value.rstrip(").").replace(",", ""), base)
    except ValueError:
        return None
