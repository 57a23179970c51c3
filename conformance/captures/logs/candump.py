"""candump: its log file, and what it prints to the screen."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import chain, count, islice, repeat

from conformance.captures.logged_frame import (
    ERROR_FRAMES,
    LARGEST_STANDARD,
    UNTIMED,
    LoggedFrame,
    Unreadable,
    check_frame,
    why_unreadable,
)
from conformance.captures.remarks import Remarks
from conformance.captures.text_file import TextFile
from conformance.captures.timeline import are_gaps

_ERROR_FLAG = 0x20000000
_SAMPLE = 2000
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_LINE = re.compile(
    r"""
    (?:\(\s*(?P<time>\d+(?:[.,]\d+)?|\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?)\s*\)\s*)?
    (?:(?![\d.,:\[\]-]{3,}\s)(?P<channel>[^\s()#]+)\s+)??
    (?:[RT]X\s+[B-]\s+[E-]\s+)?
    (?P<identifier>[0-9A-F]{8}|[0-9A-F]{3})
    (?:
        \#(?:(?P<request>R)[0-8]?|(?:\#[0-9A-F])?(?P<packed>[0-9A-F.]*))(?:_[9A-F])?(?:\s+[RT])?
      | \s+(?:\[(?P<length>\d\d?)\]|\{(?P<code>[0-9A-F])\})
        (?:\s+(?P<remote>remote\ request)|(?P<spaced>(?:\s+[0-9A-F]{2})*))
        (?:\s+(?:'.*'|ERRORFRAME))?
    )
    """,
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_PLAIN_LINES = re.compile(
    r"(?:\(\d++\.\d++\) [A-Za-z][\w.-]*+ (?:[01][0-9A-Fa-f]{7}|[0-7][0-9A-Fa-f]{2})"
    r"#[0-9A-Fa-f]{0,16}+(?: [RT])?\n)++",
    re.ASCII,
)
_DROPPED = "DROPCOUNT:"


def recognises(lines: Sequence[str]) -> bool:
    sample = [_COLOUR.sub("", line).strip() for line in lines[:200] if not line.startswith("#")]
    frames = sum(bool(_LINE.fullmatch(line)) for line in sample)
    return frames > 0 and frames * 3 >= len(sample)


def frames(text: TextFile, remarks: Remarks) -> Iterator[LoggedFrame]:
    parsed = _parsed(text, remarks)
    # One frame first, so that a title above it is not taken for a gap in the traffic.
    sample = list(islice(parsed, 1))
    remarks.frames_began = True
    sample += islice(parsed, _SAMPLE)
    if are_gaps([(frame.identifier, frame.time) for frame in sample]):
        remarks.note("Each timestamp was read as the time since the frame before.")
        return _summed(chain(sample, parsed))
    return chain(sample, parsed)


def _summed(gaps: Iterator[LoggedFrame]) -> Iterator[LoggedFrame]:
    total = 0.0
    for frame in gaps:
        if frame.time >= 0:
            total = frame.time = total + frame.time
        yield frame


def _parsed(text: TextFile, remarks: Remarks) -> Iterator[LoggedFrame]:
    parser = _Parser(text, remarks)
    return chain.from_iterable(parser.frames(first, lines) for first, lines in text.blocks())


class _Parser:
    def __init__(self, text: TextFile, remarks: Remarks) -> None:
        self._text = text
        self._remarks = remarks
        self._in_error = self._timed = False

    def frames(self, first: int, lines: list[str]) -> Iterable[LoggedFrame]:
        if (plain := _plain_frames(first, lines)) is None:
            return filter(None, map(self._frame_in, count(first), lines))
        self._in_error, self._timed = False, True
        return plain

    def _frame_in(self, number: int, line: str) -> LoggedFrame | None:
        remarks, plain = self._remarks, _COLOUR.sub("", line).strip()
        if not plain or plain.startswith(("#", "//")) or (self._in_error and line.startswith("\t")):
            return None
        if plain.startswith(_DROPPED):
            remarks.lose(f"candump reports dropped frames in line {number}", "dropped")
            return None
        try:
            frame = _frame(plain, number)
            untimed = frame and frame.time != frame.time
            if untimed and (self._timed or _lost_its_start(self._text, number)):
                raise Unreadable("its start is missing")
        except ValueError as error:
            remarks.skip(number, line, why_unreadable(error))
            return None
        self._in_error = frame is None
        if frame is None:
            remarks.leave_out(ERROR_FRAMES)
        else:
            self._timed = frame.time == frame.time
        return frame


def _plain_frames(first: int, lines: list[str]) -> list[LoggedFrame] | None:
    """A column at a time, with no Python code run for each line. None unless all are plain."""
    block = "\n".join(lines) + "\n"
    if not _PLAIN_LINES.fullmatch(block):
        return None
    block = block.replace(" R\n", "\n").replace(" T\n", "\n")
    cells = (
        block[1:].replace(") ", " ").replace("\n(", " ").replace("#", " ").rstrip("\n").split(" ")
    )
    labels = cells[2::4]
    identifiers = {label: int(label, 16) for label in set(labels)}
    extended = {label: len(label) == 8 for label in identifiers}
    try:
        data = list(map(bytes.fromhex, cells[3::4]))
    except ValueError:
        return None
    columns = map(identifiers.__getitem__, labels), data, map(extended.__getitem__, labels)
    times = map(float, cells[::4])
    return list(map(LoggedFrame, *columns, repeat(False), times, count(first), cells[1::4]))


def _lost_its_start(text: TextFile, number: int) -> bool:
    """Whether this is a first line without the timestamp that the second has."""
    return number == 1 and any("(" in line[:3] for line in text.first_lines()[1:2])


def _frame(line: str, number: int) -> LoggedFrame | None:
    """None for an error frame."""
    match = _LINE.fullmatch(line)
    if not match:
        raise Unreadable("not a frame")
    identifier = int(match["identifier"], 16)
    if identifier >> 29 == _ERROR_FLAG >> 29:
        return None
    extended = len(match["identifier"]) == 8 or identifier > LARGEST_STANDARD
    if extended and len(match["identifier"]) == 3:
        raise Unreadable("the identifier is out of range")
    digits = (match["packed"] or match["spaced"] or "").replace(".", "")
    if match["packed"] and len(digits) % 2:
        raise Unreadable("half a byte is missing")
    data, remote = bytes.fromhex(digits), bool(match["request"] or match["remote"])
    length = int(match["length"]) if match["length"] else None
    if match["code"]:
        length = min(8, int(match["code"], 16))
    check_frame(identifier, extended, data, None if remote else length)
    time = _seconds(match["time"])
    return LoggedFrame(identifier, data, extended, remote, time, number, match["channel"] or "")


def _seconds(stamp: str | None) -> float:
    if stamp is None:
        return UNTIMED
    if ":" in stamp:
        return datetime.fromisoformat(stamp).replace(tzinfo=UTC).timestamp()
    return float(stamp.replace(",", "."))
