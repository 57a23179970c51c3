"""The application packets of clauses 3.5 and 3.7, and the response codes of clause 3.8."""

import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from conformance.core.named_codes import NamedCode
from conformance.protocols.adi import chip
from conformance.protocols.adi.frames import COMMAND, RESPONSE, Frame

MOST_CHIPS = 128
_MASK_SIZE = 16


class Opcode(NamedCode):
    CONNECT = 0x01
    DISCONNECT = 0x02
    CONFIGURE = 0x03
    FAULTS = 0x04
    MEASURE = 0x05
    READ = 0x0B
    WRITE = 0x0C


class Mode(NamedCode):
    ONCE = 1
    CONTINUOUS = 2
    STOP = 3


class Status(NamedCode):
    ACCEPTED = 0x01
    BAD_START = 0x02
    BAD_MESSAGE_LENGTH = 0x03
    BAD_MESSAGE_TYPE = 0x04
    BAD_COMMAND_LENGTH = 0x05
    UNKNOWN_OPCODE = 0x06
    BAD_COMMAND_TYPE = 0x07
    BAD_CHIP_COUNT = 0x08
    BAD_CHIP_MASK = 0x09
    BAD_CHIP_TYPE = 0x0A
    BAD_OPERATION_TYPE = 0x0B
    BAD_DATA_LENGTH = 0x0C
    CHIPS_NOT_FOUND = 0x0D
    NOT_CONFIGURED = 0x0E
    BUSY = 0x0F
    BAD_CHECKSUM = 0x10
    BAD_PEC = 0x11
    SPI_FAILURE = 0x12
    NOT_CONNECTED = 0x13


def code(status: int) -> str:
    return f"{status:02X}h ({Status.show(status) if status in set(Status) else 'reserved'})"


class Row(NamedTuple):
    clause: str
    modes: tuple[Mode, ...]
    command_size: int | None
    """DL of the command; None where it varies."""
    response_size: int | None
    per_chip: bool


_ANY_MODE = tuple(Mode)
TABLE: dict[int, Row] = {
    Opcode.CONNECT: Row("3.7.2", (Mode.ONCE,), 0, 0, False),
    Opcode.DISCONNECT: Row("3.7.2", (Mode.ONCE,), 0, 0, False),
    Opcode.CONFIGURE: Row("3.7.3", (Mode.ONCE,), 7, 0, False),
    Opcode.FAULTS: Row("3.7.4", _ANY_MODE, 2, 40, True),
    Opcode.MEASURE: Row("3.7.5", (Mode.ONCE,), 0, 102, True),
    Opcode.READ: Row("3.7.6", _ANY_MODE, None, None, True),
    Opcode.WRITE: Row("3.7.7", _ANY_MODE, None, None, True),
}
WITHOUT_CHIPS = (Opcode.CONNECT, Opcode.DISCONNECT)
CELL_BLOCK, GPIO_BLOCK, STATUS_BLOCK = 0x01, 0x02, 0x04
BLOCK_SIZES = {CELL_BLOCK: 0x30, GPIO_BLOCK: 0x20, STATUS_BLOCK: 0x10}
BLOCK_READS = {
    CELL_BLOCK: chip.READ_CELLS,
    GPIO_BLOCK: chip.READ_AUXILIARY,
    STATUS_BLOCK: chip.READ_STATUS,
}


def mask_of(chips: Iterable[int]) -> int:
    return sum(1 << number - 1 for number in set(chips))


def chips_in(mask: int) -> list[int]:
    return [bit + 1 for bit in range(mask.bit_length()) if mask >> bit & 1]


class Configuration(NamedTuple):
    interval_ms: int
    undervoltage: int
    """In steps of 100 microvolts."""
    overvoltage: int
    groups: int

    def __bytes__(self) -> bytes:
        return struct.pack(">HHHB", *self)

    @classmethod
    def of(cls, data: bytes) -> "Configuration":
        return cls(*struct.unpack(">HHHB", data))


def type_array(types: Sequence[int], *, first_chip_last: bool) -> bytes:
    in_order = bytes(types).ljust(MOST_CHIPS, b"\0")
    return in_order[::-1] if first_chip_last else in_order


@dataclass(frozen=True)
class Command:
    opcode: int
    count: int = 0
    mask: int = 0
    mode: int = Mode.ONCE
    data: bytes = b""
    types: bytes = b""
    data_length_error: int = 0

    @property
    def frame(self) -> Frame:
        body = bytes([self.opcode])
        if self.opcode not in WITHOUT_CHIPS:
            body += bytes([self.count]) + self.mask.to_bytes(_MASK_SIZE) + self.types
        size = len(self.data) + self.data_length_error
        return Frame(COMMAND, body + bytes([self.mode, size]) + self.data)

    @classmethod
    def of(cls, body: bytes) -> "Command | None":
        """None when the body is too short for its opcode."""
        opcode = body[0] if body else 0
        types_at = 1 if opcode in WITHOUT_CHIPS else 2 + _MASK_SIZE
        mode_at = types_at + MOST_CHIPS * (opcode == Opcode.CONFIGURE)
        if len(body) < mode_at + 2:
            return None
        count, mask = (body[1], int.from_bytes(body[2:types_at])) if types_at > 1 else (0, 0)
        data = body[mode_at + 2 :]
        error = body[mode_at + 1] - len(data)
        return cls(opcode, count, mask, body[mode_at], data, body[types_at:mode_at], error)

    @property
    def streams(self) -> bool:
        return self.mode == Mode.CONTINUOUS or (self.opcode, self.mode) == (Opcode.MEASURE, 1)

    @property
    def chip_command(self) -> int:
        return int.from_bytes(self.data[:2])

    @property
    def chip_groups(self) -> list[bytes]:
        return chip.groups(self.data[chip.COMMAND_SIZE :])


@dataclass(frozen=True)
class Response:
    opcode: int
    status: int = Status.ACCEPTED
    mask: int | None = None
    """None in the short layout."""
    data: bytes = b""
    data_length_error: int = 0

    @property
    def frame(self) -> Frame:
        mask = b"" if self.mask is None else self.mask.to_bytes(_MASK_SIZE)
        tail = bytes([self.status, len(self.data) + self.data_length_error]) + self.data
        return Frame(RESPONSE, bytes([self.opcode]) + mask + tail)

    @classmethod
    def of(cls, body: bytes) -> "Response | None":
        """The size decides the layout, as none is given for a command that was not understood."""
        if len(body) < 3:
            return None
        at = 1 + _MASK_SIZE * (len(body) >= 3 + _MASK_SIZE)
        mask = int.from_bytes(body[1:at]) if at > 1 else None
        data = body[at + 2 :]
        return cls(body[0], body[at], mask, data, body[at + 1] - len(data))

    @property
    def accepted(self) -> bool:
        return self.status == Status.ACCEPTED


def kind_of_block(tag: int) -> int:
    """No tag is given for the status block, so any third one stands for it."""
    return tag if tag in (CELL_BLOCK, GPIO_BLOCK) else STATUS_BLOCK


def blocks(data: bytes) -> list[tuple[int, bytes]]:
    """The tag and content of each block of a measurement. The last may be cut short."""
    found, at = [], 0
    while at + 2 <= len(data):
        found.append((data[at], data[at + 2 : at + 2 + data[at + 1]]))
        at += 2 + data[at + 1]
    return found
