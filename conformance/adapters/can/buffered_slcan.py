"""python-can's slcan driver, reading in blocks: byte by byte it cannot keep up with a full bus."""

import socket
from collections import deque
from typing import Any

from can.exceptions import CanOperationError, error_check
from can.interfaces.slcan import slcanBus

_BLOCK = 65536
_LONGEST_LINE = 4096


class BufferedSlcan(slcanBus):
    def __init__(self, channel: str, **settings: Any) -> None:
        self._lines: deque[bytes] = deque()
        self._rest = b""
        super().__init__(channel, **settings)
        connection = getattr(self.serialPortOrig, "_socket", None)
        is_plain_tcp = channel.startswith("socket://") and isinstance(connection, socket.socket)
        self._connection = connection if is_plain_tcp else None
        if self._connection:
            # pyserial leaves Nagle's algorithm on, which would hold frames back for up to 40 ms.
            self._connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _read(self, timeout: float | None) -> str | None:
        """Waits for as long as the port's own time-out, whatever the caller's."""
        if not self._lines:
            with error_check("Could not read from serial device"):
                block = self.serialPortOrig.read(1)
                if block:
                    block += self._whatever_waits()
            *lines, self._rest = (self._rest + block).replace(b"\a", b"\a\r").split(b"\r")
            self._rest = self._rest[-_LONGEST_LINE:]
            self._lines.extend(filter(None, lines))
        if not self._lines:
            return None
        line = self._lines.popleft().lstrip(b"\n")
        if line.endswith(b"\a"):
            raise ValueError("the adapter refused a command or a frame")
        return line.decode("ascii")

    def _whatever_waits(self) -> bytes:
        if self._connection is None:
            return bytes(self.serialPortOrig.read(self.serialPortOrig.in_waiting))
        try:
            return bytes(self._connection.recv(_BLOCK))
        except BlockingIOError:
            return b""
        except OSError as error:
            raise CanOperationError(str(error)) from error
