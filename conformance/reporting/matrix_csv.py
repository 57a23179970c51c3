"""The compliance matrix for a spreadsheet."""

import csv
import io

from conformance.reporting.record import RunRecord

_COLUMNS = ("id", "protocol", "role", "clause", "level", "text", "verdict", "message")
_BYTE_ORDER_MARK = "\ufeff"


def matrix_csv(record: RunRecord) -> str:
    """With a byte-order mark, without which Excel does not take it for UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*_COLUMNS, "waived", "measurements", "cases"])
    for each in record.requirements:
        measured = "; ".join(f"{m.name}: {m.value:g} {m.unit}" for m in each.measurements)
        cells = [str(getattr(each, column)) for column in _COLUMNS]
        cells += ["yes" if each.waived else "", measured, " ".join(each.cases)]
        writer.writerow(map(_never_a_formula, cells))
    return _BYTE_ORDER_MARK + text.getvalue()


def _never_a_formula(cell: str) -> str:
    cell = cell.replace("\0", "\\x00")
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
