"""The frames and timers of the J1939-21 transport protocol."""

from enum import IntEnum
from typing import Any

TP_CM = 0xEC00
TP_DT = 0xEB00
TP_PRIORITY = 7
PACKET_SIZE = 7
SMALLEST, LARGEST = 9, 1785
NO_CAP = 0xFF

TR = 0.2
"""The longest that a node may take to send a frame that it owes."""
TH = 0.5
"""The longest gap between the grants that hold a connection."""
T1 = 0.75
"""A responder's patience between packets."""
T2 = 1.25
"""A responder's patience for the first packet of a window."""
T3 = 1.25
"""An originator's patience for a clear-to-send or the acknowledgement."""
T4 = 1.05
"""An originator's patience after a hold."""


class Kind(IntEnum):
    RTS = 0x10
    CTS = 0x11
    EOMA = 0x13
    BAM = 0x20
    ABORT = 0xFF


class Reason(IntEnum):
    BUSY = 1
    RESOURCES = 2
    TIMEOUT = 3
    CTS_IN_TRANSFER = 4
    TOO_MANY_REPEATS = 5
    UNEXPECTED_PACKET = 6
    WRONG_PACKET = 7
    REPEATED_PACKET = 8
    TOO_LARGE = 9
    OTHER = 250


NAMES = {
    Kind.RTS: "TP.RTS",
    Kind.CTS: "TP.CTS",
    Kind.EOMA: "TP.EoMA",
    Kind.BAM: "TP.BAM",
    Kind.ABORT: "TP.Abort",
}


class Connection:
    """A TP.CM frame of 8 bytes. Which of the attributes mean anything depends on its kind."""

    __slots__ = ("cap", "granted", "kind", "next_packet", "packets", "pgn", "reason", "size")

    def __init__(self, data: bytes) -> None:
        self.kind = data[0]
        self.granted = self.reason = data[1]
        self.next_packet = data[2]
        self.size = data[1] | data[2] << 8
        self.packets = data[3]
        self.cap = data[4]
        self.pgn = data[5] | data[6] << 8 | data[7] << 16

    def described(self) -> dict[str, Any]:
        names: tuple[str, ...] = ("size", "packets")
        if self.kind in (Kind.CTS, Kind.ABORT):
            names = ("granted", "next_packet") if self.kind == Kind.CTS else ("reason",)
        return {"carried_pgn": self.pgn, **{name: getattr(self, name) for name in names}}


def packets_for(size: int) -> int:
    return -(-size // PACKET_SIZE)


def _sized(kind: Kind, pgn: int, size: int, fifth: int = 0xFF) -> bytes:
    return bytes([kind, size & 0xFF, size >> 8, packets_for(size) & 0xFF, fifth]) + _pgn(pgn)


def _pgn(pgn: int) -> bytes:
    return pgn.to_bytes(3, "little")


def request_to_send(pgn: int, size: int, cap: int = NO_CAP) -> bytes:
    return _sized(Kind.RTS, pgn, size, cap)


def broadcast_announcement(pgn: int, size: int) -> bytes:
    return _sized(Kind.BAM, pgn, size)


def acknowledgement(pgn: int, size: int) -> bytes:
    return _sized(Kind.EOMA, pgn, size)


def clear_to_send(pgn: int, granted: int, next_packet: int) -> bytes:
    return bytes([Kind.CTS, granted, next_packet, 0xFF, 0xFF]) + _pgn(pgn)


def hold(pgn: int) -> bytes:
    return clear_to_send(pgn, 0, 0xFF)


def abort(pgn: int, reason: int) -> bytes:
    return bytes([Kind.ABORT, reason, 0xFF, 0xFF, 0xFF]) + _pgn(pgn)


def packet(data: bytes, number: int) -> bytes:
    chunk = data[(number - 1) * PACKET_SIZE : number * PACKET_SIZE]
    return bytes([number]) + chunk.ljust(PACKET_SIZE, b"\xff")
