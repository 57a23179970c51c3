"""A CAN bus in memory, on which a frame takes the time that its bits would."""

import asyncio
from collections import deque

from conformance.core.can import CanLink, Frame
from conformance.core.timing import Clock

_OVERHEAD_BITS = {True: 67, False: 47}


class _Bus:
    def __init__(self, bitrate: int) -> None:
        self.ends = (_End(self, tester=True), _End(self, tester=False))
        self._bit_time = 1 / bitrate
        self._loop = asyncio.get_running_loop()
        self._queue: deque[tuple[Frame, bool]] = deque()

    def send(self, frame: Frame, by_tester: bool) -> None:
        self._queue.append((frame, by_tester))
        if len(self._queue) == 1:
            self._start_next()

    def _start_next(self) -> None:
        frame = self._queue[0][0]
        bits = _OVERHEAD_BITS[frame.extended] + 8 * len(frame.data)
        self._loop.call_later(bits * self._bit_time, self._arrive)

    def _arrive(self) -> None:
        frame, by_tester = self._queue.popleft()
        if self._queue:
            self._start_next()
        stamped = frame.stamped(self._loop.time(), by_tester=by_tester)
        for end in self.ends:
            end.deliver(stamped)


class _End(CanLink):
    def __init__(self, bus: _Bus, *, tester: bool) -> None:
        super().__init__()
        self.clock = Clock.VIRTUAL
        self._bus = bus
        self._tester = tester

    def send(self, frame: Frame) -> None:
        self._bus.send(frame, self._tester)


def memory_bus(bitrate: int) -> tuple[CanLink, CanLink]:
    """The tester's end and the device's."""
    return _Bus(bitrate).ends
