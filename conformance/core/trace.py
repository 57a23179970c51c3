"""A trace is a stream of records; a protocol's decoder turns them into events."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, ClassVar


class Record(ABC):
    """One thing that crossed a link: a CAN frame, some bytes, an HTTP request."""

    __slots__ = ("by_tester", "line", "time")
    trace_file: ClassVar[str]
    """The file in a run's folder that records of this kind are appended to."""

    time: float
    line: int
    """Where it stands in its capture or in the run's trace file; 0 if nowhere."""
    by_tester: bool

    @abstractmethod
    def trace_line(self, epoch: float) -> str:
        """One line of the trace file. `epoch` is the Unix time at which `time` was zero."""


class Event:
    """A message, as a rule or a case sees it. Its fields read as attributes."""

    __slots__ = ("_fields", "by_tester", "data", "line", "name", "receiver", "sender", "time")
    framing: ClassVar[bool] = False
    """True for what only carries messages, such as the frames of a transport protocol."""
    foreign: ClassVar[bool] = False
    """True for traffic that is none of the protocol's."""

    def __init__(
        self,
        record: Record,
        name: str,
        sender: str,
        receiver: str,
        data: bytes,
        fields: Mapping[str, Any] | None = None,
    ) -> None:
        self.time = record.time
        self.line = record.line
        self.by_tester = record.by_tester
        self.name = name
        self.sender = sender
        self.receiver = receiver
        self.data = data
        self._fields = fields

    @property
    def fields(self) -> Mapping[str, Any]:
        """Values in physical units, decoded on first use."""
        if self._fields is None:
            self._fields = self.decode()
        return self._fields

    def decode(self) -> Mapping[str, Any]:
        return {}

    @property
    def route(self) -> str:
        """The identifier, addresses or URL, as an engineer would look for them."""
        return ""

    def shown_fields(self) -> dict[str, str]:
        return {name: str(plain(value)) for name, value in self.fields.items()}

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and name in self.fields:
            return self.fields[name]
        raise AttributeError(f"{self.name} has no field {name!r}")

    def __repr__(self) -> str:
        return f"{self.name} [{hex_bytes(self.data)}]"


class Decoder(ABC):
    frames: int | None = None
    """How many frames it has found, where a record is not one frame."""

    @abstractmethod
    def feed(self, record: Record) -> Sequence[Event]:
        """The events that this record completes."""

    def finish(self) -> Sequence[Event]:
        """The events that only the end of the trace reveals."""
        return ()


def hex_bytes(data: bytes) -> str:
    return data.hex(" ").upper()


def plain(value: Any) -> Any:
    """A field's value as JSON can hold it."""
    if isinstance(value, bytes | bytearray):
        return value.hex().upper()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value
