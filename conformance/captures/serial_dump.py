"""Serial captures: raw bytes, hex as people paste it, and the trace file of a run."""

import io
import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import cast

from conformance.captures.capture import Capture, Reader, Source
from conformance.captures.clock_survey import surveyed
from conformance.captures.hex_columns import offset_columns
from conformance.captures.hex_text import Line, read_line, split_time
from conformance.core import registry
from conformance.core.errors import UserError
from conformance.core.serial import Chunk, Direction
from conformance.core.text import marked_encoding
from conformance.core.timing import Clock, Evidence

_TRACE_LINE = re.compile(r"\s*\((\d+\.\d+)\) serial (sent|received|echo) +((?:[0-9A-F]{2} ?)+)\s*")
_CAN_LINE = re.compile(
    r"\b[0-9A-F]{3,8}#[0-9A-FR#]|\b(?:v|sl)?can\d+\b|\s\[\d\d?\]\s+[0-9A-F]{2}\s|\b[RT]x\s+[dr]\s+\d"
    r"|(?<![0-9A-F])(?:0x)?[01][0-9A-F]{7}[xh]?[\s,;]+(?:\S+[\s,;]+){0,4}0?[1-8][\s,;]+[0-9A-F]{2}\b",
    re.IGNORECASE,
)
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_OTHER_FORMATS = (
    *(b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"LOGG", b"MDF ", b"UnFinMF", b"SQLite"),
    *(b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"\x7fELF", b"\xd4\xc3\xb2\xa1", b"\n\r\r\n"),
)
_LINES_TO_TELL_BY = 300
_BLOCK = 4096
_HALF_A_DAY = 43200


class SerialDumpReader(Reader):
    def confidence(self, source: Source) -> int:
        if source.head.startswith(_OTHER_FORMATS):
            return 0
        encoding = _text_encoding(source.head)
        if encoding is None:
            return 90 if _is_recognised([Chunk(source.head[: 4 * _BLOCK])]) else 5
        lines = [line for line in _head_lines(source, encoding) if line.strip()]
        if any(map(_TRACE_LINE.fullmatch, lines[:5])):
            return 100
        lines = lines[:_LINES_TO_TELL_BY]
        if 2 * sum(bool(_CAN_LINE.search(line)) for line in lines) > len(lines):
            return 0
        chunks = list(_TextReading(lines).chunks(lines))
        if chunks and _is_recognised(chunks):
            return 90
        # With no frame in it, it is ours only if it is hardly anything but bytes.
        words = re.findall(r"\w+", "".join(lines))
        pairs = sum(bool(re.fullmatch("(0x)?[0-9A-Fa-f]{2}", word)) for word in words)
        return 8 if pairs > 0.85 * len(words) else 0

    def read(self, source: Source) -> Capture:
        evidence, notes = Evidence(Clock.HOST), list[str]()
        encoding = _text_encoding(source.head)
        if encoding is None:
            evidence.clock = Clock.NONE
            notes.append("Read as raw bytes, which have no timestamps, so no timing is judged.")
            return Capture(_raw_chunks(source), evidence, notes)
        reading = _TextReading(_head_lines(source, encoding))
        chunks = _text_chunks(source, encoding, reading, evidence, notes)
        if reading.time is None:
            evidence.clock = Clock.NONE
            notes.append("The lines have no timestamps, so no timing is judged.")
            return Capture(chunks, evidence, notes)
        return Capture(surveyed(chunks, evidence, notes), evidence, notes)


def _text_encoding(head: bytes) -> str | None:
    """None for raw bytes. Hex is ASCII in every code page, so a wrong guess only costs labels."""
    chinese = any(arrow.encode("gbk") in head for arrow in ("收←", "发→", "接收", "发送"))
    encoding = marked_encoding(head) or ("gbk" if chinese else "utf-8")
    text = head.decode(encoding, errors="replace").rstrip("\0")
    controls = len(_CONTROLS.findall(text))
    if controls > len(text) / 200 or 2 * sum(map(str.isascii, text[:_BLOCK])) < len(text[:_BLOCK]):
        return None
    return encoding


