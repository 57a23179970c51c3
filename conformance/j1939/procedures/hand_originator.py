"""The tester's end of a transfer that the device receives, worked by hand."""

import asyncio
from collections import Counter
from collections.abc import Mapping
from itertools import takewhile

from conformance.core.errors import Violation
from conformance.core.timing import duration
from conformance.j1939 import transport_frames as tp
from conformance.j1939.events import TransportFrame
from conformance.j1939.procedures.procedure import TransportPeer
from conformance.j1939.procedures.wire import ABORT, CTS, EOMA, PACKET, RTS, WELL_OVER, Wire
from conformance.j1939.steering import Outgoing

# GB/T 27930 devices space their packets so, and some receivers rely on it.
_PACKET_GAP = 0.01
_LONGEST_HOLD = 4.0
_MOST_REPEATS = 2
_LONGEST_DISPROOF = 1.0


class HandOriginator(Wire):
    def __init__(self, peer: TransportPeer, message: Outgoing) -> None:
        super().__init__(peer, message.source, message.destination, message.pgn)
        self.data = message.data
        self.count = tp.packets_for(len(message.data))
        self.began = self.bench.now
        self.sent: set[int] = set()

    @classmethod
    async def open(cls, peer: TransportPeer) -> "HandOriginator":
        return cls(peer, await peer.prompt_receiving())

    @classmethod
    async def open_to_all(cls, peer: TransportPeer) -> "HandOriginator":
        return cls(peer, await peer.prompt_listening())

    def announce(self, cap: int = tp.NO_CAP) -> None:
        capped = "" if cap == tp.NO_CAP else f", at most {cap} to a window"
        self.bench.step(f"Send an RTS for {len(self.data)} bytes{capped}")
        self.sent.clear()
        self.send(tp.request_to_send(self.pgn, len(self.data), cap))

    def send_packet(self, number: int) -> None:
        self.sent.add(number)
        self.send(tp.packet(self.data, number), group=tp.TP_DT)

    async def broadcast(self, gap: float, last: int | None = None) -> None:
        """A BAM and its packets, to whatever address the message has."""
        last = last or self.count
        self.bench.step(f"Send a BAM and {last} of {self.count} packets, {duration(gap)} apart")
        self.send(tp.broadcast_announcement(self.pgn, len(self.data)))
        for number in range(1, last + 1):
            await asyncio.sleep(gap)
            self.send_packet(number)

    async def answer(self, within: float = tp.T3) -> TransportFrame | None:
        """The device's next grant, acknowledgement or Abort, after any holds."""
        began = self.bench.now
        while frame := await self.due(CTS, EOMA, ABORT, within=within):
            if frame.name != CTS or frame.granted:
                break
            if frame.time - began > _LONGEST_HOLD:
                raise Violation("an end to the hold", f"one of over {duration(_LONGEST_HOLD)}")
        return frame

    async def expect_grant(self) -> TransportFrame:
        frame = await self.answer()
        if frame is None or frame.name != CTS:
            raise Violation("a grant", repr(frame) if frame else "none", frame)
        return frame

    async def connect(self, cap: int = tp.NO_CAP) -> TransportFrame:
        """Returns the first grant. Without one the case is blocked."""
        self.announce(cap)
        with self.bench.preparing():
            return await self.expect_grant()

    async def serve(
        self,
        grant: TransportFrame,
        *,
        instead: Mapping[int, int | None] = {},
        delays: Mapping[int, float] = {},
    ) -> TransportFrame | None:
        """Send what is granted until the device ends the transfer, and return how it did.

        The first time that a packet is due, it waits for its delay, and goes as `instead` says.
        """
        wrong, late = dict(instead), dict(delays)
        frame: TransportFrame | None = grant
        for _ in range(self.count * (1 + _MOST_REPEATS)):
            if frame is None or frame.name != CTS:
                break
            first, last = frame.next_packet, min(self.count, frame.next_packet + frame.granted - 1)
            for number in range(max(1, first), last + 1):
                pause = late.pop(number, _PACKET_GAP * (number > first))
                if frame := await self.next(CTS, EOMA, ABORT, within=pause):
                    break
                if chosen := wrong.pop(number, number):
                    self.send_packet(chosen)
            else:
                frame = None
            if frame is None or (frame.name == CTS and not frame.granted):
                frame = await self.answer(tp.T2 + WELL_OVER)
        return frame

    async def complete(self, grant: TransportFrame, delays: Mapping[int, float] = {}) -> None:
        frame = await self.serve(grant, delays=delays)
        if frame is None or frame.name != EOMA:
            raise Violation("an acknowledgement", repr(frame) if frame else "none", frame)

    async def transfer(self, cap: int = tp.NO_CAP) -> None:
        self.announce(cap)
        await self.complete(await self.expect_grant())

    async def closing(self, timer: float) -> TransportFrame | None:
        """The frame with which the device gives up. It may ask again first."""
        self.bench.step(f"Send nothing for {duration(timer + WELL_OVER)}")
        frame = await self.answer(timer + WELL_OVER)
        for _ in range(_MOST_REPEATS):
            if frame and frame.name == CTS:
                frame = await self.answer(tp.T2 + WELL_OVER)
        return frame

    def was_granted(self, packet: TransportFrame) -> bool:
        """The packet belongs to a transfer of the device's own, and the tester asked for it."""
        pgn, granted = None, Counter[bytes]()
        for event in takewhile(lambda each: each is not packet, self.bench.watch.events):
            if not isinstance(event, TransportFrame) or not event.fields:
                continue
            route = (event.source, event.destination)
            if route == (self.device, self.tester) and event.name == RTS:
                pgn = event.carried_pgn
            elif route == (self.device, self.tester) and event.name == PACKET:
                granted -= Counter([event.data[:1]])
            elif route == (self.tester, self.device) and event.name == CTS:
                numbers = range(event.next_packet, min(256, event.next_packet + event.granted))
                granted.update(bytes([each]) for each in numbers if event.carried_pgn == pgn)
        return granted[packet.data[:1]] > 0

    async def expect_taken(self) -> None:
        what, peer = "it to act on the message", self.peer
        await self.bench.expect(
            what, peer.shows_receipt, within=peer.reaction_time, since=self.began
        )

    async def expect_not_taken(self) -> None:
        during = min(self.peer.reaction_time, _LONGEST_DISPROOF)
        await self.bench.expect_none(
            "reaction to the message", self.peer.shows_receipt, during=during, since=self.began
        )
