"""The transport packet of clause 3.4."""

import struct
from dataclasses import dataclass

from conformance.core.framing import Shape

BOARD, GUI = "bms", "gui"
START = b"BMS"
COMMAND, RESPONSE = 0x01, 0x02
HEAD = struct.Struct(">3sHBH")
"""SOF, ML, MT, and CL or RL."""
_HEX_START = START.hex().upper().encode()
_OUTSIDE_ML = 5
_OUTSIDE_BODY = HEAD.size + 2
_LONGEST = 512
_BYTE_TIME = 10 / 115200


def checksum(frame: bytes) -> int:
    """Of a whole frame, whatever its last two bytes hold."""
    return -sum(frame[:-2]) & 0xFFFF


def line_time(size: int) -> float:
    return size * _BYTE_TIME


@dataclass(frozen=True)
class Frame:
    """Every field can be set, so that a frame can be wrong in exactly one way."""

    kind: int
    body: bytes
    start: bytes = START
    length_error: int = 0
    body_length_error: int = 0
    checksum_error: int = 0
    as_hex: bool = False
    """Sent as a line of ASCII hex."""

    @property
    def length(self) -> int:
        """What ML should be."""
        return len(self.body) + _OUTSIDE_BODY - _OUTSIDE_ML

    @property
    def binary(self) -> bytes:
        lengths = self.length + self.length_error, len(self.body) + self.body_length_error
        draft = HEAD.pack(self.start, lengths[0], self.kind, lengths[1]) + self.body
        return draft + ((checksum(draft + bytes(2)) + self.checksum_error) & 0xFFFF).to_bytes(2)

    def __bytes__(self) -> bytes:
        return self.binary.hex().upper().encode() + b"\n" if self.as_hex else self.binary

    @property
    def sound(self) -> bool:
        return self.start == START and not self.length_error and not self.checksum_error


def as_binary(piece: bytes) -> bytes:
    """The bytes that a piece in ASCII hex stands for; any other piece as it is."""
    if not piece.upper().startswith(_HEX_START):
        return piece
    digits = piece.strip()
    try:
        return bytes.fromhex(digits[: len(digits) // 2 * 2].decode())
    except ValueError:
        return START


def has_header(binary: bytes) -> bool:
    return (
        len(binary) > _OUTSIDE_ML and binary.startswith(START) and binary[5] in (COMMAND, RESPONSE)
    )


def parse(piece: bytes) -> Frame | None:
    """None unless enough of its marks agree to show that this is one frame, from end to end."""
    binary = as_binary(piece)
    if len(binary) < _OUTSIDE_BODY:
        return None
    start, length, kind, body_length = HEAD.unpack_from(binary)
    body = binary[HEAD.size : -2]
    errors = (
        length + _OUTSIDE_ML - len(binary),
        body_length - len(body),
        int.from_bytes(binary[-2:]) - checksum(binary),
    )
    if (start == START) + errors.count(0) < 2:
        return None
    return Frame(kind, body, start, *errors, as_hex=binary != piece)


class _Shape(Shape):
    marks = (START, _HEX_START, _HEX_START.lower())
    header = 2 * _OUTSIDE_ML
    longest = 2 * _LONGEST
    padding = b"\r\n"

    def size(self, head: bytes) -> int | None:
        binary = as_binary(head)
        size = int.from_bytes(binary[3:5]) + _OUTSIDE_ML
        if not _OUTSIDE_BODY <= size <= _LONGEST:
            return None
        return size if binary == head else 2 * size

    def is_intact(self, frame: bytes) -> bool:
        binary = as_binary(frame)
        return checksum(binary) == int.from_bytes(binary[-2:])

    def closes(self, frame: bytes) -> bool:
        """There is no end mark, so the two lengths must agree."""
        parsed = parse(frame)
        if parsed is None or parsed.body_length_error:
            return False
        # Three bytes with no status in them are the beginning of a chip mask.
        return len(parsed.body) != 3 or parsed.body[1] != 0


SHAPE = _Shape()
