"""Chooses a table's clock, and reads each row's time from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from conformance.captures.logged_frame import UNTIMED
from conformance.captures.remarks import Remarks
from conformance.captures.table import time_unit
from conformance.captures.table.clock_text import DATE, Counter, WallClock, is_time_of_day
from conformance.captures.table.columns import Cells, Columns, cell, column, counter_base, mostly
from conformance.captures.table.words import Role, Trait, base_in, role_of, traits_of, unit_in
from conformance.captures.timeline import are_gaps

_ADAPTER_TICK = 1e-4
"""What the drivers of ZLG's adapters, and of their many copies, count in."""
_ADAPTER_HEADINGS = ("时间标识", "時間標識")
_SAVVYCAN_HEADINGS = ["time stamp", "id", "extended"]


@dataclass
class TimeColumn:
    columns: Columns
    index: int
    clock: WallClock | Counter
    date_index: int | None = None
    unit: float = 1.0
    received_only: bool = False
    """Sent rows are on another clock, or on none."""
    gaps: bool = False
    _total: float = 0.0

    def text(self, row: Cells) -> str:
        date = "" if self.date_index is None else cell(row, self.date_index) + " "
        half = cell(row, self.index + 1)
        return date + cell(row, self.index) + (half if half.upper() in ("AM", "PM") else "")

    def seconds(self, row: Cells) -> float:
        if self.received_only and _is_sent(self.columns, row):
            return UNTIMED
        value = self.clock.read(self.text(row)) * self.unit
        if self.gaps and value == value:
            value = self._total = self._total + value
        return value

    def survey(self, rows: Sequence[Cells]) -> list[float]:
        """The times of these rows, leaving the clock as it was."""
        values = [self.seconds(row) for row in rows]
        self.clock.restart()
        self._total = 0.0
        return values


def _is_sent(columns: Columns, row: Cells) -> bool:
    return any(Trait.SENT in traits_of(cell(row, index)) for index in columns.words)


def choose_clock(
    columns: Columns, rows: Sequence[Cells], unit: float | None, remarks: Remarks
) -> TimeColumn | None:
    candidates = _candidates(columns, rows)
    walls = [each for each in candidates if isinstance(each.clock, WallClock)]
    counters = [each for each in candidates if isinstance(each.clock, Counter)]
    wall = max(walls, key=lambda each: len(set(each.survey(rows))), default=None)
    if unit and counters:
        counters[0].gaps = _holds_gaps(counters[0], rows)
        counters[0].unit = unit
        return _stated(counters[0], f"in {time_unit.unit_name(unit)}, as --time-unit says", remarks)
    if wall:
        seconds = wall.survey(rows)
        for counter in counters:
            counts = counter.survey(rows)
            finer = len(set(counts)) >= len(set(seconds))
            if finer and (found := time_unit.unit_beside(counts, seconds)):
                counter.unit = found
                how = f"in {time_unit.unit_name(found)}, by the clock in column {wall.index + 1}"
                return _stated(counter, how, remarks)
        # A spreadsheet may have flattened the wall clock and spared the counter.
        if not counters or len({each for each in seconds if each == each}) > 1:
            return _stated(wall, "a time of day", remarks)
    if not counters:
        remarks.stop_clock(
            "No column holds times to the second or better",
            "If one does, name it with --columns time=N.",
        )
        return None
    return _with_unit(min(counters, key=lambda each: _holds_gaps(each, rows)), rows, remarks)


