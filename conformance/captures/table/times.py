"""Chooses a table's clock, and reads each row's time from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from conformance.captures.logged_frame import UNTIMED
from conformance.captures.remarks import Remarks
from conformance.captures.table import time_unit
from conformance.captures.table.clock_text import DATE, TickCounter, WallClock, is_time_of_day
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
    clock: WallClock | TickCounter
    date_index: int | None = None
    unit: float = 1.0
    received_only: bool = False
    """Sent rows are on another clock, or on none."""
    gaps: bool = False
    _total: float = 0.0

    def text(self, row: Cells) -> str:
        if isinstance(self.clock, TickCounter):
            return cell(row, self.index)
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
    counters = [each for each in candidates if isinstance(each.clock, TickCounter)]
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
            wall.gaps = _holds_gaps(wall, rows)
            return _stated(wall, "a time of day", remarks)
    if not counters:
        remarks.stop_clock(
            "No column holds times to the second or better",
            "If one does, name it with --columns time=N.",
        )
        return None
    return _best_counter(counters, rows, remarks)


def _candidates(columns: Columns, rows: Sequence[Cells]) -> list[TimeColumn]:
    if Role.TIME in columns.refused:
        return []
    chosen = Role.TIME in columns.at
    found = []
    for index in [columns.at[Role.TIME]] if chosen else _possible_places(columns, rows):
        values, heading = column(rows, index), columns.heading(index)
        titled = chosen or (index >= 0 and role_of(heading) is Role.TIME)
        if mostly(is_time_of_day, values, 0.3):
            dated = index > 0 and mostly(DATE.fullmatch, column(rows, index - 1))
            candidate = TimeColumn(columns, index, WallClock([]), index - 1 if dated else None)
            candidate.clock = WallClock([candidate.text(row) for row in rows])
        elif (titled or not counter_base(values)) and not mostly(DATE.fullmatch, values):
            candidate = TimeColumn(columns, index, TickCounter(values, base_in(heading)))
        else:
            continue
        candidate.received_only = _sent_rows_differ(candidate, rows)
        times = [time for time in candidate.survey(rows) if time == time]
        steps = [after - before for before, after in pairwise(times)]
        rises, falls = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
        looks_like_time = isinstance(candidate.clock, WallClock) or (
            (index < 0 or not heading) and len(times) * 2 > len(rows) and rises > max(1, 9 * falls)
        )
        if times and (titled or looks_like_time):
            found.append(candidate)
    return found


def _possible_places(columns: Columns, rows: Sequence[Cells]) -> list[int]:
    """After bytes that are set apart by spaces, a cell keeps its place only from the right."""
    from_right = [
        index
        for index in (-1, -2, -3)
        if len(columns.data) > 1
        and all(len(row) + index >= columns.data.start for row in rows)
        and mostly(lambda value: "." in value or ":" in value, column(rows, index))
    ]
    free = columns.free(rows)
    if from_right and len(set(map(len, rows))) > 1:
        return [index for index in free if index < columns.data.start] + from_right
    return free + [index for index in from_right if len(rows[0]) + index not in free]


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
    identifiers = map(hash, column(rows, candidate.columns.at[Role.ID]))
    return are_gaps(list(zip(identifiers, candidate.survey(rows), strict=True)))


class _UnitGuess(NamedTuple):
    units: list[float]
    why: str
    strength: int


def _best_counter(
    counters: Sequence[TimeColumn], rows: Sequence[Cells], remarks: Remarks
) -> TimeColumn | None:
    guesses = [(each, _guess_unit(each, rows)) for each in counters]
    counter, guess = max(
        guesses, key=lambda each: (len(each[1].units) == 1, not each[0].gaps, each[1].strength)
    )
    if len(guess.units) != 1:
        either = " or ".join(map(time_unit.unit_name, guess.units)) or "any unit"
        remarks.stop_clock(
            f"The times in column {counter.columns.label(counter.index)} could be in {either}",
            "Name the unit with --time-unit.",
        )
        return None
    counter.unit = guess.units[0]
    how = f"in {time_unit.unit_name(counter.unit)}, {guess.why}; --time-unit overrides that"
    return _stated(counter, how, remarks) if guess.strength else counter


def _guess_unit(counter: TimeColumn, rows: Sequence[Cells]) -> _UnitGuess:
    assert isinstance(counter.clock, TickCounter)
    columns, fractions = counter.columns, counter.clock.has_fractions
    counter.gaps = _holds_gaps(counter, rows)
    series = zip(column(rows, columns.at[Role.ID]), counter.survey(rows), strict=True)
    times = [each for each in series if each[1] == each[1]]
    counts = [count for _, count in times]
    if len(set(counts)) == 1:
        return _UnitGuess([1.0], "constant", 0)
    periods = time_unit.periods_of(times)
    heading = columns.heading(counter.index)
    written = unit_in(counter.clock.written_unit) or unit_in(heading)
    if written and time_unit.is_possible(written, periods):
        return _UnitGuess([written], "as the file says", 3)
    units = time_unit.believable_units(periods, counts[0], fractions=fractions)
    usual = None
    if [each.lower() for each in columns.headings[:3]] == _SAVVYCAN_HEADINGS:
        usual = 1.0 if fractions else 1e-6
    elif not fractions and (counter.clock.is_hex or heading.endswith(_ADAPTER_HEADINGS)):
        usual = _ADAPTER_TICK
    if usual and time_unit.is_possible(usual, periods):
        if usual in units or not units:
            return _UnitGuess([usual], "as is usual for this kind of file", 2)
        return _UnitGuess([*units, usual], "", 1)
    if units == [1.0] and time_unit.is_time_of_day_in_digits(counts):
        return _UnitGuess([], "", 1)
    if len(units) == 1 and units[0] in (1.0, 1e-3) and time_unit.is_unix_time(counts[0], units[0]):
        return _UnitGuess(units, "since it reads as a Unix time", 3)
    why = "guessed from how often frames recur"
    why += f", although the file says {time_unit.unit_name(written)}" if written else ""
    return _UnitGuess(units, why, 1)


def _stated(chosen: TimeColumn, how: str, remarks: Remarks) -> TimeColumn:
    remarks.note(f"Time: column {chosen.columns.label(chosen.index)}, {how}.")
    if chosen.gaps:
        remarks.note("Each timestamp was read as the time since the frame before.")
    if chosen.received_only:
        remarks.note("Sent rows are on another clock than received rows; theirs is not used.")
    return chosen
