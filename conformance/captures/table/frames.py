"""Streams a table's rows as frames, and says how it read them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from conformance.captures.logged_frame import LoggedFrame, Unreadable
from conformance.captures.options import ReadingOptions
from conformance.captures.remarks import Remarks
from conformance.captures.table.clock_text import WallClock
from conformance.captures.table.columns import Cells, cell, column, count_in, counter_base
from conformance.captures.table.layout import Layout
from conformance.captures.table.row_reader import NotTraffic
from conformance.captures.table.rows import Row
from conformance.captures.table.times import TimeColumn, choose_clock
from conformance.captures.table.words import Role

_COMMENT = re.compile(r"#(\s|#|$)|//|\*\*\*")
_COUNTER_ENDS = {255, 999, 9999, 65_535, 99_999, 999_999, 2**32 - 1}


class TableFrames:
    def __init__(
        self, layout: Layout, sample: Sequence[Row], options: ReadingOptions, remarks: Remarks
    ) -> None:
        self._layout = layout
        self._columns = layout.reader.columns
        self._remarks = remarks
        self._last_title = sample[layout.start - 1].number if layout.start else 0
        rows, frames = [], []
        for row in sample[layout.start :]:
            with suppress(Unreadable, NotTraffic):
                frames.append(layout.reader.frame(row.cells, row.number))
                rows.append(row.cells)
        self._state_columns(frames)
        self._counter_base = None
        if Role.COUNTER in self._columns.at:
            counts = column(rows, self._columns.at[Role.COUNTER])
            self._counter_base = counter_base(counts) or 10
        self._expected_count: int | None = None
        self._cut_line = 0
        if frames and frames[0].line == 1 and _starts_cut(rows):
            self._cut_line, rows = 1, rows[1:]
        self._clock: TimeColumn | None = None
        if rows:
            self._clock = choose_clock(self._columns, rows, options.time_unit, remarks)

    def read(self, rows: Iterable[Row]) -> Iterator[LoggedFrame]:
        layout, remarks, clock = self._layout, self._remarks, self._clock
        for number, cells in rows:
            if not any(cells) or cells == layout.heading_row:
                continue
            try:
                if number == self._cut_line:
                    raise Unreadable("its start is missing")
                frame = layout.reader.frame(cells, number)
            except NotTraffic as kind:
                remarks.leave_out(str(kind))
                self._follow_counter(cells, number)
            except Unreadable as error:
                if not _COMMENT.match(cells[0]):
                    why = "a title" if number < self._last_title else str(error)
                    remarks.skip(number, " ".join(cells), why)
            else:
                self._follow_counter(cells, number)
                if clock:
                    frame.time = clock.seconds(cells)
                yield frame
        if clock and clock.clock.wraps:
            event = "passes midnight or the hour" if isinstance(clock.clock, WallClock) else "wraps"
            remarks.note(f"The clock {event}, and time was counted on from there.")

    def _follow_counter(self, cells: Cells, number: int) -> None:
        if not self._counter_base:
            return
        count = count_in(cell(cells, self._columns.at[Role.COUNTER]), self._counter_base)
        expected, self._expected_count = self._expected_count, None if count is None else count + 1
        if count is None or expected in (None, count):
            return
        if expected and not (count <= 1 and expected - 1 in _COUNTER_ENDS):
            where = f"{self._remarks.place} {number}"
            self._remarks.lose(
                f"The row counter goes from {expected - 1} to {count} in {where}", "counter"
            )

    def _state_columns(self, frames: Sequence[LoggedFrame]) -> None:
        columns, remarks = self._columns, self._remarks
        labels = {role: columns.label(index) for role, index in columns.at.items()}
        if len(columns.data) > 1:
            labels[Role.DATA] += " onwards"
        listed = ", ".join(f"{role} {labels[role]}" for role in Role if role in labels)
        remarks.note(f"Columns: {listed}; --columns overrides that.")
        for guess in self._layout.reader.guesses:
            remarks.note(guess)
        lengths = [len(frame.data) for frame in frames if not frame.remote]
        if Role.LENGTH not in columns.at and lengths.count(8) >= 0.99 * len(lengths):
            remarks.evidence.lengths_known = False
            remarks.note(
                "There is no length column and frames have 8 bytes, so no length is judged."
            )


def _starts_cut(rows: Sequence[Cells]) -> bool:
    """Whether the first row lacks the start of a cell that has one width in all the others."""
    first, widths = rows[0][0], {len(row[0]) for row in rows[1:200]}
    is_zero = first in ("0", "0.0")
    return len(rows) > 5 and len(widths) == 1 and len(first) < min(widths) - 1 and not is_zero