def _candidates(columns: Columns, rows: Sequence[Cells]) -> list[TimeColumn]:
    if Role.TIME in columns.refused:
        return []
    chosen = Role.TIME in columns.at
    found = []
    for index in [columns.at[Role.TIME]] if chosen else columns.free(rows):
        values, heading = column(rows, index), columns.heading(index)
        titled = chosen or role_of(heading) is Role.TIME
        if mostly(is_time_of_day, values, 0.3):
            dated = index > 0 and mostly(DATE.fullmatch, column(rows, index - 1))
            candidate = TimeColumn(columns, index, WallClock([]), index - 1 if dated else None)
            candidate.clock = WallClock([candidate.text(row) for row in rows])
        elif (titled or not counter_base(values)) and not mostly(DATE.fullmatch, values):
            candidate = TimeColumn(columns, index, Counter(values, base_in(heading)))
        else:
            continue
        candidate.received_only = _sent_rows_differ(candidate, rows)
        times = [time for time in candidate.survey(rows) if time == time]
        steps = [after - before for before, after in pairwise(times)]
        rises, falls = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
        looks_like_time = isinstance(candidate.clock, WallClock) or (
            not heading and len(times) * 2 > len(rows) and rises > max(1, 9 * falls)
        )
        if times and (titled or looks_like_time):
            found.append(candidate)
    return found


def _sent_rows_differ(candidate: TimeColumn, rows: Sequence[Cells]) -> bool:
    sent = [_is_sent(candidate.columns, row) for row in rows]
    if all(sent) or not any(sent) or _holds_gaps(candidate, rows):
        return False
    times = [each for each in zip(sent, candidate.survey(rows), strict=True) if each[1] == each[1]]
    received = [time for is_sent, time in times if not is_sent]
    steps = sorted(after - before for before, after in pairwise(received) if after > before)
    if not steps:
        return False
    falls = [a - b for (was, a), (now, b) in pairwise(times) if was != now and b < a]
    return any(fall > 20 * steps[len(steps) * 3 // 4] for fall in falls)


def _holds_gaps(candidate: TimeColumn, rows: Sequence[Cells]) -> bool:
    if isinstance(candidate.clock, WallClock):
        return False
    identifiers = map(hash, column(rows, candidate.columns.at[Role.ID]))
    return are_gaps(list(zip(identifiers, candidate.survey(rows), strict=True)))


def _with_unit(counter: TimeColumn, rows: Sequence[Cells], remarks: Remarks) -> TimeColumn | None:
    assert isinstance(counter.clock, Counter)
    columns, fractions = counter.columns, counter.clock.has_fractions
    counts = counter.survey(rows)
    counter.gaps = _holds_gaps(counter, rows)
    identifiers = column(rows, columns.at[Role.ID])
    series = zip(identifiers, accumulate(counts) if counter.gaps else counts, strict=True)
    times = [each for each in series if each[1] == each[1]]
    if len({time for _, time in times}) == 1:
        return counter
    period = time_unit.typical_period(times)
    heading = columns.heading(counter.index)
    written = unit_in(counter.clock.written_unit) or unit_in(heading)
    usual = None
    if [each.lower() for each in columns.headings[:3]] == _SAVVYCAN_HEADINGS:
        usual = 1.0 if fractions else 1e-6
    elif not fractions and (counter.clock.is_hex or heading.endswith(_ADAPTER_HEADINGS)):
        usual = _ADAPTER_TICK
    units = time_unit.believable_units(period, times[0][1], fractions=fractions)
    if written and time_unit.is_possible(written, period):
        units, why = [written], "as the file says"
    elif usual and time_unit.is_possible(usual, period) and (usual in units or not units):
        units, why = [usual], "as is usual for this kind of file"
    else:
        why = "guessed from how often frames recur"
        why += f", although the file says {time_unit.unit_name(written)}" if written else ""
    if len(units) != 1:
        either = " or ".join(map(time_unit.unit_name, units)) or "any unit"
        remarks.stop_clock(
            f"The times in column {columns.label(counter.index)} could be in {either}",
            "Name the unit with --time-unit.",
        )
        return None
    counter.unit = units[0]
    how = f"in {time_unit.unit_name(units[0])}, {why}; --time-unit overrides that"
    return _stated(counter, how, remarks)


def _stated(chosen: TimeColumn, how: str, remarks: Remarks) -> TimeColumn:
    remarks.note(f"Time: column {chosen.columns.label(chosen.index)}, {how}.")
    if chosen.gaps:
        remarks.note("Each timestamp was read as the time since the frame before.")
    if chosen.received_only:
        remarks.note("Sent rows are on another clock than received rows; theirs is not used.")
    return chosen
