"""The terms in which the object dictionary is declared."""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import Literal

from conformance.protocols.cia418.wire import Address

Access = Literal["ro", "const", "rw", "any"]


class Kind(IntEnum):
    """Data types, by the number that an EDS gives them."""

    BOOLEAN = 0x01
    INTEGER8 = 0x02
    INTEGER16 = 0x03
    INTEGER32 = 0x04
    UNSIGNED8 = 0x05
    UNSIGNED16 = 0x06
    UNSIGNED32 = 0x07
    REAL32 = 0x08
    VISIBLE_STRING = 0x09
    DOMAIN = 0x0F

    @property
    def size(self) -> int:
        """In bytes; 0 when the type has no fixed size."""
        return _SIZES.get(self, 0)

    @property
    def signed(self) -> bool:
        return self in (Kind.INTEGER8, Kind.INTEGER16, Kind.INTEGER32)

    def pack(self, value: int) -> bytes:
        return (value % (1 << 8 * self.size)).to_bytes(self.size, "little")

    def unpack(self, data: bytes) -> int:
        return int.from_bytes(data[: self.size], "little", signed=self.signed)


_SIZES = dict(zip(Kind, (1, 1, 2, 4, 1, 2, 4, 4), strict=False))


class Shape(IntEnum):
    VAR = 7
    ARRAY = 8
    RECORD = 9


class Need(Enum):
    MANDATORY = auto()
    ADVISED = auto()
    """The profile relies on it without demanding it."""
    OPTIONAL = auto()


@dataclass(frozen=True, eq=False)
class Entry:
    address: Address
    name: str
    kind: Kind
    access: Access
    optional: bool = False
    default: int | None = None
    per_node: bool = False
    """The node id is added to the default."""
    scale: float = 1
    invalid: int | None = None

    @property
    def constant(self) -> bool:
        return self.default is not None and self.access != "rw"

    @property
    def field(self) -> str:
        return self.name.lower().replace(" ", "_").replace("-", "_")

    def physical(self, raw: int) -> float | None:
        return None if raw == self.invalid else raw * self.scale

    def show(self, raw: int) -> str:
        return f"{raw % 256**self.kind.size:0{2 * self.kind.size}X}h"

    def __str__(self) -> str:
        return f"{self.address.object:04X}h.{self.address.sub}"


@dataclass(frozen=True, eq=False)
class Object:
    index: int
    name: str
    clause: str
    need: Need
    shape: Shape
    entries: tuple[Entry, ...]

    @property
    def entry(self) -> Entry:
        """The only entry of a variable, or sub-index 0."""
        return self.entries[0]

    def __getitem__(self, sub: int) -> Entry:
        return next(each for each in self.entries if each.address.sub == sub)

    def __str__(self) -> str:
        return f"{self.index:04X}h"


@dataclass(frozen=True, eq=False)
class Pdo:
    name: str
    clause: str
    flag: int
    """Its bit of the device type; 0 when every battery has it."""
    communication: Object
    mapping: Object
    content: tuple[Entry, ...]

    @property
    def transmitted(self) -> bool:
        return self.name.startswith("T")

    @property
    def cob_id(self) -> Entry:
        return self.communication[1]

    @property
    def timer(self) -> Entry:
        return self.communication[5]

    @property
    def length(self) -> int:
        return sum(each.kind.size for each in self.content)

    def pack(self, values: dict[Entry, int]) -> bytes:
        return b"".join(each.kind.pack(values[each]) for each in self.content)

    def unpack(self, data: bytes) -> dict[Entry, int]:
        values = {}
        for entry in self.content:
            values[entry], data = entry.kind.unpack(data), data[entry.kind.size :]
        return values

    def __str__(self) -> str:
        return self.name
