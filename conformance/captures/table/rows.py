"""The ways in which a line of text may be cut into cells."""

import csv
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

Splitter = Callable[[str], list[str]]

_PADDING = " \t\xa0\u3000\u200b'\""
_LOOSE = re.compile(
    r"[\s,;|#=\[\](){}<>\"']+|:\s|(?<=[G-Zg-z\u4e00-\u9fff]):|(?i:(?<=id)|(?<=dlc)|(?<=data)):"
)
_COMMA_IN_TIME = re.compile(r"(?<=\d:\d\d:\d\d),(?=\d{3}[\s\]])")
_MARKED_DATA = re.compile(r"(?<!\S)[xX]\|")


class Row(NamedTuple):
    number: int
    cells: list[str]


def splitters(lines: Sequence[str]) -> list[Splitter]:
    """Those worth trying on these lines, the stricter first."""
    common = [mark for mark in "\t;,|" if sum(mark in line for line in lines) * 3 >= len(lines)]
    return [*(partial(_separated, mark) for mark in common), _spaced, _loose]


def _separated(mark: str, line: str) -> list[str]:
    if '"' not in line:
        cells = line.split(mark)
    else:
        # ="12:00:00.123" keeps a spreadsheet from rounding; some tools forget the closing quote.
        line = (mark + line).replace(mark + '="', mark + '"')[1:]
        if line.count('"') % 2:
            cells = line.split(mark)
        else:
            cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
    return [cell.strip(_PADDING) for cell in cells]


def _spaced(line: str) -> list[str]:
    return _MARKED_DATA.sub("", line).split()


def _loose(line: str) -> list[str]:
    line = _COMMA_IN_TIME.sub(".", line)
    return [cell for cell in _LOOSE.split(_MARKED_DATA.sub("", line)) if cell]


def is_by_spaces(splitter: Splitter) -> bool:
    return splitter in (_spaced, _loose)
