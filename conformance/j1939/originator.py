"""The sending half of the transport protocol."""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from conformance.j1939 import transport_frames as tp
from conformance.j1939.identifier import GLOBAL_ADDRESS
from conformance.j1939.transport_frames import Connection, Kind, Reason

Emit = Callable[[int, int, bytes], None]
"""Sends a transport frame: its PGN, destination and data."""


@dataclass(eq=False)
class Transfer:
    pgn: int
    destination: int
    data: bytes
    timer: asyncio.TimerHandle | None = None
    answered: bool = False
    in_window: bool = False


class Originator:
    """One transfer at a time to each destination; further ones wait their turn."""

    def __init__(self, emit: Emit) -> None:
        self.emit = emit
        self.packet_gap = 0.0
        self.broadcast_gap = 0.06
        self.cap = tp.NO_CAP
        self.t3, self.t4 = tp.T3, tp.T4
        self._queues: dict[int, deque[Transfer]] = {}

    def send(self, pgn: int, destination: int, data: bytes) -> None:
        queue = self._queues.setdefault(destination, deque())
        queue.append(Transfer(pgn, destination, data))
        if len(queue) == 1:
            self.announce(queue[0])

    def is_sending(self, pgn: int, destination: int) -> bool:
        return any(transfer.pgn == pgn for transfer in self._queues.get(destination, ()))

    def drop_waiting(self, pgn: int, destination: int) -> None:
        """Forget transfers of this group that have not begun."""
        if queue := self._queues.get(destination):
            waiting = [transfer for transfer in list(queue)[1:] if transfer.pgn != pgn]
            self._queues[destination] = deque([queue[0], *waiting])

    def reset(self) -> None:
        for queue in self._queues.values():
            self._disarm(queue[0])
        self._queues.clear()

    def announce(self, transfer: Transfer) -> None:
        pgn, size = transfer.pgn, len(transfer.data)
        if transfer.destination == GLOBAL_ADDRESS:
            self.emit(tp.TP_CM, GLOBAL_ADDRESS, tp.broadcast_announcement(pgn, size))
            self.after(transfer, self.broadcast_gap, self.broadcast_packet, 1)
        else:
            self.emit(tp.TP_CM, transfer.destination, tp.request_to_send(pgn, size, self.cap))
            self.after(transfer, self.t3, self.give_up, Reason.TIMEOUT)

    def transfer_to(self, peer: int) -> Transfer | None:
        queue = self._queues.get(peer)
        return queue[0] if queue else None

    def on_connection(self, peer: int, frame: Connection) -> None:
        transfer = self.transfer_to(peer)
        if transfer is None or transfer.pgn != frame.pgn:
            return
        if frame.kind in (Kind.EOMA, Kind.ABORT):
            self.finish(transfer)
        elif frame.kind == Kind.CTS:
            transfer.answered = True
            self.on_clear_to_send(transfer, frame)

    def on_clear_to_send(self, transfer: Transfer, frame: Connection) -> None:
        count = tp.packets_for(len(transfer.data))
        if transfer.in_window:
            self.give_up(transfer, Reason.CTS_IN_TRANSFER)
        elif frame.granted == 0:
            self.after(transfer, self.t4, self.give_up, Reason.TIMEOUT)
        elif not 1 <= frame.next_packet <= count:
            self.give_up(transfer, Reason.WRONG_PACKET)
        else:
            last = min(count, frame.next_packet + frame.granted - 1)
            self.send_window(transfer, frame.next_packet, last)

    def send_window(self, transfer: Transfer, first: int, last: int) -> None:
        for number in range(first, last + 1):
            self.emit(tp.TP_DT, transfer.destination, tp.packet(transfer.data, number))
            if self.packet_gap and number < last:
                transfer.in_window = True
                self.after(transfer, self.packet_gap, self.send_window, number + 1, last)
                return
        transfer.in_window = False
        self.after(transfer, self.t3, self.give_up, Reason.TIMEOUT)

    def give_up(self, transfer: Transfer, reason: int) -> None:
        self.emit(tp.TP_CM, transfer.destination, tp.abort(transfer.pgn, reason))
        self.finish(transfer)

    def finish(self, transfer: Transfer) -> None:
        self._disarm(transfer)
        queue = self._queues[transfer.destination]
        queue.popleft()
        if queue:
            self.announce(queue[0])
        else:
            del self._queues[transfer.destination]

    def broadcast_packet(self, transfer: Transfer, number: int) -> None:
        self.emit(tp.TP_DT, GLOBAL_ADDRESS, tp.packet(transfer.data, number))
        if number < tp.packets_for(len(transfer.data)):
            self.after(transfer, self.broadcast_gap, self.broadcast_packet, number + 1)
        else:
            self.finish(transfer)

    def after(
        self, transfer: Transfer, delay: float, action: Callable[..., None], *arguments: int
    ) -> None:
        """A transfer has one timer, so this replaces whatever was pending."""
        self._disarm(transfer)
        transfer.timer = asyncio.get_running_loop().call_later(delay, action, transfer, *arguments)

    @staticmethod
    def _disarm(transfer: Transfer) -> None:
        if transfer.timer:
            transfer.timer.cancel()
