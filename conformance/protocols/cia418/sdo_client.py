"""The tester's SDO client, which can also misbehave on purpose."""

import asyncio
from typing import NamedTuple

from conformance.core.bench import Bench
from conformance.core.can import CanLink, Frame
from conformance.core.errors import BenchError, Violation
from conformance.core.timing import duration
from conformance.core.trace import Event, hex_bytes
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.wire import Abort, Address, Reply, Request

_LONGEST_ENTRY = 1 << 20


class Aborted(Violation):
    def __init__(self, what: str, reply: Event) -> None:
        self.code = wire.number(reply.data[4:8])
        super().__init__(f"{what} to succeed", f"abort {wire.abort_text(self.code)}", reply)


class Upload(NamedTuple):
    data: bytes
    sized: bool
    """False when an expedited reply leaves open how many of its bytes count."""
    event: Event


class SdoClient:
    def __init__(self, bench: Bench, node: int) -> None:
        self._bench = bench
        self._link = bench.link(CanLink)
        self._node = node

    def send(self, request: bytes, node: int | None = None) -> None:
        self._link.send(wire.frame(wire.SDO_REQUEST + (node or self._node), request))

    async def abort(self, address: Address, code: int = Abort.GENERAL_ERROR) -> None:
        """Nothing confirms an abort, so a device with one mailbox gets time to take it."""
        self.send(wire.abort(address, code))
        await asyncio.sleep(self._bench.declared.reaction_s)

    async def reply_to(
        self, request: bytes, *, within: float | None = None, node: int | None = None
    ) -> Event | None:
        """The device's next reply, also when the request goes to another `node`."""
        bench = self._bench
        answer: asyncio.Future[Event] = bench.loop.create_future()

        def hear(frame: Frame) -> None:
            mine = frame.identifier == wire.SDO_REPLY + self._node
            if mine and not (frame.extended or frame.remote or answer.done()):
                # The link has just handed this frame to the decoder.
                answer.set_result(bench.watch.events[-1])

        self._link.listen(hear)
        try:
            self.send(request, node)
            await asyncio.wait([answer], timeout=within or bench.declared.sdo_timeout_s)
            if not answer.done() and bench.evidence.uncertainty:
                await asyncio.wait([answer], timeout=bench.evidence.uncertainty)
        finally:
            self._link.unlisten(hear)
        if failure := self._link.failure or bench.watch.failure:
            raise BenchError(str(failure))
        return answer.result() if answer.done() else None

    async def exchange(self, what: str, request: bytes) -> Event:
        """Raises `Aborted` on an abort, and `Violation` on silence."""
        reply = await self.reply_to(request)
        if reply is None:
            await self.abort(Address.of_sdo(request), Abort.TIMED_OUT)
            patience = duration(self._bench.declared.sdo_timeout_s)
            raise Violation(f"a reply to {what} within {patience}", "none")
        if reply.data[:1] == bytes([Reply.ABORT]):
            raise Aborted(what, reply)
        return reply

    async def step(self, what: str, request: bytes) -> Event:
        """An exchange whose reply must be the one that belongs to the request."""
        reply = await self.exchange(what, request)
        service = Request(request[0] & wire.SERVICE)
        data = reply.data.ljust(8, b"\0")
        if service in (Request.READ, Request.WRITE):
            fits = data[1:4] == request[1:4]
        else:
            fits = not (data[0] ^ request[0]) & wire.TOGGLE
        if not fits or data[0] & wire.SERVICE != wire.REPLY_TO[service]:
            await self.abort(Address.of_sdo(request), Abort.UNKNOWN_COMMAND)
            raise Violation(f"a reply that fits {what}", hex_bytes(reply.data), reply)
        return reply

    async def begin_read(self, address: Address) -> Event:
        self._bench.step(f"Read {address}")
        return await self.step(f"the read of {address}", wire.initiate(Request.READ, address))

    async def read(self, address: Address) -> Upload:
        first = await self.begin_read(address)
        sized = bool(first.data[0] & wire.SIZED)
        if first.data[0] & wire.EXPEDITED:
            return Upload(wire.expedited_data(first.data), sized, first)
        data, toggle, what = bytearray(), 0, f"a segment of {address}"
        announced = wire.number(first.data[4:8]) if sized else _LONGEST_ENTRY
        while True:
            reply = await self.step(what, bytes([Request.READ_SEGMENT | toggle]) + bytes(7))
            data += (content := wire.segment_data(reply.data))
            toggle ^= wire.TOGGLE
            if reply.data[0] & wire.LAST_SEGMENT:
                break
            if not content or len(data) > min(announced, _LONGEST_ENTRY):
                await self.abort(address, Abort.TOO_LONG)
                raise Violation(f"a last segment of {address}", f"none in {len(data)} bytes", reply)
        if sized and len(data) != announced:
            raise Violation(f"the {announced} bytes announced", f"{len(data)} bytes", reply)
        return Upload(bytes(data), True, first)

    async def write(self, address: Address, data: bytes) -> Event:
        self._bench.step(f"Write {hex_bytes(data)} to {address}")
        return await self.step(
            f"a write to {address}", wire.expedited(Request.WRITE, address, data)
        )

    async def begin_segmented_write(self, address: Address, size: int) -> Event:
        self._bench.step(f"Begin a segmented write to {address}")
        request = wire.initiate(Request.WRITE | wire.SIZED, address, size.to_bytes(4, "little"))
        return await self.step(f"a segmented write to {address}", request)
