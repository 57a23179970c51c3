"""Tells a column by its cells, where no heading names it."""

import re
from collections.abc import Container, Sequence
from itertools import chain, pairwise, takewhile

from conformance.captures.table import cells
from conformance.captures.table.columns import (
    MOST,
    MOST_COLUMNS,
    Cells,
    Columns,
    NoTable,
    cell,
    column,
    mostly,
)
from conformance.captures.table.words import (
    Role,
    Trait,
    role_of,
    traits_of,
)

_MOST_UNNAMED_CHANNELS = 4


def splits_identifiers(columns: Columns, index: int, rows: Sequence[Cells]) -> bool:
    """A digit that differs between frames of one identifier may be a bus, which must not mix."""
    values = column(rows, index)
    identifiers = column(rows, columns.at[Role.ID])
    return (
        index < columns.data.start
        and 1 < len(set(values)) <= _MOST_UNNAMED_CHANNELS
        and all(len(value) == 1 and value.isdecimal() for value in values)
        and len(set(zip(identifiers, values, strict=True))) > len(set(identifiers))
    )


def describes_frames(values: Sequence[str], *, titled: bool) -> bool:
    """A few words over and over. A column of remarks may hold the same words by chance."""
    distinct = set(values)
    telling = [value for value in distinct if traits_of(value) is not Trait.NONE]
    plain = {value.lower() for value in distinct.difference(telling)}
    plain -= {"", "-", "data", "data frame", "dataframe", "数据帧", "數據幀", "d"}
    if not telling or (not titled and sum(map(cells.is_byte, values)) * 2 > len(values)):
        return False
    return mostly(lambda value: value.lower() not in plain, values)


def is_data(value: str) -> bool:
    words = cells.byte_words(value)
    if len(words) == 1:
        return cells.is_packed(words[0])
    return all(map(cells.is_byte, words))


def identifier_column(columns: Columns, rows: Sequence[Cells]) -> int:
    ranked = sorted(
        (rank, -index)
        for index in columns.free(rows)
        if role_of(columns.heading(index)) in (None, Role.ID)
        and (rank := _identifier_rank(column(rows, index)))
    )
    if not ranked:
        raise NoTable("no column holds CAN identifiers", looks_like_one=bool(columns.headings))
    best, *rivals = [-index for rank, index in reversed(ranked) if rank == ranked[-1][0]]
    # Of two alike the first is the identifier and the second its data, unless the second is wider
    # and data follows it too: then the first is a name or a PGN.
    for rival in rivals:
        later = (column(rows, index) for index in columns.free(rows) if index > rival)
        if _width(rows, rival) > _width(rows, best) and any(map(_could_be_data, later)):
            best = rival
    return best


def _width(rows: Sequence[Cells], index: int) -> int:
    return sum(len(value.lower().removeprefix("0x")) for value in column(rows, index))


def _could_be_data(values: Sequence[str]) -> bool:
    rising = list(values) == sorted(values) and len(set(values)) * 2 > len(values)
    return not rising and mostly(lambda value: len(value) > 1 and is_data(value), values)


def _identifier_rank(values: Sequence[str]) -> int:
    # Without a heading, an identifier written as four bytes cannot be told from data.
    unspaced = (value for value in values if value.count(" ") < 2)
    found = [each for each in map(cells.written_identifier, unspaced) if each]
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


def find_data(columns: Columns, rows: Sequence[Cells]) -> None:
    free = columns.free(rows)
    after = [index for index in free if index > columns.at[Role.ID]]
    for index in after + free:
        values = column(rows, index)
        spaced = sum(len(cells.byte_words(value)) > 1 and ":" not in value for value in values)
        is_date = mostly(re.compile(r"\d+-\d+-\d+").fullmatch, values) and index not in after
        if spaced * 5 >= len(values) and mostly(is_data, values) and not is_date:
            columns.at[Role.DATA], columns.data_end = index, index + 1
            return
    for index in sorted(after, key=lambda index: -_width(rows, index)):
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


def find_length(columns: Columns, rows: Sequence[Cells]) -> None:
    possible = [_possible_lengths(row[columns.data.start : columns.data.stop]) for row in rows]
    for index in reversed(columns.free(rows)):
        stated = map(cells.small_number, column(rows, index))
        agree = sum(a in b for a, b in zip(stated, possible, strict=True))
        if agree >= MOST * len(rows) and role_of(columns.heading(index)) is None:
            columns.at[Role.LENGTH] = index
            return


def _possible_lengths(data: Cells) -> Container[int | None]:
    words = [word for value in data for word in cells.byte_words(value)]
    if len(words) == 1 and not cells.is_byte(words[0]):
        return [(len(words[0].lower().removeprefix("0x")) + 1) // 2]
    if len(words) != 8:
        return [len(words)]
    padding = len(list(takewhile("00".__eq__, reversed(words))))
    # A flag that is always 1 must not pass for the length of frames that are mostly zeros.
    return range(max(2, 8 - padding), 9)
