"""Turns the cells of a time column into a rising count, across midnight and wrapping counters."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from itertools import pairwise

from conformance.captures.logged_frame import UNTIMED

_DAY = 86_400
_HOUR = 3600
DATE = re.compile(r"(\d{1,4})[-/.年](\d{1,2})[-/.月](\d{1,4})日?")
_TIME_OF_DAY = re.compile(
    r"(?P<date>.*?[\sT_-]|)(?P<before>[上下]午)?\s*"
    r"(?:(?P<hours>\d{1,4}):(?=\d\d?:))?(?P<minutes>\d\d?):(?P<seconds>\d\d?)"
    r"(?:(?P<mark>[.,: ])(?P<fraction>\d{1,9})(?:[.: ](?P<finer>\d{1,3}))?)?"
    r"\s*(?P<after>[AP]M)?\s*(?:Z|UTC|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d))?",
    re.I,
)
_WITHOUT_COLONS = re.compile(
    r"(20\d\d)[-/._]?([01]\d)[-/._]?([0-3]\d)[-T _]?"
    r"([0-2]\d)[-._]?([0-5]\d)[-._]?([0-5]\d)[-._]?(\d{1,6})?"
)
_LONGEST_TIME = 64
_NUMBER = re.compile(r"(-?\d[\d.,' \xa0\u202f]{0,30}(?:e[+-]?\d\d?)?)\s*(s|ms|us|µs)?", re.I | re.A)
_HEX = re.compile(r"(?:0x)?([0-9a-f]{1,16})h?", re.I)
_MODULI = sorted([2**16, 2**24, 2**31, 2**32, 60_000, 3_600_000, 86_400_000])
_SECOND_MODULI = (60, _HOUR, _DAY, 2**32 / 1e6, 2**32 / 1e4, 2**32 / 1e3)


def _match(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST_TIME:
        return None
    text = text.strip("[]() ")
    if ":" not in text and (compact := _WITHOUT_COLONS.fullmatch(text)):
        text = "{}-{}-{} {}:{}:{}.{}".format(*compact.groups("0"))
    match = _TIME_OF_DAY.fullmatch(text)
    # 10:11 may be hours or minutes, and is too coarse to use as either.
    return match if match and (match["hours"] or match["fraction"]) else None


def is_time_of_day(text: str) -> bool:
    return _match(text) is not None


class WallClock:
    """Dates and times of day, in seconds. Give it the cells in order."""

    def __init__(self, sample: Sequence[str]) -> None:
        matches = [match for match in map(_match, sample) if match]
        self._dated = sum(bool(DATE.search(each["date"])) for each in matches) * 2 > len(matches)
        self._has_hours = sum(bool(each["hours"]) for each in matches) * 2 > len(matches)
        self._twelve_hours = all(1 <= int(each["hours"] or 0) <= 12 for each in matches)
        # A logger that prints milliseconds with %d writes 5 ms as ".5".
        self._places = max((len(each["fraction"] or "") for each in matches), default=0)
        self._unpadded = False
        decimal = self._falls(matches)
        self._unpadded = True
        self._unpadded = self._falls(matches) < decimal or any(m["mark"] == ":" for m in matches)
        self.restart()

    def restart(self) -> None:
        self._last: float | None = None
        self._date: tuple[str, ...] = ()
        self._offset = 0.0
        self.wraps = 0

    def read(self, text: str) -> float:
        # A spreadsheet leaves the time out at midnight sharp.
        match = _match(f"{text} 0:0:0" if self._dated and DATE.fullmatch(text) else text)
        if not match or bool(match["hours"]) != self._has_hours:
            return UNTIMED
        seconds = self._seconds(match)
        if self._dated:
            if not (found := DATE.search(match["date"])):
                return UNTIMED
            if self._date and found.groups() != self._date:
                self._offset += _days_between(self._date, found.groups()) * _DAY
            self._date = found.groups()
        elif self._last is not None:
            period = _DAY if self._has_hours else _HOUR
            if self._twelve_hours and self._last // _HOUR == 12 and seconds // _HOUR == 1:
                self._offset += _DAY / 2
            elif abs(turns := (self._last - seconds) / period) > 0.75 and (turns > 0 or self.wraps):
                self._offset += period if turns > 0 else -period
                self.wraps += 1 if turns > 0 else -1
        self._last = seconds
        return seconds + self._offset

    def _seconds(self, match: re.Match[str]) -> float:
        hours = int(match["hours"] or 0)
        if half := (match["before"] or match["after"] or "").upper():
            hours = hours % 12 + 12 * (half in ("PM", "下午"))
        minutes = hours * 60 + int(match["minutes"])
        if zone := match["zone"]:
            minutes -= int(zone) * 60 + int(zone[0] + match["zone_minutes"])
        fraction = match["fraction"] or "0"
        if self._unpadded:
            fraction = fraction.zfill(self._places)
        return minutes * 60 + int(match["seconds"]) + float(f"0.{fraction}{match['finer'] or ''}")

    def _falls(self, matches: Sequence[re.Match[str]]) -> int:
        return sum(after < before for before, after in pairwise(map(self._seconds, matches)))


def _days_between(before: Sequence[str], after: Sequence[str]) -> int:
    """01/02 to 02/02 is a day or a month. A recording that goes on makes it the day."""
    gaps = []
    for order in ((0, 1, 2), (2, 1, 0), (2, 0, 1)):
        with suppress(ValueError):
            first, second = (date(*(int(each[i]) for i in order)) for each in (before, after))
            gaps.append((second - first).days)
    return min(gaps, key=abs, default=-1)


class TickCounter:
    """Plain numbers, in a unit that is yet to be found. Give it the cells in order."""

    def __init__(self, sample: Sequence[str], base: int | None = None) -> None:
        hexadecimal = sum(
            bool(_HEX.fullmatch(text)) and not text.replace("e", "").replace("E", "").isdecimal()
            for text in sample
        )
        self.is_hex = base == 16 or hexadecimal * 10 > len(sample)
        numbers = [m for text in sample if (m := _NUMBER.fullmatch(text.strip("[]()")))]
        self.written_unit = next((m[2] for m in numbers if m[2]), "")
        self._point = _decimal_mark([m[1] for m in numbers])
        self.has_fractions = not self.is_hex and any(self._value(m[0]) % 1 > 0 for m in numbers)
        self.restart()

    def restart(self) -> None:
        self._last: float | None = None
        self._offset = 0.0
        self._longest_step = 0.0
        self.wraps = 0

    def read(self, text: str) -> float:
        value = self._value(text)
        if value != value:
            return UNTIMED
        if self._last is not None:
            if value < self._last and (modulus := self._modulus(self._last, value)):
                self._offset += modulus
                self.wraps += 1
            self._longest_step = max(self._longest_step, value - self._last)
        self._last = value
        return value + self._offset

    def _modulus(self, last: float, value: float) -> float:
        """A counter wraps only if that makes this a step like the others; or else it was reset."""
        for modulus in _SECOND_MODULI if self.has_fractions else _MODULI:
            step = value + modulus - last
            if last < modulus and 0 < step <= min(modulus / 4, 3 * self._longest_step or modulus):
                return modulus
        return 0

    def _value(self, text: str) -> float:
        if self.is_hex:
            match = _HEX.fullmatch(text)
            return int(match[1], 16) if match else UNTIMED
        if self._point == "." and len(text) < 30 and text.replace(".", "", 1).isdecimal():
            return float(text)
        if not (match := _NUMBER.fullmatch(text.strip("[]()"))):
            return UNTIMED
        digits = re.sub(f"[^-+eE\\d{self._point}]", "", match[1])
        try:
            return float(digits.replace(",", "."))
        except ValueError:
            return UNTIMED


def _decimal_mark(numbers: Sequence[str]) -> str:
    for number in numbers:
        if "," in number and "." in number:
            return max(",.", key=number.rindex)
    for mark, other in (",.", ".,"):
        if sum(number.count(mark) > 1 for number in numbers) * 10 > len(numbers):
            return other
    return max(".,", key=lambda mark: sum(mark in number for number in numbers))
