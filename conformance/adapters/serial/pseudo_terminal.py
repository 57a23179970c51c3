"""The device's end of a new pseudo-terminal, for `simulate` on POSIX systems."""

import os
from contextlib import suppress

from conformance.core.errors import UserError
from conformance.core.serial import SerialLink


class PtyLink(SerialLink):
    def __init__(self) -> None:
        super().__init__()
        if not hasattr(os, "openpty"):
            raise UserError("This system has no pseudo-terminals. Leave out --adapter to use TCP.")
        import tty

        # Holding the client's end open lets clients come and go.
        self._own, self._clients = os.openpty()
        tty.setraw(self._clients)
        os.set_blocking(self._own, False)
        self.path = os.ttyname(self._clients)
        self.loop.add_reader(self._own, self._read)

    def write(self, data: bytes) -> None:
        # As on a wire, what nobody reads is lost.
        with suppress(BlockingIOError):
            os.write(self._own, data)

    def _read(self) -> None:
        with suppress(BlockingIOError):
            self.receive(os.read(self._own, 4096), self.loop.time())

    async def close(self) -> None:
        self.loop.remove_reader(self._own)
        os.close(self._own)
        os.close(self._clients)
