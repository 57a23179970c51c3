"""The forms in which decode prints a message: text, JSON Lines and CSV."""

import csv
import io
import json
import re
from typing import Any

from conformance.core.text import printable
from conformance.core.trace import Event, hex_bytes, plain

CSV_HEADING = "time,line,sender,message,field,value,unit,meaning"
_QUANTITY = re.compile(r"-?\d+(?:\.\d+)? (\S+)")
# Where ";" is the list separator, a spreadsheet starts a cell after it, quoted or not.
_FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[-=+@\uff0d\uff1d\uff0b\uff20])")


def text_line(event: Event) -> str:
    fields = " ".join(f"{name}={text}" for name, text in event.shown_fields().items())
    head = f"{event.time:11.6f}  {event.route:8}  {event.sender:8} {event.name:8}"
    return _one_line(f"{head} {fields or hex_bytes(event.data)}")


def json_line(event: Event) -> str:
    return json.dumps(
        {
            "time": event.time,
            "message": event.name,
            "fields": plain(event.fields),
            "sender": event.sender,
            "line": event.line,
            "data": plain(event.data),
        }
    )


def csv_lines(event: Event) -> str:
    """One row a field, since messages share no columns and a filter then gives any one curve."""
    shown, rows = event.shown_fields(), []
    for name, value in event.fields.items():
        text = shown.get(name, "")
        quantity = _QUANTITY.fullmatch(text) if isinstance(value, int | float) else None
        coded = isinstance(value, int) and not quantity and text != str(value)
        rows.append([name, value, quantity[1] if quantity else "", text if coded else ""])
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    for row in rows or [["data", event.data, "", event.route]]:
        cells = map(_cell, [event.line, event.sender, event.name, *row])
        writer.writerow([f"{event.time:.6f}", *cells])
    return out.getvalue().removesuffix("\n")


def _cell(value: Any) -> object:
    if value is None or isinstance(value, int | float):
        return value
    if isinstance(value, bytes):
        # With spaces, a spreadsheet does not take the digits for a number.
        return hex_bytes(value)
    value = plain(value)
    text = value if isinstance(value, str) else json.dumps(value)
    return _FORMULA_START.sub(r"\1'", _one_line(text))


def _one_line(text: str) -> str:
    return printable(text).replace("\n", "\\n")
