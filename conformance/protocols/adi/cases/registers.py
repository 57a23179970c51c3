"""Writing to a chip, harmlessly and so that it can be undone."""

from conformance.core.restoring import preserve
from conformance.protocols.adi.gui import Gui
from conformance.protocols.adi.messages import Command

# The other bits read back a pin's level, or the time that a timer has left.
_THRESHOLDS = slice(1, 4)
_PULL_DOWNS_OFF = 0xF8


class Thresholds:
    """The two voltage thresholds in configuration group A of the first chip."""

    def __init__(self, gui: Gui) -> None:
        self._gui = gui
        self._group = self.original = self.changed = b""

    async def keep(self) -> None:
        name = "bytes 1 to 3 of configuration group A in chip 1"
        self.original = await preserve(self._gui.bench, name, self.read, self._put_back)
        self.changed = bytes([self.original[0] ^ 1]) + self.original[1:]

    async def read(self) -> bytes:
        await self._gui.stop()
        await self._gui.lull()
        self._group = await self._gui.read()
        return self._group[_THRESHOLDS]

    def writing(self, thresholds: bytes) -> Command:
        """A GPIO that reads low must not be written low, which would pull it down."""
        first = bytes([self._group[0] | _PULL_DOWNS_OFF])
        return self._gui.writing(first + thresholds + self._group[_THRESHOLDS.stop :])

    async def _put_back(self, thresholds: bytes) -> None:
        self._gui.send(self.writing(thresholds))
        await self._gui.next_heard()
