"""Finds which column holds what: from the user's word, then the headings, then the content."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise, takewhile

from conformance.captures.table import cells
from conformance.captures.table.words import (
    Role,
    Trait,
    continues_data,
    is_true,
    role_of,
    traits_of,
)
from conformance.core.errors import UserError, suggest

Cells = Sequence[str]
MOST_COLUMNS = 200
_MOST = 0.8
_MOST_UNNAMED_CHANNELS = 4
_CHANNEL = re.compile(r"(v|sl)?can\d+|ch(annel)? ?\d+|通道\d+|PCAN_\w+", re.I)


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


def mostly(test: Callable[[str], object], values: Iterable[str], share: float = _MOST) -> bool:
    counts = Counter(values)
    return sum(n for value, n in counts.items() if test(value)) >= share * max(1, counts.total())


def column(rows: Sequence[Cells], index: int) -> list[str]:
    return [cell(row, index) for row in rows]


def is_heading_row(row: Cells) -> bool:
    roles = {role_of(each) for each in row[:MOST_COLUMNS]}
    # A logger's "id,1826F456,data,..." labels its values, and is no heading.
    numbers = any(re.fullmatch(r"(0x)?(?=.*\d)[0-9a-f]{3,}", each, re.I) for each in row)
    return Role.ID in roles and bool(roles & {Role.DATA, Role.LENGTH, Role.TIME}) and not numbers


def find_columns(headings: Cells, rows: Sequence[Cells], named: str | None) -> Columns:
    columns = Columns(headings)
    if named:
        _take_named(columns, named, rows)
    _take_headings(columns, rows)
    columns.words = [
        index
        for index in columns.free(rows)
        if _describes_frames(column(rows, index), titled=bool(columns.heading(index)))
    ]
    if Role.ID not in columns.at:
        columns.at[Role.ID] = _identifier_column(columns, rows)
    rows = [row for row in rows if cells.written_identifier(cell(row, columns.at[Role.ID]))]
    if not rows:
        label = columns.label(columns.at[Role.ID])
        raise NoTable(f"column {label} holds no identifiers", looks_like_one=True)
    if Role.DATA not in columns.at:
        _find_data(columns, rows)
    if columns.lacks(Role.LENGTH):
        _find_length(columns, rows)
    for index in columns.free(rows):
        values = column(rows, index)
        if columns.lacks(Role.CHANNEL) and mostly(_CHANNEL.fullmatch, values):
            columns.at[Role.CHANNEL] = index
        elif columns.lacks(Role.COUNTER) and not columns.heading(index) and counter_base(values):
            columns.at[Role.COUNTER] = index
    for index in columns.free(rows) if columns.lacks(Role.CHANNEL) else ():
        if not columns.heading(index) and _splits_identifiers(columns, index, rows):
            columns.at.setdefault(Role.CHANNEL, index)
    return columns


def _splits_identifiers(columns: Columns, index: int, rows: Sequence[Cells]) -> bool:
    """A digit that differs between frames of one identifier may be a bus, which must not mix."""
    values = column(rows, index)
    identifiers = column(rows, columns.at[Role.ID])
    return (
        index < columns.data.start
        and 1 < len(set(values)) <= _MOST_UNNAMED_CHANNELS
        and all(len(value) == 1 and value.isdecimal() for value in values)
        and len(set(zip(identifiers, values, strict=True))) > len(set(identifiers))
    )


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


def _take_named(columns: Columns, named: str, rows: Sequence[Cells]) -> None:
    for item in named.split(","):
        name, _, value = (part.strip().lower() for part in item.partition("="))
        if name not in tuple(Role):
            raise UserError(f"--columns: '{name}' is not known. {suggest(name, map(str, Role))}")
        role, titles = Role(name), [heading.lower() for heading in columns.headings]
        if value == "none" and role not in (Role.ID, Role.DATA):
            columns.refused.add(role)
            continue
        if span := re.fullmatch(r"([1-9]\d{0,2})(-([1-9]\d{0,2})?)?", value):
            first = int(span[1]) - 1
            end = int(span[3] or MOST_COLUMNS) if span[2] else first + 1
        elif value and value in titles:
            first = titles.index(value)
            end = _end_of_data(columns.headings, first, rows)
        else:
            raise NoTable(f"there is no column '{value}' for {name}", looks_like_one=True)
        if not first < min(end, max(map(len, rows))):
            raise NoTable(f"there is no column {value} for {name}", looks_like_one=True)
        columns.at[role] = first
        if role is Role.DATA:
            columns.data_end = end


def _take_headings(columns: Columns, rows: Sequence[Cells]) -> None:
    fits: dict[Role, Callable[[str], object]] = {
        Role.ID: cells.written_identifier,
        Role.LENGTH: lambda value: cells.small_number(value) is not None,
        Role.DATA: lambda value: not value or _is_data(value) or value.endswith("="),
        Role.CHANNEL: bool,
        Role.COUNTER: bool,
        **dict.fromkeys(
            (Role.EXTENDED, Role.REMOTE, Role.ERROR), lambda value: is_true(value) is not None
        ),
    }
    for role, fit in fits.items():
        titled = [index for index in columns.free(rows) if role_of(columns.heading(index)) is role]
        fitting = [index for index in titled if mostly(fit, column(rows, index), 0.5)]
        if role is Role.ID and len(fitting) > 1:
            # "id" is also what a database calls its row number.
            fitting = [index for index in fitting if not counter_base(column(rows, index))]
        if role is Role.LENGTH and len(fitting) > 1:
            fitting.sort(key=lambda index: "dlc" in columns.heading(index).lower())
        if role is Role.DATA:
            fitting = fitting or titled
        if fitting and columns.lacks(role):
            columns.at[role] = fitting[0]
            if role is Role.DATA:
                columns.data_end = _end_of_data(columns.headings, fitting[0], rows)


def _end_of_data(headings: Cells, first: int, rows: Sequence[Cells]) -> int:
    if not mostly(lambda value: not value or cells.is_byte(value), column(rows, first), 0.9):
        return first + 1
    further = len(list(takewhile(continues_data, headings[first + 1 :])))
    end = first + 1 + further
    if end >= len(headings):
        return MOST_COLUMNS if any(cell(row, first + 1) for row in rows) else first + 1
    return end


def _describes_frames(values: Sequence[str], *, titled: bool) -> bool:
    """A few words over and over. A column of remarks may hold the same words by chance."""
    distinct = set(values)
    telling = [value for value in distinct if traits_of(value) is not Trait.NONE]
    plain = {value.lower() for value in distinct.difference(telling)}
    plain -= {"", "-", "data", "data frame", "dataframe", "数据帧", "數據幀", "d"}
    if not telling or (not titled and sum(map(cells.is_byte, values)) * 2 > len(values)):
        return False
    return mostly(lambda value: value.lower() not in plain, values)


def _is_data(value: str) -> bool:
    words = cells.byte_words(value)
    if len(words) == 1:
        return cells.is_packed(words[0])
    return all(map(cells.is_byte, words))


def _identifier_column(columns: Columns, rows: Sequence[Cells]) -> int:
    ranked = sorted(
        (rank, -index)
        for index in columns.free(rows)
        if role_of(columns.heading(index)) in (None, Role.ID)
        and (rank := _identifier_rank(column(rows, index)))
    )
    if not ranked:
        raise NoTable("no column holds CAN identifiers", looks_like_one=bool(columns.headings))
    # Data follows its identifier, so of two alike the first is the identifier.
    return -ranked[-1][1]


def _identifier_rank(values: Sequence[str]) -> int:
    found = [each for each in map(cells.written_identifier, values) if each]
    digits = [each.digits.upper() for each in found]
    if len(found) < max(2, len(values) * 0.6) or not mostly(lambda d: len(d) > 2, digits, 0.2):
        return 0
    lettered = not all(map(str.isdecimal, digits))
    if not mostly(lambda d: len(d) <= (8 if lettered else 9), digits, 0.9):
        return 0
    numbers = [int(each, 16) for each in digits]
    falls = sum(after < before for before, after in pairwise(numbers))
    distinct = len(set(digits))
    # Identifiers recur. A clock's values rise, or at least are new.
    if (distinct > 3 and falls * 20 < distinct) or distinct > max(12, len(digits) * 0.6):
        return 0
    marked = lettered or any(each.marked_hex for each in found)
    if not (marked or falls or distinct == 1):
        return 0
    recurs = distinct < len(digits) or falls > 0
    return 1 + 4 * marked + 2 * recurs + (distinct > 1 or marked)


def _find_data(columns: Columns, rows: Sequence[Cells]) -> None:
    free = columns.free(rows)
    after = [index for index in free if index > columns.at[Role.ID]]
    for index in after + free:
        values = column(rows, index)
        spaced = sum(len(cells.byte_words(value)) > 1 and ":" not in value for value in values)
        is_date = mostly(re.compile(r"\d+-\d+-\d+").fullmatch, values) and index not in after
        if spaced * 5 >= len(values) and mostly(_is_data, values) and not is_date:
            columns.at[Role.DATA], columns.data_end = index, index + 1
            return
    for index in after:
        values = [value for value in column(rows, index) if value]
        long = sum(len(value.lower().removeprefix("0x")) > 3 for value in values)
        rising = values == sorted(values) and len(set(values)) * 2 > len(values)
        if long * 5 >= len(rows) and mostly(cells.is_packed, values) and not rising:
            columns.at[Role.DATA], columns.data_end = index, index + 1
            return
    _find_byte_columns(columns, rows, after)


def _find_byte_columns(columns: Columns, rows: Sequence[Cells], after: Sequence[int]) -> None:
    def run(row: Cells, start: int) -> int:
        return len(list(takewhile(cells.is_byte, row[start:])))

    starts = [index for index in after if mostly(cells.is_byte, column(rows, index))]
    if not starts:
        raise NoTable("no column holds the data bytes", looks_like_one=bool(columns.headings))
    known = [columns.at[Role.LENGTH]] if Role.LENGTH in columns.at else []
    lengths = known or (columns.free(rows) if columns.lacks(Role.LENGTH) else [])
    for start in starts:
        runs = [run(row, start) for row in rows]
        for index in reversed([each for each in lengths if each < start]):
            stated = [cells.small_number(value) for value in column(rows, index)]
            agree = sum(a == b for a, b in zip(stated, runs, strict=True))
            padded = sum(
                b == 8 and a is not None and 0 < a <= 8 for a, b in zip(stated, runs, strict=True)
            )
            beside = index == start - 1 and index > columns.at[Role.ID]
            # A flag and a length, before data that is not bytes, also agree like that.
            if max(runs) < 2 and any(cell(row, start + 1) for row in rows):
                continue
            if max(agree, padded * (beside or bool(known))) >= 0.9 * len(rows):
                columns.at[Role.LENGTH], columns.at[Role.DATA] = index, start
                columns.data_end = start + max(8, *runs)
                return
    start = starts[0]
    if sum(run(row, start) > 8 for row in rows) * 10 > len(rows):
        raise NoTable("more than 8 columns could be data bytes, and none is their count")
    short = [row[start : start + n] for row in rows if (n := run(row, start)) < 8]
    if not mostly(lambda word: len(word) > 1, chain(["00"], *short)):
        raise NoTable("the small numbers in its rows could be flags, lengths or data")
    tails = sum(any(row[start + run(row, start) :]) for row in rows)
    columns.at[Role.DATA] = start
    columns.data_end = start + 8 if tails * 2 > len(rows) else MOST_COLUMNS


def _find_length(columns: Columns, rows: Sequence[Cells]) -> None:
    counts = []
    for row in rows:
        words = [
            word
            for index in columns.data[: len(row)]
            for word in cells.byte_words(cell(row, index))
        ]
        packed = len(words) == 1 and not cells.is_byte(words[0])
        counts.append((len(words[0].lower().removeprefix("0x")) + 1) // 2 if packed else len(words))
    for index in reversed(columns.free(rows)):
        stated = map(cells.small_number, column(rows, index))
        agree = sum(a == b for a, b in zip(stated, counts, strict=True))
        if agree >= _MOST * len(rows) and role_of(columns.heading(index)) is None:
            columns.at[Role.LENGTH] = index
            return
