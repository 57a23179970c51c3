"""CAN traffic saved as a table: text with any separator, or a workbook."""

from collections.abc import Iterator
from itertools import chain, islice

from conformance.captures.capture import Capture, Reader, Source
from conformance.captures.frame_stream import can_capture
from conformance.captures.remarks import Remarks
from conformance.captures.table import workbook
from conformance.captures.table.columns import NoTable
from conformance.captures.table.frames import TableFrames
from conformance.captures.table.layout import Layout, find_layout, text_layout
from conformance.captures.table.rows import Row
from conformance.captures.table.words import Role
from conformance.captures.text_file import TextFile
from conformance.core.errors import UserError, suggest

_SAMPLE = 3000
_ROWS_TO_RECOGNISE = 200

Table = tuple[Layout, list[Row], Iterator[Row]]
"""The layout, the rows that it was found from, and the rest."""


class CanTableReader(Reader):
    def confidence(self, source: Source) -> int:
        if source.options.columns or workbook.is_workbook(source):
            return 90
        try:
            text_layout(TextFile(source).first_lines()[:_ROWS_TO_RECOGNISE], source.options)
        except NoTable as failure:
            # Headings name identifiers: enough to say what is wrong, unless another reader is sure.
            return 15 * failure.looks_like_one
        return 50

    def read(self, source: Source) -> Capture:
        text = None
        try:
            if workbook.is_workbook(source):
                remarks = Remarks("row")
                layout, sample, rest = _sheet_table(source, remarks)
            else:
                text, remarks = TextFile(source), Remarks()
                layout, sample, rest = _text_table(source, text.lines())
                if not text.encoding.startswith("utf"):
                    remarks.note(f"Text: {text.encoding}; --encoding overrides that.")
        except NoTable as failure:
            raise UserError(
                f"{source.name}: cannot be read as a table of CAN frames: {failure}. Name the "
                "columns by number or heading, as in --columns time=1,id=2,data=3."
            ) from None
        frames = TableFrames(layout, sample, source.options, remarks).read(chain(sample, rest))
        states_lengths = Role.LENGTH in layout.reader.columns.at
        return can_capture(source, frames, remarks, None if states_lengths else text)


def _text_table(source: Source, lines: Iterator[tuple[int, str]]) -> Table:
    filled = ((number, line) for number, line in lines if line.strip())
    sample = list(islice(filled, _SAMPLE))
    split, layout = text_layout([line for _, line in sample], source.options)
    rest = (Row(number, split(line)) for number, line in filled)
    return layout, [Row(number, split(line)) for number, line in sample], rest


def _sheet_table(source: Source, remarks: Remarks) -> Table:
    wanted = source.options.sheet
    tables: dict[str, Table] = {}
    names, failures = [], [NoTable("it has no rows")]
    for name, rows in workbook.sheets(source):
        names.append(name)
        if wanted and wanted.lower() != name.lower():
            continue
        sample = list(islice(rows, _SAMPLE))
        try:
            if any(sum(map(bool, row.cells)) > 1 for row in sample):
                tables[name] = find_layout([r.cells for r in sample], source.options), sample, rows
            elif sample:
                # Lines of text, pasted into one column.
                lines = ((row.number, "".join(row.cells)) for row in chain(sample, rows))
                tables[name] = _text_table(source, lines)
        except NoTable as failure:
            failures.insert(0, failure)
    if wanted and wanted.lower() not in map(str.lower, names):
        raise UserError(f"{source.name}: has no sheet '{wanted}'. {suggest(wanted, names)}")
    if not tables:
        raise max(failures, key=lambda failure: failure.looks_like_one)
    if len(tables) > 1:
        raise UserError(
            f"{source.name}: the sheets {', '.join(tables)} all hold frames. Choose with --sheet."
        )
    name, table = tables.popitem()
    if len(names) > 1:
        remarks.note(f"Sheet: {name}.")
    return table


READER = CanTableReader()
