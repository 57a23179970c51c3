"""One block of a measurement, beside raw reads of the same register groups."""

from dataclasses import dataclass

from conformance.core.bench import Bench
from conformance.core.errors import Inconclusive
from conformance.core.trace import Event
from conformance.protocols.adi import chip
from conformance.protocols.adi import messages as m
from conformance.protocols.adi.cases.configuring import begin_with
from conformance.protocols.adi.gui import Gui
from conformance.protocols.adi.messages import Opcode

_CLEARED = 0xFFFF
_WORDS_A_GROUP = 3


@dataclass(frozen=True)
class Block:
    bench: Bench
    event: Event
    measured: list[int]
    read: list[int]

    def _finding(self, at: int, name: str) -> tuple[str, str, Event]:
        if self.read[at] == _CLEARED:
            raise Inconclusive(f"blocked: the chip's result for {name} is cleared")
        return f"{name} at about {self.read[at]}, as read", str(self.measured[at]), self.event

    def _apart(self, at: int) -> int:
        return abs(self.measured[at] - self.read[at])

    def expect_alike(self, at: int, name: str, drift: int) -> None:
        self.bench.check(self._apart(at) <= drift, *self._finding(at, name))

    def warn_unless_alike(self, at: int, name: str, drift: int) -> None:
        if self._apart(at) > drift:
            self.bench.warn(*self._finding(at, name))

    def shows_its_order(self, words: int) -> bool:
        """Each measured group lies nearer to its own read than to any other."""
        starts = range(0, words, _WORDS_A_GROUP)

        def distance(own: int, other: int) -> int:
            shared = range(min(_WORDS_A_GROUP, words - own))
            return sum(abs(self.measured[own + n] - self.read[other + n]) for n in shared)

        return all(distance(a, a) < distance(a, b) for a in starts for b in starts if a != b)


async def compare(gui: Gui, tag: int) -> Block:
    """Of chip 1. Fault detection is off, as it makes conversions of its own."""
    await begin_with(gui, groups=0)
    with gui.bench.preparing():
        gui.send(gui.command(Opcode.MEASURE))
        event, response = await gui.data(Opcode.MEASURE)
        await gui.stop()
        groups = [chip.with_pec(await gui.read(each)) for each in m.BLOCK_READS[tag]]
    blocks = {m.kind_of_block(own): content for own, content in m.blocks(response.data)}
    measured, read = chip.words(blocks.get(tag, b"")), chip.words(b"".join(groups))
    if len(measured) != len(read):
        raise Inconclusive("blocked: the block is not whole")
    return Block(gui.bench, event, measured, read)