def _head_lines(source: Source, encoding: str) -> list[str]:
    return list(io.StringIO(source.head.decode(encoding, errors="replace"), newline=None))


def _is_recognised(chunks: list[Chunk]) -> bool:
    return any(protocol.recognise(chunks) for protocol in registry.protocols())


def _raw_chunks(source: Source) -> Iterator[Chunk]:
    with source.path.open("rb") as file:
        yield from map(Chunk, iter(partial(file.read, _BLOCK), b""))


def _text_chunks(
    source: Source, encoding: str, reading: "_TextReading", evidence: Evidence, notes: list[str]
) -> Iterator[Chunk]:
    found = False
    with source.path.open(encoding=encoding, errors="replace") as file:
        for chunk in reading.chunks(file):
            found = True
            evidence.lossy |= reading.lossy
            yield chunk
    evidence.lossy |= reading.lossy
    # No line is ever quoted: it could hold a password.
    spoilt = f"hex that cannot be read for certain ({reading.spoilt})"
    if not found:
        cause = spoilt if reading.spoilt.count else "no bytes"
        raise UserError(f"{source.name}: holds {cause}. Give each byte as two hex digits.")
    if reading.spoilt.count:
        notes.append(f"Left out {spoilt}, so a damaged frame proves nothing.")
    elif reading.lossy:
        notes.append("The offsets skip some rows, so a damaged frame proves nothing.")
    if reading.without_bytes.count:
        notes.append(f"Skipped text that holds no bytes ({reading.without_bytes}).")


class _Lines:
    """How many lines there were of one kind, and the first."""

    def __init__(self) -> None:
        self.count = self.first = 0

    def add(self, number: int) -> None:
        self.count += 1
        self.first = self.first or number

    def __str__(self) -> str:
        return f"{self.count} lines, first " * (self.count > 1) + f"line {self.first}"


class _TextReading:
    def __init__(self, head: list[str]) -> None:
        self._columns = offset_columns(head)
        self.spoilt = _Lines()
        self.without_bytes = _Lines()
        stamps = (split_time(line)[0] for line in head)
        self.time = next((each for each in stamps if each is not None), None)
        """The latest timestamp. Lines ahead of the first one share its time."""
        self._midnights = 0.0

    @property
    def lossy(self) -> bool:
        return bool(self.spoilt.count or (self._columns and self._columns.skipped_bytes))

    def chunks(self, lines: Iterable[str]) -> Iterator[Chunk]:
        direction: Direction = ""
        label = ""
        for number, written in enumerate(lines, 1):
            text = written.strip("\0\ufeff\x1a\r\n")
            if own := _TRACE_LINE.fullmatch(text):
                data, way = bytes.fromhex(own[3]), cast(Direction, own[2])
                yield Chunk(data, way, float(own[1]), number, whole=True)
                continue
            row = self._columns.read(text) if self._columns else None
            line = read_line(text) if row is None else Line(row)
            if line.unsure and line.label != label:
                line = Line(time=line.time)
            label = line.label if line.data else label
            # A line with neither an arrow nor a time continues the one before it.
            if line.direction or (line.data and line.time is not None):
                direction = line.direction
            self._advance(line.time)
            if line.spoilt:
                self.spoilt.add(number)
            elif line.data:
                yield Chunk(line.data, direction, self.time or 0.0, number)
            elif row is None and text.strip():
                self.without_bytes.add(number)

    def _advance(self, stamp: float | None) -> None:
        if stamp is not None:
            if self.time is not None and stamp + self._midnights < self.time - _HALF_A_DAY:
                self._midnights += 2 * _HALF_A_DAY
            self.time = stamp + self._midnights


READER = SerialDumpReader()
