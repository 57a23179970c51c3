"""The diagnostic messages of appendix B, which either side may offer."""

from typing import NamedTuple

from conformance.core.can import Frame
from conformance.j1939.identifier import GLOBAL_ADDRESS, Identifier
from conformance.j1939.node import Node
from conformance.j1939.steering import Outgoing

PGN_OF = {f"DM{number}": 0x1F00 + 0x100 * number for number in range(1, 7)}
PRIORITY = 6
REQUEST, ACKNOWLEDGEMENT = 0xEA00, 0xE800
DONE, REFUSED = 0, 1
CODE_SIZE = 4
HIGHEST_MODE = 8
"""Fault modes above it are reserved."""

_NAME_OF = {pgn: name for name, pgn in PGN_OF.items()}


class TroubleCode(NamedTuple):
    spn: int
    mode: int
    occurrences: int = 1
    conversion: int = 0

    @classmethod
    def parse(cls, data: bytes) -> "TroubleCode":
        """The fault mode follows the SPN's three high bits, where SAE J1939-73 has it first."""
        bits = int.from_bytes(data[:CODE_SIZE], "little")
        return cls(bits & 0x7FFFF, bits >> 19 & 0x1F, bits >> 24 & 0x7F, bits >> 31)

    def __bytes__(self) -> bytes:
        bits = self.spn | self.mode << 19 | self.occurrences << 24 | self.conversion << 31
        return bits.to_bytes(CODE_SIZE, "little")


class FaultMemory:
    """A reference device's trouble codes, and its answers to requests for them."""

    def __init__(self, supported: list[str]) -> None:
        self.supported = supported
        self.active: list[TroubleCode] = []
        self.past: list[TroubleCode] = []

    def heal(self) -> None:
        self.past, self.active = (self.past + self.active)[-3:], []

    def on_frame(self, node: Node, frame: Frame) -> None:
        if frame.identifier >> 8 & 0xFFFF != REQUEST | node.address or len(frame.data) < 3:
            return
        asker, pgn = Identifier.parse(frame.identifier).source, frame.data[1] << 8 | frame.data[0]
        name = _NAME_OF.get(pgn, "")
        if name in self.supported and name not in ("DM4", "DM5"):
            node.transmit(Outgoing(pgn, PRIORITY, node.address, asker, self.content(name)))
            return
        outcome = self.clear(name) if name in self.supported else REFUSED
        data = bytes([outcome, 0xFF, 0xFF, 0xFF, asker]) + frame.data[:3]
        node.transmit(Outgoing(ACKNOWLEDGEMENT, PRIORITY, node.address, GLOBAL_ADDRESS, data))

    def content(self, name: str) -> bytes:
        if name == "DM3":
            return bytes([len(self.active), len(self.past)])
        if name == "DM6":
            return b"".join(bytes([CODE_SIZE]) + bytes(each) for each in self.active)
        return b"".join(map(bytes, self.active if name == "DM1" else self.past))

    def clear(self, name: str) -> int:
        (self.active if name == "DM4" else self.past).clear()
        return DONE
