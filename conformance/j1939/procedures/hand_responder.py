"""The tester's end of a transfer that the device sends, worked by hand."""

from typing import Any, cast

from conformance.core.errors import Violation
from conformance.core.timing import duration
from conformance.core.trace import Event
from conformance.j1939 import transport_frames as tp
from conformance.j1939.events import TransportFrame
from conformance.j1939.node import Node
from conformance.j1939.procedures.procedure import TransportPeer
from conformance.j1939.procedures.wire import ABORT, PACKET, RTS, SILENCE, WELL_OVER, Wire
from conformance.j1939.transport_frames import Connection

# An RTS may overtake the case, which learns of the message before it only afterwards.
_FRESH = 0.02


class HandResponder(Wire):
    def __init__(self, peer: TransportPeer, request: TransportFrame) -> None:
        super().__init__(peer, request.destination, request.source, request.carried_pgn)
        self.skip_to(request)
        self._start(request)

    def _start(self, request: TransportFrame) -> None:
        announced = Connection(request.data)
        self.size, self.count = announced.size, tp.packets_for(announced.size)
        self.cap = announced.cap or tp.NO_CAP
        self.received: dict[int, TransportFrame] = {}

    @classmethod
    async def open(cls, peer: TransportPeer) -> "HandResponder":
        """Bring the device to announce its message, and keep the tester's role out of it."""
        bench, message = peer.bench, peer.sent_message()
        pgns = {form.pgn or message.pgn for form in (message.default_form, *message.forms)}
        _keep_role_from(peer, pgns)

        def announces(event: Event) -> bool:
            return event.name == RTS and not event.by_tester and event.carried_pgn in pgns

        await peer.prompt_sending()
        with bench.preparing():
            request = await bench.expect(
                f"an RTS for {message}", announces, within=5, since=bench.now - _FRESH
            )
        return cls(peer, cast(TransportFrame, request))

    def grant(self, first: int, count: int) -> None:
        self.bench.step(f"Grant {count} from packet {first}")
        self.send(tp.clear_to_send(self.pgn, count, first))

    def hold(self) -> None:
        self.bench.step("Hold the transfer")
        self.send(tp.hold(self.pgn))

    def acknowledge(self) -> None:
        self.bench.step("Acknowledge the transfer")
        self.send(tp.acknowledgement(self.pgn, self.size))

    def abort(self) -> None:
        self.bench.step("Abort the transfer")
        self.send(tp.abort(self.pgn, tp.Reason.RESOURCES))

    async def expect_packet(self, number: int) -> TransportFrame:
        frame = await self.due(PACKET, ABORT, RTS, within=tp.T2)
        if frame and frame.name == RTS and not self.received:
            # It crossed the grant, which then counts for the new transfer.
            frame = await self.due(PACKET, ABORT, RTS, within=tp.T2)
        if frame is None or frame.name != PACKET or frame.data[:1] != bytes([number]):
            raise Violation(f"packet {number}", repr(frame) if frame else "none", frame)
        self.received[number] = frame
        return frame

    async def fetch(self, first: int, count: int) -> None:
        self.grant(first, count)
        for number in range(first, first + count):
            await self.expect_packet(number)

    async def fetch_rest(self) -> None:
        while (have := len(self.received)) < self.count:
            await self.fetch(have + 1, min(self.cap, self.count - have))

    async def finish(self) -> None:
        await self.fetch_rest()
        self.acknowledge()

    async def prove_it_can_send(self) -> None:
        """What goes wrong in a plain transfer is not the fault of the step that follows."""
        with self.bench.preparing():
            await self.fetch_rest()

    async def pause(self, seconds: float, *, may_start_over: bool = False) -> None:
        """The device must send no packet meanwhile, and keep the connection."""
        bench, began = self.bench, self.bench.now
        bench.step(f"Send nothing for {duration(seconds)}")
        while frame := await self.next(PACKET, ABORT, RTS, within=began + seconds - bench.now):
            observed = f"{frame!r} after {duration(max(0, frame.time - began))}"
            if frame.name != RTS:
                raise Violation(f"it to wait for {duration(seconds)}", observed, frame)
            if not may_start_over:
                bench.warn("it to keep the connection", f"a fresh start: {observed}", frame)
            self._start(frame)

    async def closing(self, timer: float) -> TransportFrame | None:
        """The Abort or the new RTS with which the device gives up."""
        self.bench.step(f"Send nothing for {duration(timer + WELL_OVER)}")
        return await self.due(ABORT, RTS, within=timer + WELL_OVER)

    async def expect_abort(self, timer: float) -> None:
        frame = await self.closing(timer)
        if frame is None:
            raise Violation(f"an Abort {duration(timer)} after the last frame", "none")
        if frame.name == RTS:
            self.bench.warn("an Abort before the next RTS", repr(frame), frame)

    async def expect_forgotten(self) -> None:
        """A grant draws no packet, unless the device has announced a new transfer first."""
        self.grant(1, 1)
        frame = await self.next(PACKET, RTS, within=SILENCE)
        holds = frame is None or frame.name == RTS
        self.bench.check(holds, "no packet, as the connection is closed", repr(frame), frame)


def _keep_role_from(peer: TransportPeer, pgns: set[int]) -> None:
    kept = set(pgns)

    def setup(node: Node) -> None:
        usual = node.responder.on_connection

        def on_connection(source: int, broadcast: bool, frame: Connection, *rest: Any) -> None:
            if frame.pgn not in kept:
                usual(source, broadcast, frame, *rest)

        node.responder.on_connection = on_connection  # type: ignore[assignment,method-assign]

    async def release() -> None:
        kept.clear()

    peer.steering.node_setups.append(setup)
    peer.bench.on_exit(release)
