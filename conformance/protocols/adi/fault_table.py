"""The 40 bytes of a fault response, clause 3.7.4.4."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from conformance.core.readings import Reading
from conformance.protocols.adi.readings import DIE_BITS, UPPER_CELL_BITS

SIZE = 40
GROUPS = ("cell", "gpio", "other", "open-wire", "system")
"""In the order of their bits in the configuration. Each has eight bytes."""
ALL_GROUPS = 0x1F
_GROUP_BITS = 64


@dataclass(frozen=True)
class Flag:
    cause: str
    """The name of the control that provokes it."""
    bit: int
    """Counted from bit 0 of byte 0."""
    argument: tuple[tuple[str, int], ...] = ()

    @property
    def name(self) -> str:
        return "_".join([self.cause, *(str(number) for _, number in self.argument)])

    @property
    def place(self) -> str:
        return f"byte {self.bit // 8} bit {self.bit % 8}"

    def is_set(self, data: bytes) -> bool:
        return bool(int.from_bytes(data, "little") >> self.bit & 1)


@dataclass(frozen=True)
class Channel:
    """One thing that is watched, with its one flag or its pair."""

    name: str
    flags: tuple[Flag, ...]
    reading: Reading | None = None
    """Its second option has the pair the other way round."""

    @property
    def group(self) -> str:
        return GROUPS[self.flags[0].bit // _GROUP_BITS]

    @property
    def cell(self) -> int:
        return dict(self.flags[0].argument).get("cell", 0)

    def __str__(self) -> str:
        return self.name


def _pair(kind: str, bit: int, number: int = 0, reading: Reading | None = None) -> Channel:
    quantity = "temperature" if kind == "die" else "voltage"
    argument = ((kind, number),) if number else ()
    low, high = (f"{kind}_{side}{quantity}" for side in ("under", "over"))
    name = kind.replace("_", "-") + (f"-{number}" if number else "")
    return Channel(name, (Flag(low, bit, argument), Flag(high, bit + 1, argument)), reading)


CHANNELS = (
    *(_pair("cell", 2 * n - 2, n, UPPER_CELL_BITS if n > 16 else None) for n in range(1, 19)),
    *(_pair("gpio", 62 + 2 * n, n) for n in range(1, 10)),
    _pair("analogue_supply", 128),
    _pair("digital_supply", 130),
    _pair("stack", 132),
    _pair("die", 134, reading=DIE_BITS),
    *(Channel(f"wire-{n}", (Flag("open_wire", 191 + n, (("cell", n),)),)) for n in range(1, 19)),
    Channel("spi", (Flag("spi_failure", 256),)),
    Channel("afe", (Flag("afe_failure", 257),)),
)
FLAGS = tuple(flag for channel in CHANNELS for flag in channel.flags)
DEFINED_BITS = sum(1 << flag.bit for flag in FLAGS)


def of_group(group: str) -> list[Channel]:
    return [each for each in CHANNELS if each.group == group]


def encode(flags: Iterable[Flag], swapped: Collection[Reading] = ()) -> bytes:
    turned = {flag for each in CHANNELS if each.reading in swapped for flag in each.flags}
    return sum({1 << (flag.bit ^ (flag in turned)) for flag in flags}).to_bytes(SIZE, "little")


def decode(data: bytes, swapped: Collection[Reading] = ()) -> list[str]:
    bits = int.from_bytes(data, "little")
    return [
        flag.name
        for channel in CHANNELS
        for flag in channel.flags
        if bits >> (flag.bit ^ (channel.reading in swapped)) & 1
    ]
