"""Bytes on a serial line or a TCP connection, and the line as roles see it."""

import asyncio
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal

from conformance.core.framing import Framer, Piece, Shape
from conformance.core.links import Link
from conformance.core.trace import Decoder, Event, Record, hex_bytes

Direction = Literal["", "sent", "received", "echo"]
Mask = Callable[[bytes], bytes]
"""Hides the secrets in one piece. It sees the pieces of one direction, in order."""

_REMEMBERED_BYTES = 1024
_MOST_EARLY_ARRIVALS = 256


def unmasked(data: bytes) -> bytes:
    return data


class Chunk(Record):
    """Some bytes. Each direction is a stream of its own."""

    __slots__ = ("began", "data", "direction", "whole")
    trace_file = "serial.log"

    def __init__(
        self,
        data: bytes,
        direction: Direction = "",
        time: float = 0.0,
        line: int = 0,
        *,
        whole: bool = False,
        began: float | None = None,
    ) -> None:
        self.data = data
        self.direction = direction
        self.time = time
        self.line = line
        self.whole = whole
        """The tester's own link cut it: it is exactly one piece, and no byte of it was lost."""
        self.began = began
        """When its first byte arrived, where that is known."""
        self.by_tester = whole and direction != "received"

    def trace_line(self, epoch: float) -> str:
        return f"({epoch + self.time:.6f}) serial {self.direction:8} {hex_bytes(self.data)}"

    def __repr__(self) -> str:
        # A capture's bytes may hold a password.
        return f"<{len(self.data)} bytes>"


class SerialLink(Link):
    """Nothing is tapped or heard before `frame_with`, so no secret can pass unmasked."""

    def __init__(self) -> None:
        super().__init__()
        self.loop = asyncio.get_running_loop()
        self.listener: Callable[[Piece], None] = lambda piece: None
        """Hears each piece from the other end, unmasked."""
        self._shape: Shape | None = None
        self._early: list[tuple[bytes, float]] = []
        self._recently_sent = b""
        self._giving_up: asyncio.TimerHandle | None = None

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Put bytes on the line without recording them. Sets `failure` instead of raising."""

    def frame_with(
        self, shape: Shape, patience: float, new_mask: Callable[[], Mask] = lambda: unmasked
    ) -> None:
        """A piece ends after `patience` seconds of silence. Only the first call counts."""
        if self._shape is None:
            self._shape, self._patience, self._framer = shape, patience, Framer(shape)
            self._mask_sent, self._mask_received = new_mask(), new_mask()
            for data, time in self._early:
                self.receive(data, time)
            self._early.clear()

    def send(self, data: bytes) -> None:
        self._record_sent(data)
        self.write(data)

    async def trickle(self, data: bytes, *, size: int, pause: float) -> None:
        """Send a few bytes at a time."""
        self._record_sent(data)
        for start in range(0, len(data), size):
            await asyncio.sleep(pause if start else 0)
            self.write(data[start : start + size])

    def receive(self, data: bytes, time: float) -> None:
        if self._shape is None:
            if len(self._early) < _MOST_EARLY_ARRIVALS:
                self._early.append((data, time))
            return
        if self._giving_up:
            self._giving_up.cancel()
        self._deliver(self._framer.feed(data, time))
        if self._framer.waiting:
            self._giving_up = self.loop.call_later(self._patience, self.flush)

    def flush(self) -> None:
        """Stop waiting for the rest of a piece."""
        self._deliver(self._framer.flush())

    def _record_sent(self, data: bytes) -> None:
        assert self._shape, "call frame_with before sending"
        self._recently_sent = (self._recently_sent + data)[-_REMEMBERED_BYTES:]
        framer = Framer(self._shape)
        for piece in framer.feed(data) + framer.flush():
            self.tap(Chunk(self._mask_sent(piece.data), "sent", self.loop.time(), whole=True))

    def _deliver(self, pieces: Iterable[Piece]) -> None:
        for piece in pieces:
            # A two-wire RS-485 adapter hears itself.
            echo = piece.data in self._recently_sent
            if not echo:
                self.listener(piece)
            data = self._mask_received(piece.data)
            direction: Direction = "echo" if echo else "received"
            self.tap(Chunk(data, direction, piece.ended, whole=True, began=piece.began))


class Stray(Event):
    """Bytes that are no frame, or an echo."""

    __slots__ = ()
    framing = True


class StreamDecoder(Decoder):
    """Cuts each direction into pieces, and makes one event of each."""

    def __init__(self, shape: Shape, new_mask: Callable[[], Mask] = lambda: unmasked) -> None:
        self._shape = shape
        self._new_mask = new_mask
        self._streams: dict[Direction, tuple[Framer, Mask]] = {}
        self._last_sent = b""
        self.frames: int = 0
        """The pieces so far. A capture's records are only lines or blocks."""

    @abstractmethod
    def event(self, chunk: Chunk) -> Event:
        """The chunk is exactly one piece, already masked."""

    def feed(self, record: Record) -> Sequence[Event]:
        if not isinstance(record, Chunk):
            return ()
        direction = record.direction
        if direction not in self._streams:
            self._streams[direction] = (Framer(self._shape), self._new_mask())
        framer, mask = self._streams[direction]
        if not record.whole:
            return list(self._events(direction, framer.feed(record.data, record.time, record.line)))
        self.frames += 1
        data = mask(record.data)
        if direction == "echo":
            return [Stray(record, "echo", "", "", data)]
        time, line, began = record.time, record.line, record.began
        return [self.event(Chunk(data, direction, time, line, whole=True, began=began))]

    def finish(self) -> Sequence[Event]:
        return [
            event
            for direction, (framer, _) in self._streams.items()
            for event in self._events(direction, framer.flush())
        ]

    def _events(self, direction: Direction, pieces: Iterable[Piece]) -> Iterator[Event]:
        mask = self._streams[direction][1]
        for data, began, ended, line in pieces:
            self.frames += 1
            chunk = Chunk(mask(data), direction, ended, line, began=began)
            echo = direction == "received" and data == self._last_sent
            self._last_sent = data if direction == "sent" else b""
            yield Stray(chunk, "echo", "", "", chunk.data) if echo else self.event(chunk)


def count_messages(decoder: StreamDecoder, records: Sequence[Record], enough: int = 50) -> int:
    """For `Protocol.recognise`."""
    count = 0
    for record in records:
        count += sum(not event.framing for event in decoder.feed(record))
        if count >= enough:
            return count
    return count + sum(not event.framing for event in decoder.finish())
