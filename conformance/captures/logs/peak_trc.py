"""PEAK's TRC text log, versions 1.0 to 2.1.

python-can's reader gives no line numbers, lacks version 1.2 and does not notice a cut line.
"""

import re
from collections.abc import Iterator, Sequence

from conformance.captures.logged_frame import (
    ERROR_FRAMES,
    FD_LENGTHS,
    LoggedFrame,
    Unreadable,
    check_frame,
    why_unreadable,
)
from conformance.captures.remarks import Remarks
from conformance.captures.text_file import TextFile

# The letters of $COLUMNS: number, offset, type, bus, identifier, direction, reserved, length
# code, length, data. In version 1 the direction stands where other rows have their type.
_COLUMNS = {
    "1.0": "NOILD",
    "1.1": "NOTILD",
    "1.2": "NOBTILD",
    "1.3": "NOBTIRLD",
    "2.0": "NOTIdlD",
    "2.1": "NOTBIdRLD",
}
_SETTING = re.compile(r";\s*\$(FILEVERSION|COLUMNS)\s*=\s*(\S+)", re.I)
_FIRST_VERSION_ROW = re.compile(r"\s*\d+\)\s+\d+\s+[0-9A-F]{4,8}\s+\d\b", re.I)
_CLASSIC_TYPES = {"DT", "RR", "RX", "TX"}
_FD_TYPES = {"FD", "FB", "FE", "BI"}
_ERROR_TYPES = {"ER", "ERROR"}
_STATUS_TYPES = {"ST", "WARNG"}
_OTHER_TYPES = {"EC", "EV"}
_STATUS_IDENTIFIER = "FFFFFFFF"
_OVERRUN_BITS = 0x42


def recognises(lines: Sequence[str]) -> bool:
    return any(_SETTING.match(line.strip()) for line in lines[:20]) or (
        bool(lines)
        and lines[0].startswith(";")
        and any(_FIRST_VERSION_ROW.match(line) for line in lines[:50])
    )


def frames(text: TextFile, remarks: Remarks) -> Iterator[LoggedFrame]:
    columns, expected = _COLUMNS["1.0"], 0
    for number, line in text.lines():
        if setting := _SETTING.match(line.strip()):
            name, value = setting.groups()
            columns = (
                value.replace(",", "") if name.upper() == "COLUMNS" else _COLUMNS.get(value, "")
            )
        if not line.strip() or line.lstrip().startswith(";"):
            continue
        words = line.split()
        cells = dict(zip(columns.removesuffix("D"), words, strict=False))
        if (count := cells.get("N", "").rstrip(")")).isdecimal() and len(count) < 20:
            if expected and int(count) != expected:
                remarks.lose(f"The message number jumps in line {number}", "counter")
            expected = int(count) + 1
        kind = cells.get("T", "DT").upper()
        try:
            if kind in _ERROR_TYPES or "ERROR" in words:
                remarks.leave_out(ERROR_FRAMES)
            elif kind in _STATUS_TYPES or cells.get("I") == _STATUS_IDENTIFIER:
                status = [word for word in words[3:] if re.fullmatch("[0-9A-F]{2}", word)]
                if status and int(status[-1], 16) & _OVERRUN_BITS:
                    remarks.lose(f"The adapter reports an overrun in line {number}", "dropped")
            elif kind not in _OTHER_TYPES:
                yield _frame(cells, kind, words[len(cells) :], number)
        except (ValueError, LookupError) as error:
            remarks.skip(number, line, why_unreadable(error))


def _frame(cells: dict[str, str], kind: str, words: list[str], number: int) -> LoggedFrame:
    if kind not in _CLASSIC_TYPES | _FD_TYPES:
        raise Unreadable("not a frame")
    if "l" in cells:
        length = int(cells["l"])
    else:
        length = FD_LENGTHS[int(cells["L"])] if kind in _FD_TYPES else min(8, int(cells["L"]))
    remote = kind == "RR" or words[:1] == ["RTR"]
    data = b"" if remote else bytes.fromhex(" ".join(words))
    identifier, extended = int(cells["I"], 16), len(cells["I"]) > 4
    check_frame(identifier, extended, data, None if remote else length)
    time = float(cells["O"].replace(",", ".")) / 1000
    return LoggedFrame(identifier, data, extended, remote, time, number, cells.get("B", ""))
