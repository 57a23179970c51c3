"""Dumps with an offset column: xxd, hexdump, od, Wireshark and hex editors."""

import re
from collections.abc import Sequence
from itertools import pairwise

_ROW = re.compile(
    r"\s*(?:0x)?(?P<offset>[0-9A-Fa-f]{4,16}|[0-9A-Fa-f]{2,3}(?=h?:\s))h?(?P<colon>:?)"
    r"(?:\s+(?P<rest>.*))?"
)
_GROUP = re.compile(r"([ \t-]*)((?:[0-9A-Fa-f]{2})+)(?![^\s-])")
_RULER = re.compile(r"\b0?0\s+0?1\s+0?2\s+0?3\b")
_MOST_REPEATED_BYTES = 1 << 20


class OffsetColumns:
    """Reads one dump's rows in order."""

    def __init__(self, base: int, width: int) -> None:
        self._base = base
        self._width = width
        self._last = b""
        self._next_offset = 0
        self._repeating = False
        self.skipped_bytes = False
        """The offsets show that rows are missing."""

    def read(self, text: str) -> bytes | None:
        """None for a line that is no row."""
        if text.strip() == "*":
            self._repeating = True
            return b""
        row = _ROW.fullmatch(text.rstrip())
        if row is None and _RULER.search(text):
            return b""
        offset = _number(row["offset"], self._base) if row else None
        if row is None or offset is None:
            return None
        gap, repeated = offset - self._next_offset, b""
        if self._repeating and self._last and 0 < gap <= _MOST_REPEATED_BYTES:
            repeated = self._last * (gap // len(self._last))
        elif gap > 0 and self._last:
            self.skipped_bytes = True
        data = _row_bytes(row, self._width)
        self._last, self._next_offset, self._repeating = data, offset + len(data), False
        return repeated + data


def offset_columns(lines: Sequence[str]) -> OffsetColumns | None:
    """A first column is one of offsets when it counts the bytes beside it."""
    rows = [row for line in lines if (row := _ROW.fullmatch(line.rstrip()))][:40]
    for row, following in pairwise(rows):
        for base in (16, 10, 8):
            start, end = _number(row["offset"], base), _number(following["offset"], base)
            if start is None or end is None or len(row["offset"]) != len(following["offset"]):
                continue
            width = end - start
            if 4 <= width == len(_row_bytes(row, 64)) and start % width == 0:
                return OffsetColumns(base, width)
    written = [line for line in lines if line.strip()]
    if rows and rows[0].string == written[0].rstrip() and not rows[0]["offset"].strip("0"):
        return OffsetColumns(16, 1 << 16) if _row_bytes(rows[0], 1) else None
    return None


def _number(digits: str, base: int) -> int | None:
    try:
        return int(digits, base)
    except ValueError:
        return None


def _row_bytes(row: re.Match[str], width: int) -> bytes:
    rest, position, data = row["rest"] or "", 0, b""
    while len(data) < width and (group := _GROUP.match(rest, position)):
        # A wider gap sets off the text column, except for the one after every eighth byte.
        halfway = len(data) % 8 == 0 and len(group[2]) == 2 and len(group[1]) <= 3
        if len(group[1]) > 1 and not halfway:
            break
        value = bytes.fromhex(group[2])
        # hexdump and od print 16-bit words low byte first, after an offset of seven digits.
        swapped = len(value) == 2 and len(row["offset"]) == 7 and not row["colon"]
        data += value[::-1] if swapped else value
        position = group.end()
    return data
