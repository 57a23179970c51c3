"""A serial line in memory, on which bytes take the time that their bits would."""

from collections import deque

from conformance.core.serial import SerialLink
from conformance.core.timing import Clock

_BITS_A_BYTE = 10


class _End(SerialLink):
    other: "_End"

    def __init__(self, baudrate: int) -> None:
        super().__init__()
        self.clock = Clock.VIRTUAL
        self.burst = 64
        """Bytes reach the other end this many at a time, as they do through USB."""
        self.echoes = False
        """What reaches this end also returns to its sender, as on two-wire RS-485."""
        self._byte_time = _BITS_A_BYTE / baudrate
        self._queue: deque[bytes] = deque()

    def write(self, data: bytes) -> None:
        idle = not self._queue
        self._queue.extend(data[at : at + self.burst] for at in range(0, len(data), self.burst))
        if idle:
            self._start_next()

    def _start_next(self) -> None:
        if self._queue:
            self.loop.call_later(len(self._queue[0]) * self._byte_time, self._arrive)

    def _arrive(self) -> None:
        data = self._queue.popleft()
        self._start_next()
        if self.other.echoes:
            self.receive(data, self.loop.time())
        self.other.receive(data, self.loop.time())


def memory_line(baudrate: int) -> tuple[SerialLink, SerialLink]:
    """The tester's end and the device's."""
    tester, device = _End(baudrate), _End(baudrate)
    tester.other, device.other = device, tester
    return tester, device
