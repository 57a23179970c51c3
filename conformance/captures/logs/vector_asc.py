"""Vector's ASC text log.

python-can's reader gives no line numbers, drops lines silently and ignores relative timestamps.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from conformance.captures.logged_frame import (
    ERROR_FRAMES,
    LARGEST_STANDARD,
    LoggedFrame,
    Unreadable,
    check_frame,
    why_unreadable,
)
from conformance.captures.remarks import Remarks
from conformance.captures.text_file import TextFile

_BASE = re.compile(r"\s*base\s+(hex|dec)\b(?:\s+timestamps\s+(absolute|relative))?", re.I)
_EVENT = re.compile(r"\s*(-?\d+[.,]\d+)\s+(.*)")
_CLASSIC = re.compile(r"(\d+)\s+(\S+)\s+(?:Rx|Tx)\s+([dr])\b(.*)", re.I)
_FD = re.compile(
    r"CANFD\s+(\d+)\s+(?:Rx|Tx)\s+(\S+)\s+(?:[a-z_]\S*\s+)?[01]\s+[01]\s+\w+\s+(\d+)\b(.*)", re.I
)
_NUMERIC_ID = re.compile(r"\bID\s*=\s*(\d+x?)", re.I)
_HEADING = re.compile(r"\s*(date\s|(no )?internal events|(begin|end) trigger|//|$)", re.I)
_HARMLESS = re.compile(
    r"start (of|der) me|(CAN\s+)?\d+\s+(Statisti|Status)|.*\bTxRq\b|SV:|log (direct|trigger)"
    r"|(\d+\s+)?J1939TP|L(i|\d+)\s|ETH\s|\w+\s*:=",
    re.I,
)
_FD_REMOTE_FLAG = 0x10


def recognises(lines: Sequence[str]) -> bool:
    if any(_BASE.match(line) for line in lines[:20]):
        return True
    events = [event[2] for line in lines[:100] if (event := _EVENT.match(line))]
    found = sum(bool(_CLASSIC.match(event) or _FD.match(event)) for event in events)
    return found * 2 > len(lines[:100])


def frames(text: TextFile, remarks: Remarks) -> Iterator[LoggedFrame]:
    base, relative, time = 16, False, 0.0
    for number, line in text.lines():
        if not (event := _EVENT.match(line)):
            if heading := _BASE.match(line):
                base = 16 if heading[1].lower() == "hex" else 10
                relative = (heading[2] or "").lower() == "relative" and _goes_back(text)
                if relative:
                    remarks.note("Each timestamp was read as the time since the line before.")
            elif not _HEADING.match(line):
                remarks.skip(number, line)
            continue
        time = float(event[1].replace(",", ".")) + (time if relative else 0)
        try:
            yield _frame(event[2], base, time, number)
        except (ValueError, IndexError) as error:
            if re.search("overrun|overflow|lost", line, re.I):
                remarks.lose(f"The logger reports lost frames in line {number}", "dropped")
            elif "errorframe" in line.lower():
                remarks.leave_out(ERROR_FRAMES)
            elif not _HARMLESS.match(event[2]):
                remarks.skip(number, line, why_unreadable(error))


def _goes_back(text: TextFile) -> bool:
    """Some converters write "relative" over times that count from the start."""
    events = [_EVENT.match(line) for line in text.first_lines()]
    times = [float(event[1].replace(",", ".")) for event in events if event]
    steps = [after - before for before, after in pairwise(times)]
    return sum(step <= 0 for step in steps) * 10 > len(steps) and (
        min(steps) < 0 or len(set(times)) <= 2
    )


def _frame(event: str, base: int, time: float, number: int) -> LoggedFrame:
    if match := _CLASSIC.match(event):
        channel, label, kind, rest = match.groups()
        remote, words = kind.lower() == "r", rest.split()
        length = 0 if remote else min(8, int(words.pop(0), base))
    elif match := _FD.match(event):
        channel, label, count, rest = match.groups()
        length, words = int(count), rest.split()
        remote = not length and len(words) > 2 and bool(int(words[2], 16) & _FD_REMOTE_FLAG)
    else:
        raise Unreadable("not a frame")
    if any(len(word) < 2 for word in words[:length][-1:]) and base == 16 and len(words[0]) == 2:
        raise Unreadable("half a byte is missing")
    data = bytes(int(word, base) for word in words[:length])
    # With a database attached the label is a name, and the number follows the data.
    if numeric := _NUMERIC_ID.search(rest):
        label, base = numeric[1], 10
    identifier = int(label.rstrip("xX"), base)
    extended = label[-1] in "xX" or identifier > LARGEST_STANDARD
    check_frame(identifier, extended, data, length)
    return LoggedFrame(identifier, data, extended, remote, time, number, channel)
