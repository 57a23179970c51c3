"""CAN frames, and the bus as roles see it."""

from abc import abstractmethod
from collections.abc import Callable

from conformance.core.links import Link
from conformance.core.trace import Record


class Frame(Record):
    __slots__ = ("data", "extended", "identifier", "remote")
    trace_file = "trace.log"

    def __init__(
        self,
        identifier: int,
        data: bytes = b"",
        extended: bool = True,
        remote: bool = False,
        time: float = 0.0,
        line: int = 0,
        by_tester: bool = False,
    ) -> None:
        self.identifier = identifier
        self.data = data
        self.extended = extended
        self.remote = remote
        self.time = time
        self.line = line
        self.by_tester = by_tester

    def stamped(self, time: float, *, by_tester: bool) -> "Frame":
        return Frame(self.identifier, self.data, self.extended, self.remote, time, 0, by_tester)

    @property
    def label(self) -> str:
        return f"{self.identifier:08X}" if self.extended else f"{self.identifier:03X}"

    def trace_line(self, epoch: float) -> str:
        return f"({epoch + self.time:.6f}) can0 {self!r} {'T' if self.by_tester else 'R'}"

    def __repr__(self) -> str:
        return f"{self.label}#{'R' if self.remote else self.data.hex().upper()}"


class CanLink(Link):
    """Listeners hear every frame on the bus, those sent through this link included."""

    def __init__(self) -> None:
        super().__init__()
        self._listeners: tuple[Callable[[Frame], None], ...] = ()

    @abstractmethod
    def send(self, frame: Frame) -> None:
        """Queue a frame. Never blocks, and never calls a listener before it returns."""

    def listen(self, listener: Callable[[Frame], None]) -> None:
        self._listeners += (listener,)

    def unlisten(self, listener: Callable[[Frame], None]) -> None:
        self._listeners = tuple(each for each in self._listeners if each != listener)

    def deliver(self, frame: Frame) -> None:
        self.tap(frame)
        for listener in self._listeners:
            listener(frame)
