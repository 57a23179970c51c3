"""The 29-bit identifier."""

from typing import NamedTuple

GLOBAL_ADDRESS = 0xFF
NULL_ADDRESS = 0xFE
_FIRST_PDU2_FORMAT = 240


class Identifier(NamedTuple):
    priority: int
    pgn: int
    """With both page bits, so that a frame on another page is another parameter group."""
    destination: int
    source: int

    @classmethod
    def parse(cls, bits: int) -> "Identifier":
        pgn, destination = bits >> 8 & 0x3FFFF, GLOBAL_ADDRESS
        if pgn >> 8 & 0xFF < _FIRST_PDU2_FORMAT:
            pgn, destination = pgn & 0x3FF00, pgn & 0xFF
        return cls(bits >> 26 & 7, pgn, destination, bits & 0xFF)

    @property
    def bits(self) -> int:
        specific = self.destination if self.pgn >> 8 & 0xFF < _FIRST_PDU2_FORMAT else 0
        return self.priority << 26 | (self.pgn | specific) << 8 | self.source


def show_addresses(addresses: frozenset[int]) -> str:
    ordered = sorted(addresses)
    starts = [each for each in ordered if each - 1 not in addresses]
    ends = [each for each in ordered if each + 1 not in addresses]
    return " or ".join(
        f"{start:02X}h" if start == end else f"{start:02X}h-{end:02X}h"
        for start, end in zip(starts, ends, strict=True)
    )
