"""The frame of clause 4.2."""

import struct
from dataclasses import dataclass
from enum import IntEnum

from conformance.core.framing import Shape

BMS, HOST = "bms", "host"
START, END = b"NW", 0x68
HEAD, TAIL = struct.Struct(">2sHIBBB"), struct.Struct(">IBHH")
EVERYTHING = 0x00
"""The id that asks for all registers."""
GAP, REPLY_LIMIT = 0.1, 5.0

SOURCES = {0: "BMS", 1: "Bluetooth", 2: "GPS", 3: "PC"}
FROM_BMS, FROM_PC = 0, 3


class Command(IntEnum):
    ACTIVATE = 0x01
    WRITE = 0x02
    READ = 0x03
    PASSWORD = 0x05
    READ_ALL = 0x06


class Kind(IntEnum):
    REQUEST = 0
    REPLY = 1
    REPORT = 2


COMMANDS = {each.value: each.name.lower().replace("_", "-") for each in Command}
KINDS = {each.value: each.name.lower() for each in Kind}
_SHORTEST = HEAD.size + TAIL.size
_CLOSING = bytes([END, 0, 0])


def checksum(frame: bytes) -> int:
    """Of a whole frame, whatever its last four bytes hold."""
    return sum(frame[:-4]) & 0xFFFF


def carried_checksum(frame: bytes) -> int:
    return int.from_bytes(frame[-2:])


@dataclass(frozen=True)
class Frame:
    """Every field can be set, so that a frame can be wrong in exactly one way."""

    command: int
    information: bytes
    source: int = FROM_PC
    kind: int = Kind.REQUEST
    terminal: int = 0
    record: int = 0
    start: bytes = START
    end: int = END
    crc: int = 0
    length_error: int = 0
    checksum_error: int = 0

    def __bytes__(self) -> bytes:
        length = _SHORTEST + len(self.information) - len(START) + self.length_error
        head = HEAD.pack(self.start, length, self.terminal, self.command, self.source, self.kind)
        draft = head + self.information + TAIL.pack(self.record, self.end, self.crc, 0)
        return draft[:-2] + ((checksum(draft) + self.checksum_error) & 0xFFFF).to_bytes(2)

    @property
    def sound(self) -> bool:
        return (self.start, self.end, self.length_error, self.checksum_error) == (START, END, 0, 0)


def has_closing(piece: bytes) -> bool:
    return piece[-5:-2] == _CLOSING


def has_header(piece: bytes) -> bool:
    if len(piece) < HEAD.size:
        return False
    start, _, _, command, source, kind = HEAD.unpack_from(piece)
    return start == START and command in COMMANDS and source in SOURCES and kind in KINDS


def parse(piece: bytes) -> Frame | None:
    """None unless enough of its marks agree to show that this is one frame, from end to end."""
    if len(piece) < _SHORTEST:
        return None
    start, length, terminal, command, source, kind = HEAD.unpack_from(piece)
    record, end, crc, carried = TAIL.unpack(piece[-TAIL.size :])
    length_error = length + len(START) - len(piece)
    checksum_error = carried - checksum(piece)
    if sum((start == START, has_closing(piece), not length_error, not checksum_error)) < 2:
        return None
    information = piece[HEAD.size : -TAIL.size]
    header = (command, information, source, kind, terminal, record)
    return Frame(*header, start, end, crc, length_error, checksum_error)


class _Shape(Shape):
    marks = (START,)
    header = 4
    # A full reply has 243 bytes and three for each cell, of which its length byte allows 85.
    longest = 1024

    def size(self, head: bytes) -> int | None:
        size = int.from_bytes(head[2:4]) + len(START)
        return size if _SHORTEST <= size <= self.longest else None

    def is_intact(self, frame: bytes) -> bool:
        return checksum(frame) == carried_checksum(frame)

    def closes(self, frame: bytes) -> bool:
        return frame[-5] == END


SHAPE = _Shape()
