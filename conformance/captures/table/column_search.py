"""Finds which column holds what: from the user's word, then the headings, then the content."""

import re
from collections.abc import Callable, Sequence
from itertools import takewhile

from conformance.captures.table import cells
from conformance.captures.table.column_content import (
    describes_frames,
    find_data,
    find_length,
    identifier_column,
    is_data,
    splits_identifiers,
)
from conformance.captures.table.columns import (
    MOST_COLUMNS,
    Cells,
    Columns,
    NoTable,
    cell,
    column,
    counter_base,
    mostly,
)
from conformance.captures.table.words import (
    Role,
    continues_data,
    is_true,
    role_of,
)
from conformance.core.errors import UserError, suggest

_CHANNEL = re.compile(r"(v|sl)?can\d+|ch(annel)? ?\d+|通道\d+|PCAN_\w+", re.I)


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
        if describes_frames(column(rows, index), titled=bool(columns.heading(index)))
    ]
    if Role.ID not in columns.at:
        columns.at[Role.ID] = identifier_column(columns, rows)
    rows = [row for row in rows if cells.written_identifier(cell(row, columns.at[Role.ID]))]
    if not rows:
        label = columns.label(columns.at[Role.ID])
        raise NoTable(f"column {label} holds no identifiers", looks_like_one=True)
    if Role.DATA not in columns.at:
        find_data(columns, rows)
    if columns.lacks(Role.LENGTH):
        find_length(columns, rows)
    for index in columns.free(rows):
        values = column(rows, index)
        if columns.lacks(Role.CHANNEL) and mostly(_CHANNEL.fullmatch, values):
            columns.at[Role.CHANNEL] = index
        elif columns.lacks(Role.COUNTER) and not columns.heading(index) and counter_base(values):
            columns.at[Role.COUNTER] = index
    for index in columns.free(rows) if columns.lacks(Role.CHANNEL) else ():
        if not columns.heading(index) and splits_identifiers(columns, index, rows):
            columns.at.setdefault(Role.CHANNEL, index)
    return columns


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
        Role.DATA: lambda value: not value or is_data(value) or value.endswith("="),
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
