"""Tries the ways of reading a table on its first rows, and keeps the one that explains most."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from conformance.captures.logged_frame import Unreadable
from conformance.captures.options import ReadingOptions
from conformance.captures.table.column_search import find_columns, is_heading_row
from conformance.captures.table.columns import Cells, NoTable
from conformance.captures.table.row_reader import NotTraffic, RowReader
from conformance.captures.table.rows import Splitter, is_by_spaces, splitters
from conformance.captures.table.words import Role, role_of

_MOST_TITLE_ROWS = 100
_ROWS_TO_CHOOSE_BY = 200
_FEWEST_WITHOUT_HEADINGS = 3
_TWO_WORD_HEADING = re.compile(
    r"(?i)\b(can|frame|msg|message|time|data|system) (id|stamp|type|format|length|len|bytes|time)\b"
)


@dataclass
class Layout:
    reader: RowReader
    heading_row: Cells
    """As the splitter cuts it; empty if there is none."""
    start: int
    """How many of the rows are titles and headings."""
    frames: int
    """How many of the rows hold a frame."""

    @property
    def merit(self) -> tuple[int, bool, bool]:
        columns = self.reader.columns
        return self.frames, bool(columns.headings), Role.LENGTH in columns.at


def text_layout(lines: Sequence[str], options: ReadingOptions) -> tuple[Splitter, Layout]:
    """`lines` has no blank ones."""
    first = lines[:_ROWS_TO_CHOOSE_BY]
    found: list[tuple[Splitter, Layout]] = []
    failures: list[NoTable] = []
    for split in splitters(first):
        # Cutting a line more loosely than its own headings are cut would only hide what is wrong.
        decisive = not is_by_spaces(split) and _has_headings(first, split)
        try:
            layout = _split_layout(first, split, options)
        except NoTable as failure:
            if decisive:
                raise NoTable(str(failure), looks_like_one=True) from None
            failures.append(failure)
            continue
        found.append((split, layout))
        if decisive:
            break
    if not found:
        raise max(failures, key=lambda failure: failure.looks_like_one)
    most = max(layout.frames for _, layout in found)
    close = [each for each in found if each[1].frames >= most * 0.8]
    split, layout = max(close, key=lambda each: bool(each[1].reader.columns.headings))
    return split, layout if len(first) == len(lines) else _split_layout(lines, split, options)


def _has_headings(lines: Sequence[str], split: Splitter) -> bool:
    """Headings with about as many cells as the rows under them."""
    rows = [split(line) for line in lines[:_MOST_TITLE_ROWS]]
    if not (start := _start(rows)):
        return False
    widths = sorted(map(len, rows[start:]))
    return not widths or widths[len(widths) // 2] >= min(3, len(rows[start - 1]))


def _split_layout(lines: Sequence[str], split: Splitter, options: ReadingOptions) -> Layout:
    rows = [split(line) for line in lines]
    if not is_by_spaces(split):
        return find_layout(rows, options)
    start = _start(rows)
    if not start:
        return find_layout(rows, options)
    # Spaces also stand inside headings and for empty cells, so headings may not line up.
    layouts = []
    for headings in _spaced_headings(lines[start - 1], rows[start - 1], rows[start:]):
        with suppress(NoTable):
            layouts.append(_layout(rows, start, headings, options))
    return (
        max(layouts, key=lambda each: each.merit) if layouts else _layout(rows, start, (), options)
    )


def _spaced_headings(line: str, cut: Cells, rows: Sequence[Cells]) -> Iterator[Cells]:
    joined = _TWO_WORD_HEADING.sub(r"\1_\2", re.sub(r" (?=[(\[])", "", line.strip()))
    by_content = None
    with suppress(NoTable):
        by_content = find_columns((), rows, None).at[Role.ID] if rows else None
    for headings in (re.split(r"\s{2,}|\t|><", line.strip()), joined.split(), cut):
        roles = [role_of(heading) for heading in headings]
        if Role.ID in roles and by_content in (None, roles.index(Role.ID)):
            yield headings
    yield ()


def find_layout(rows: Sequence[Cells], options: ReadingOptions) -> Layout:
    start = _start(rows)
    if not start and options.columns and rows:
        # Headings that only the user can interpret.
        names = {item.partition("=")[2].strip().lower() for item in options.columns.split(",")}
        names = {name for name in names if not re.fullmatch(r"[\d-]*|none", name)}
        titled = (n for n, row in enumerate(rows, 1) if names & {each.lower() for each in row})
        start = next(titled, 0)
    return _layout(rows, start, rows[start - 1] if start else (), options)


def _start(rows: Sequence[Cells]) -> int:
    for number, row in enumerate(rows[:_MOST_TITLE_ROWS], 1):
        if is_heading_row(row):
            return number
    return 0


def _layout(rows: Sequence[Cells], start: int, headings: Cells, options: ReadingOptions) -> Layout:
    heading_row = rows[start - 1] if start else ()
    body = [row for row in rows[start:] if any(row) and row != heading_row]
    if not body:
        raise NoTable("there are no rows under its headings", looks_like_one=bool(start))
    reader = RowReader(find_columns(headings, body, options.columns), body, options)
    frames, first_problem = _count_frames(reader, body)
    trusted = bool(start or options.columns)
    if not trusted and len(reader.guesses) > 1 and Role.LENGTH not in reader.columns.at:
        raise NoTable("its numbers could be anything")
    if frames * 2 < len(body) or frames < (1 if trusted else _FEWEST_WITHOUT_HEADINGS):
        raise NoTable(
            f"only {frames} of its first {len(body)} rows hold a frame ({first_problem})",
            looks_like_one=trusted,
        )
    return Layout(reader, heading_row, start, frames)


def _count_frames(reader: RowReader, rows: Iterable[Cells]) -> tuple[int, str]:
    frames, first_problem = 0, ""
    for row in rows:
        try:
            with suppress(NotTraffic):
                reader.frame(row, 0)
            frames += 1
        except Unreadable as error:
            first_problem = first_problem or str(error)
    return frames, first_problem
