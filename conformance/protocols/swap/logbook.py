"""One log as a battery stores it."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from conformance.protocols.swap.fields import FIRST_STAMP
from conformance.protocols.swap.log_types import LogType

Values = Mapping[str, Any]


class Logbook:
    def __init__(self, types: Sequence[LogType]) -> None:
        self.types = {each.number: each for each in types}
        self.one_time: list[Values] = []
        """Each with its `timestamp`."""
        self.records: defaultdict[int, dict[datetime, list[Values]]] = defaultdict(dict)
        """By type and time: one set of values, or one for each cell or sensor."""
        self.lists_empty_types = True

    def add(self, number: int, stamp: datetime, *items: Values) -> None:
        self.records[number][stamp.replace(microsecond=0)] = list(items)

    def clear(self) -> None:
        self.one_time.clear()
        self.records.clear()

    def keep_only(self, numbers: Collection[int]) -> None:
        """Drop the other types' records, and list them no more."""
        self.lists_empty_types = False
        for number in self.records.keys() - set(numbers):
            del self.records[number]

    def listed(self) -> list[LogType]:
        kinds = self.types.values()
        return [each for each in kinds if self.lists_empty_types or self.records[each.number]]

    def one_time_after(self, since: datetime | int | None) -> Values | None:
        start = _start(since)
        later = [each for each in self.one_time if start is None or each["timestamp"] > start]
        return min(later, key=lambda each: each["timestamp"], default=None)

    def records_after(
        self, number: int, since: datetime | int, granularity: int
    ) -> tuple[datetime, list[Values]] | None:
        """The first record at or after T + G. Events and coarser types are not thinned."""
        if (kind := self.types.get(number)) is None:
            return None
        start = _start(since)
        step = timedelta(seconds=granularity if 0 < kind.granularity <= granularity else 1)
        stamps = [each for each in self.records[number] if start is None or each >= start + step]
        return (min(stamps), self.records[number][min(stamps)]) if stamps else None


def _start(since: datetime | int | None) -> datetime | None:
    """None for a request that asks from the start."""
    return since if isinstance(since, datetime) and since != FIRST_STAMP else None
