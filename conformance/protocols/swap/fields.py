"""Field types of the swap protocols."""

from contextlib import suppress
from datetime import datetime
from typing import Any

from conformance.core.fields import Check, Field, Number, Text
from conformance.protocols.swap.identifiers import BIN_CHECKS, EXAMPLE_BIN, EXAMPLE_VIN, VIN_CHECKS

SUCCESS, FAILURE = 0xAA, 0xFF
PROTOCOL_VERSION = "0.9.0"

FIRST_STAMP = datetime(2017, 1, 1)
LAST_STAMP = datetime(2079, 12, 31, 23, 59, 59)
ANNEX_B_FIRST_STAMP = 0x08800000
"""Year 0, which annex B prints for "from the start"."""
_YEAR_ZERO = 2016


class Version(Field):
    """Three bytes in printed order; the value is text such as "0.9.0"."""

    def __init__(self, name: str, spn: int | None = None) -> None:
        super().__init__(name, 3, spn=spn, example=PROTOCOL_VERSION)

    def from_raw(self, raw: int) -> str:
        return ".".join(str(part) for part in raw.to_bytes(3, "little"))

    def to_raw(self, value: str) -> int:
        return super().to_raw(version_bytes(value))


def version_bytes(version: str) -> bytes:
    """These also sort as versions do."""
    return bytes(int(part) for part in version.split("."))


def version_step(version: str, step: int) -> str | None:
    """The next minor version up or down, if there is one."""
    major, minor, _ = version_bytes(version)
    number = major * 256 + minor + step
    return f"{number >> 8}.{number & 0xFF}.0" if 0 <= number <= 0xFFFF else None


class Stamp(Field):
    """A log timestamp (5.4). The day is in the top bits, so raw stamps do not sort by time.

    The value is a datetime, or the raw number when that is no date.
    """

    follows_byte_order = True

    def __init__(self, name: str, spn: int | None = None, *, request: bool = False) -> None:
        valid = Check(
            "date",
            "a real date and time",
            lambda value: isinstance(value, datetime) or (request and value == ANNEX_B_FIRST_STAMP),
            0x0FFFFFFF,
            weak="the draft's bit layout contradicts its own example",
            clause="5.4",
        )
        super().__init__(name, 4, spn=spn, checks=[valid], example=FIRST_STAMP)

    def from_raw(self, raw: int) -> datetime | int:
        day, month, year = raw >> 27, raw >> 23 & 15, raw >> 17 & 63
        with suppress(ValueError):
            if year:
                return datetime(
                    _YEAR_ZERO + year, month, day, raw >> 12 & 31, raw >> 6 & 63, raw & 63
                )
        return raw

    def to_raw(self, value: datetime | int) -> int:
        if isinstance(value, int):
            return value
        date = value.day << 27 | value.month << 23 | (value.year - _YEAR_ZERO) << 17
        return date | value.hour << 12 | value.minute << 6 | value.second

    def show(self, value: Any) -> str:
        return f"{value:08X}h" if isinstance(value, int) else value.isoformat()


def battery_id(spn: int | None = None) -> Text:
    return Text("bin", 20, spn=spn, checks=BIN_CHECKS, example=EXAMPLE_BIN)


def vehicle_id(spn: int | None = None) -> Text:
    return Text("vin", 17, spn=spn, checks=VIN_CHECKS, example=EXAMPLE_VIN)


def word(name: str, spn: int | None = None) -> Number:
    """Four bytes that may hold anything, such as a random number."""
    return Number(name, 4, spn=spn, hexadecimal=True)


def volts(name: str, spn: int | None = None) -> Number:
    return Number(name, 2, spn=spn, scale=0.01, unit="V")


def amperes(name: str, spn: int | None = None) -> Number:
    return Number(name, 2, spn=spn, scale=0.01, unit="A")


def status(spn: int, *, zero_refuses: bool = False) -> Number:
    values = {SUCCESS: "success", FAILURE: "failure", **({0: "failure"} if zero_refuses else {})}
    return Number("status", 1, spn=spn, values=values)
