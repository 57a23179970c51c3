"""A capture: a file's records as a stream, and what reading them took for granted."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from conformance.core import registry
from conformance.core.errors import UserError
from conformance.core.timing import Evidence
from conformance.core.trace import Record

_HEAD_SIZE = 65536


@dataclass
class Capture:
    records: Iterator[Record]
    """Times count from the first record."""
    evidence: Evidence
    """Final only when the records are exhausted."""
    notes: list[str] = field(default_factory=list)
    """Each guess and each skipped line. Also final only at the end."""


@dataclass(frozen=True)
class Source:
    path: Path
    head: bytes
    """The first bytes, to tell the format by."""
    name: str
    """What the user called it, for messages."""


class Reader(ABC):
    @abstractmethod
    def confidence(self, source: Source) -> int:
        """From 0 (not this format) to 100 (certainly)."""

    @abstractmethod
    def read(self, source: Source) -> Capture:
        """Raises `UserError`, now or from the records, for a file that cannot be read."""


def open_capture(path: Path) -> Capture:
    try:
        with path.open("rb") as file:
            source = Source(path, file.read(_HEAD_SIZE), str(path))
    except OSError as error:
        raise UserError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    if not source.head.strip():
        raise UserError(f"{path}: the file is empty. Record the traffic again.")
    readers: list[Reader] = [registry.load("reader", name) for name in registry.names("reader")]
    confidence, reader = max(
        ((reader.confidence(source), reader) for reader in readers), key=lambda each: each[0]
    )
    if not confidence:
        raise UserError(
            f"{path}: not a capture in a format that bmscheck reads. "
            "Export it as candump, ASC, BLF or TRC."
        )
    return reader.read(source)
