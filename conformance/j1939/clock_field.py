"""Seven bytes of date and time: second, minute, hour, day, month, and two for the year."""

from contextlib import suppress
from datetime import datetime
from typing import Any

from conformance.core.fields import Check, Field

_YEARS = range(2000, 2100)


def read_clock(data: bytes, *, bcd: bool) -> datetime | None:
    """Either order of the year's bytes is taken, since only one gives a year of this century."""
    with suppress(ValueError):
        second, minute, hour, day, month, first, last = (
            [int(f"{byte:02x}") for byte in data[:7]] if bcd else data[:7]
        )
        base = 100 if bcd else 256
        for year in (last * base + first, first * base + last):
            if year in _YEARS:
                return datetime(year, month, day, hour, minute, second)
    return None


class ClockField(Field):
    """The value is a datetime, or the bytes when they are no date."""

    def __init__(self, name: str, *, bcd: bool, weak: str = "", **common: Any) -> None:
        valid = Check(
            "date",
            "a real date and time",
            lambda value: isinstance(value, datetime),
            bytes.fromhex("00 00 00 00 00 E8 07"),
            weak=weak,
        )
        super().__init__(name, 7, checks=[valid], example=datetime(2024, 1, 1), **common)
        self._bcd = bcd

    def from_raw(self, raw: int) -> datetime | bytes:
        data = raw.to_bytes(7, "little")
        return read_clock(data, bcd=self._bcd) or data

    def to_raw(self, value: datetime | bytes) -> int:
        if isinstance(value, bytes):
            return super().to_raw(value)
        high, low = divmod(value.year, 100 if self._bcd else 256)
        parts = [value.second, value.minute, value.hour, value.day, value.month, low, high]
        return super().to_raw(bytes(int(str(part), 16) if self._bcd else part for part in parts))

    def show(self, value: Any) -> str:
        return value.isoformat() if isinstance(value, datetime) else super().show(value)
