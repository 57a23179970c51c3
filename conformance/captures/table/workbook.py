"""The rows of xls, xlsx and ods workbooks, as text."""

import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import TYPE_CHECKING

from conformance.captures.capture import Source
from conformance.captures.table.rows import Row
from conformance.core.errors import UserError

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

LARGEST_WORKBOOK = 256 * 2**20
"""Unpacked. A sheet is held in memory whole, unlike text."""
MOST_CELLS = 20_000_000
_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
_CELL_ADDRESS = re.compile(rb"""[<:]c [^<>]*?\br=["']([A-Z]{1,3})(\d{1,9})["']""")
_LARGEST_EXACT = 1e15


def is_workbook(source: Source) -> bool:
    return source.head.startswith(_SIGNATURES)


def sheets(source: Source) -> Iterator[tuple[str, Iterator[Row]]]:
    try:
        from python_calamine import CalamineWorkbook
    except ImportError:
        raise UserError(
            f'{source.name}: workbooks need the extra "captures": pip install ".[captures]". '
            "Or save the sheet as CSV."
        ) from None
    try:
        _check_size(source)
        # From a file object the format is told by content; from a path, by the extension.
        with source.path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        for name in workbook.sheet_names:
            yield name, _rows(workbook.get_sheet_by_name(name))
    except (UserError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # A panic in the library is not an Exception.
        raise UserError(
            f"{source.name}: cannot be opened as a workbook ({error}). "
            "Save it again, without a password, as xlsx or CSV."
        ) from None


def _check_size(source: Source) -> None:
    size, cells = source.path.stat().st_size, 0
    if zipfile.is_zipfile(source.path) and source.head.startswith(b"PK"):
        with zipfile.ZipFile(source.path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if size <= LARGEST_WORKBOOK:
                parts = [name for name in archive.namelist() if "worksheets/" in name]
                cells = max((_area(archive, name) for name in parts), default=0)
    if size > LARGEST_WORKBOOK or cells > MOST_CELLS:
        raise UserError(
            f"{source.name}: a workbook may hold {LARGEST_WORKBOOK // 2**20} MiB unpacked, and a "
            f"sheet may span {MOST_CELLS:,} cells. Save the sheet as CSV, which has no limit."
        )


def _area(archive: zipfile.ZipFile, name: str) -> int:
    """One stray cell in a far corner makes the library allocate the whole rectangle."""
    height, letters, rest = 0, {b"A"}, b""
    with archive.open(name) as part:
        while block := part.read(2**20):
            addresses = _CELL_ADDRESS.findall(rest + block)
            letters.update(column for column, _ in addresses)
            height = max([height, *(int(row) for _, row in addresses)])
            rest = block[-200:]
    last = max(letters, key=lambda column: (len(column), column))
    return height * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))


def _rows(sheet: "CalamineSheet") -> Iterator[Row]:
    if sheet.start is None:
        return
    margin = [""] * sheet.start[1]
    for number, values in enumerate(sheet.iter_rows(), 1):
        cells = [_text(value) for value in values]
        if any(cells):
            yield Row(number, margin + cells)


def _text(value: object) -> str:
    if isinstance(value, float):
        # Beyond 15 digits the number is no longer what was typed, and must not pass for data.
        exact = value.is_integer() and abs(value) < _LARGEST_EXACT
        return str(int(value)) if exact else f"{value:.16e}" if value.is_integer() else repr(value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:09.6f}"
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    return str(value).strip()
