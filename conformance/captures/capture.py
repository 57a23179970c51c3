"""A capture: a file's records as a stream, and what reading them took for granted."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from conformance.captures.options import NO_OPTIONS, ReadingOptions
from conformance.captures.spool import STANDARD_INPUT, plain_file
from conformance.core import registry
from conformance.core.errors import UserError
from conformance.core.timing import Evidence
from conformance.core.trace import Record

_HEAD_SIZE = 65536
_CERTAIN = 100


class Doubt(NamedTuple):
    """Something wrong with a record that matters only if the record is the protocol's."""

    record: Record
    consequence: Callable[[], None]


@dataclass
class Capture:
    records: Iterator[Record]
    """Times count from the first record."""
    evidence: Evidence
    """Final only when the records are exhausted."""
    notes: list[str] = field(default_factory=list)
    """Each guess and each skipped line. Also final only at the end."""
    doubts: list[Doubt] = field(default_factory=list)
    """Grows as records are read. Whoever knows the protocol takes them out."""
    noun: str = "frame"
    """What a report calls one record."""


@dataclass(frozen=True)
class Source:
    path: Path
    head: bytes
    """The first bytes, to tell the format by."""
    name: str
    """What the user called it, for messages."""
    options: ReadingOptions = NO_OPTIONS


class Reader(ABC):
    @abstractmethod
    def confidence(self, source: Source) -> int:
        """From 0 (not this format) to 100 (certainly)."""

    @abstractmethod
    def read(self, source: Source) -> Capture:
        """Raises `UserError`, now or from the records, for a file that cannot be read."""


def name_of(path: Path) -> str:
    return "standard input" if path == STANDARD_INPUT else str(path)


def open_capture(path: Path, options: ReadingOptions = NO_OPTIONS) -> Capture:
    name, notes = name_of(path), list[str]()
    try:
        path = plain_file(path, name, notes)
        with path.open("rb") as file:
            source = Source(path, file.read(_HEAD_SIZE), name, options)
    except OSError as error:
        raise UserError(f"{name}: cannot be read: {error.strerror}. Check the path.") from None
    if len(source.head) < _HEAD_SIZE and not source.head.strip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe"):
        raise UserError(f"{name}: the file is empty. Save it again.")
    capture = _reader_for(source).read(source)
    capture.notes.extend(notes)
    return capture


def _reader_for(source: Source) -> Reader:
    best: Reader | None = None
    highest = 0
    for name in registry.names("reader"):
        reader: Reader = registry.load("reader", name)
        if (confidence := reader.confidence(source)) > highest:
            best, highest = reader, confidence
        if highest >= _CERTAIN:
            break
    if best is None:
        raise UserError(
            f"{source.name}: not a capture in a format that bmscheck reads. Export CAN traffic as "
            "candump, ASC, BLF, TRC, MF4, or a table with one frame a row. If it is such a table, "
            "name its columns, as in --columns time=1,id=2,data=3."
        )
    return best
