"""The receiving half of the transport protocol."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field

from conformance.core.can import Frame
from conformance.j1939 import transport_frames as tp
from conformance.j1939.originator import Emit
from conformance.j1939.transport_frames import Connection, Kind, Reason


@dataclass(eq=False)
class Reception:
    peer: int
    broadcast: bool
    announced: Connection
    started: float
    packets: list[bytes] = field(default_factory=list)
    window_end: int = 0
    timer: asyncio.TimerHandle | None = None

    @property
    def data(self) -> bytes:
        return b"".join(self.packets)[: self.announced.size]


class Responder:
    def __init__(self, emit: Emit, deliver: Callable[[Reception, Frame], None]) -> None:
        self.emit = emit
        self.window = 255
        """The most packets that one clear-to-send grants."""
        self.t1, self.t2 = tp.T1, tp.T2
        self.deliver = deliver
        self._open: dict[tuple[int, bool], Reception] = {}

    def reset(self) -> None:
        for reception in list(self._open.values()):
            self.close(reception)

    def reception_from(self, peer: int, broadcast: bool = False) -> Reception | None:
        return self._open.get((peer, broadcast))

    def on_connection(self, peer: int, broadcast: bool, frame: Connection, time: float) -> None:
        current = self._open.get((peer, broadcast))
        if frame.kind == (Kind.BAM if broadcast else Kind.RTS):
            self.on_announcement(Reception(peer, broadcast, frame, time), current)
        elif frame.kind == Kind.ABORT and current and current.announced.pgn == frame.pgn:
            self.close(current)

    def on_announcement(self, reception: Reception, current: Reception | None) -> None:
        pgn = reception.announced.pgn
        if current and not reception.broadcast and current.announced.pgn != pgn:
            self.emit(tp.TP_CM, reception.peer, tp.abort(pgn, Reason.BUSY))
            return
        if current:
            self.close(current)
        if reason := self.objection(reception.announced):
            self.give_up(reception, reason)
            return
        self._open[reception.peer, reception.broadcast] = reception
        if reception.broadcast:
            self.expect_within(reception, self.t1)
        else:
            self.grant(reception)

    def objection(self, announced: Connection) -> int | None:
        if announced.size > tp.LARGEST:
            return Reason.TOO_LARGE
        if announced.size < tp.SMALLEST or announced.packets != tp.packets_for(announced.size):
            return Reason.OTHER
        return None

    def grant(self, reception: Reception) -> None:
        announced, have = reception.announced, len(reception.packets)
        granted = min(announced.packets - have, announced.cap or tp.NO_CAP, self.window)
        reception.window_end = have + granted
        self.emit(tp.TP_CM, reception.peer, tp.clear_to_send(announced.pgn, granted, have + 1))
        self.expect_within(reception, self.t2)

    def on_packet(self, peer: int, broadcast: bool, frame: Frame) -> None:
        reception = self._open.get((peer, broadcast))
        if reception is None or not frame.data:
            return
        if reason := self.packet_objection(reception, frame.data[0]):
            self.give_up(reception, reason)
            return
        reception.packets.append(frame.data[1:].ljust(tp.PACKET_SIZE, b"\xff"))
        if len(reception.packets) == reception.announced.packets:
            self.complete(reception, frame)
        elif len(reception.packets) == reception.window_end:
            self.grant(reception)
        else:
            self.expect_within(reception, self.t1)

    def packet_objection(self, reception: Reception, number: int) -> int | None:
        if number == len(reception.packets) + 1:
            return None
        return Reason.REPEATED_PACKET if number == len(reception.packets) else Reason.WRONG_PACKET

    def complete(self, reception: Reception, last: Frame) -> None:
        self.close(reception)
        if not reception.broadcast:
            announced = reception.announced
            self.emit(tp.TP_CM, reception.peer, tp.acknowledgement(announced.pgn, announced.size))
        self.deliver(reception, last)

    def give_up(self, reception: Reception, reason: int) -> None:
        self.close(reception)
        if not reception.broadcast:
            self.emit(tp.TP_CM, reception.peer, tp.abort(reception.announced.pgn, reason))

    def close(self, reception: Reception) -> None:
        if reception.timer:
            reception.timer.cancel()
        self._open.pop((reception.peer, reception.broadcast), None)

    def expect_within(self, reception: Reception, seconds: float) -> None:
        if reception.timer:
            reception.timer.cancel()
        loop = asyncio.get_running_loop()
        reception.timer = loop.call_later(seconds, self.give_up, reception, Reason.TIMEOUT)
