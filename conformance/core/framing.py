"""Cuts a byte stream into frames, and into whatever lies between them."""

import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

# No frame holds this many by chance, and looking at them all would make babble cost minutes.
_MOST_INNER_HEADERS = 8


class Shape(ABC):
    """What a protocol's frames look like from outside."""

    marks: ClassVar[tuple[bytes, ...]]
    """What a frame may start with."""
    header: ClassVar[int]
    """`size` needs at most this many bytes. No frame is shorter."""
    longest: ClassVar[int]
    padding: ClassVar[bytes] = b""
    """Bytes that may stand between frames, and mean nothing."""

    @abstractmethod
    def size(self, head: bytes) -> int | None:
        """The size that a header declares; None when no frame could have it."""

    @abstractmethod
    def is_intact(self, frame: bytes) -> bool:
        """Its checksum holds."""

    @abstractmethod
    def closes(self, frame: bytes) -> bool:
        """Damaged as it is, it evidently ends where its header says."""


class Piece(NamedTuple):
    """A frame, a damaged frame, or noise."""

    data: bytes
    began: float
    ended: float
    line: int


class _Arrival(NamedTuple):
    end: int
    time: float
    line: int


class Framer:
    """Holds at most two frames' worth of bytes. Damage never hides an intact frame after it."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._marks = re.compile(b"|".join(map(re.escape, shape.marks)))
        self._buffer = b""
        self._taken = 0
        self._arrivals: deque[_Arrival] = deque()

    @property
    def waiting(self) -> bool:
        return bool(self._buffer)

    def feed(self, data: bytes, time: float = 0.0, line: int = 0) -> list[Piece]:
        pieces: list[Piece] = []
        for start in range(0, len(data), self._shape.longest):
            self._buffer += data[start : start + self._shape.longest]
            self._arrivals.append(_Arrival(self._taken + len(self._buffer), time, line))
            pieces += self._pieces(final=False)
        return pieces

    def flush(self) -> list[Piece]:
        """No more is coming: give up on what is incomplete."""
        return list(self._pieces(final=True))

    def _pieces(self, *, final: bool) -> Iterator[Piece]:
        while self._buffer and (size := self._next_size(final)):
            piece = self._take(size)
            if piece.data.strip(self._shape.padding):
                yield piece

    def _next_size(self, final: bool) -> int:
        """Zero while only further bytes can tell."""
        buffer, shape = self._buffer, self._shape
        size = self._declared(0)
        if size is None:
            return self._until_next_frame(final)
        whole = size <= len(buffer)
        if whole and shape.is_intact(buffer[:size]):
            return size
        undecided = not whole or self._may_begin_frame(size)
        for count, (start, inner) in enumerate(self._starts(len(buffer))):
            if count == _MOST_INNER_HEADERS:
                undecided = False
                break
            if start + inner > len(buffer):
                undecided |= start < size
            elif shape.is_intact(buffer[start : start + inner]):
                if start < size:
                    return self._until_next_frame(final)
                undecided = False
                break
            if start >= size and not undecided:
                break
        if undecided and not final:
            return 0
        if whole and shape.closes(buffer[:size]):
            return size
        return self._until_next_frame(final)

    def _until_next_frame(self, final: bool) -> int:
        longest = self._shape.longest
        for start, _ in self._starts(longest):
            return start
        if len(self._buffer) >= longest + self._shape.header:
            return longest
        return len(self._buffer) if final else 0

    def _starts(self, end: int) -> Iterator[tuple[int, int]]:
        """Where a further believable header begins, and the size that it declares."""
        for mark in self._marks.finditer(self._buffer, 1):
            if mark.start() >= end:
                return
            if size := self._declared(mark.start()):
                yield mark.start(), size

    def _declared(self, start: int) -> int | None:
        head = self._buffer[start : start + self._shape.header]
        if len(head) < self._shape.header or not head.startswith(self._shape.marks):
            return None
        return self._shape.size(head)

    def _may_begin_frame(self, before: int) -> bool:
        """Whether a header that is still arriving starts ahead of this position."""
        first = max(1, len(self._buffer) - self._shape.header + 1)
        tails = [self._buffer[start:] for start in range(first, min(before, len(self._buffer)))]
        return any(
            mark.startswith(tail[: len(mark)]) for tail in tails for mark in self._shape.marks
        )

    def _take(self, size: int) -> Piece:
        data, self._buffer = self._buffer[:size], self._buffer[size:]
        self._taken += size
        first = self._arrivals[0]
        while self._arrivals[0].end < self._taken:
            self._arrivals.popleft()
        last = self._arrivals[0]
        if last.end == self._taken:
            self._arrivals.popleft()
        return Piece(data, first.time, last.time, first.line)
