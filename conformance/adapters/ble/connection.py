"""What a central's connection does on any stack: it records, and it never hangs."""

import asyncio
from abc import abstractmethod
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from conformance.core.clock import now
from conformance.core.gatt import (
    Characteristic,
    Connection,
    GattRecord,
    Operation,
    Refused,
    Service,
    Unreachable,
)
from conformance.core.links import Link
from conformance.core.timing import duration

Result = TypeVar("Result")

ATT_TIMEOUT = 30.0
"""Bluetooth's own limit for a request, after which a connection may carry no more."""
_CLOSE_TIMEOUT = 12.0


def cause(error: BaseException) -> str:
    """bleak's newer errors hold a code beside their text, and would print as a tuple."""
    texts = [each for each in error.args if isinstance(each, str)]
    text = ": ".join(texts) if str(error) == str(error.args) else str(error)
    return text.rstrip(".") or type(error).__name__


class RecordingConnection(Connection):
    stack_errors: tuple[type[BaseException], ...] = ()
    """What the stack raises when the air or the peer lets it down."""

    def __init__(self, link: Link, address: str) -> None:
        self._link = link
        self._address = address
        self._lost: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._closed = False

    @abstractmethod
    async def _read(self, characteristic: Characteristic) -> bytes: ...

    @abstractmethod
    async def _write(self, characteristic: Characteristic, data: bytes, response: bool) -> None: ...

    @abstractmethod
    async def _disconnect(self) -> None: ...

    @abstractmethod
    def _att_code(self, error: BaseException) -> int | None:
        """The peer's error code, if this one of `stack_errors` is its refusal."""

    @property
    def is_open(self) -> bool:
        return not (self._closed or self._lost.done())

    def note_loss(self, *reason: object) -> None:
        if not self._lost.done():
            self._lost.set_result(None)

    def note_discovery(self, services: Sequence[Service]) -> None:
        self.services = services
        self._record(Operation.CONNECT)
        for service in services:
            for each in service.characteristics:
                self._record(Operation.OFFER, each.uuid, bytes([each.properties]))

    async def read(self, characteristic: Characteristic) -> bytes:
        self._record(Operation.READ, characteristic.uuid)
        value = await self._request(partial(self._read, characteristic), characteristic.uuid)
        self._record(Operation.VALUE, characteristic.uuid, value)
        return value

    async def write(
        self, characteristic: Characteristic, data: bytes, *, response: bool = True
    ) -> None:
        self._record(Operation.WRITE if response else Operation.COMMAND, characteristic.uuid, data)
        await self._request(
            partial(self._write, characteristic, data, response), characteristic.uuid
        )
        if response:
            self._record(Operation.WRITTEN, characteristic.uuid)

    async def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        self._record(Operation.DISCONNECT)
        closing = asyncio.ensure_future(self._disconnect())
        await asyncio.wait([closing], timeout=_CLOSE_TIMEOUT)
        # Nothing more can be done about a connection that will not end.
        _abandon(closing)

    async def _request(self, request: Callable[[], Awaitable[Result]], uuid: str) -> Result:
        async def answer() -> Result:
            try:
                return await request()
            except self.stack_errors as error:
                if (code := self._att_code(error)) is None:
                    raise
                raise Refused(code) from None

        try:
            return await self.guarded(answer())
        except Refused as refusal:
            self._record(Operation.REFUSED, uuid, bytes([refusal.code]))
            raise
        except Unreachable as trouble:
            self._link.disturbed(str(trouble))
            raise

    async def guarded(self, work: Coroutine[Any, Any, Result]) -> Result:
        """In a task of its own, as stacks cancel a request, or forget it, on a disconnection."""
        if not self.is_open:
            work.close()
            raise Unreachable(f"the connection to {self._address} was lost")
        task = asyncio.ensure_future(work)
        try:
            either: list[asyncio.Future[Any]] = [task, self._lost]
            await asyncio.wait(either, timeout=ATT_TIMEOUT, return_when=asyncio.FIRST_COMPLETED)
            if task.done() and not task.cancelled():
                return task.result()
            lost = task.done() or self._lost.done()
            problem = "was lost" if lost else f"gave no answer within {duration(ATT_TIMEOUT)}"
        except self.stack_errors as error:
            problem = f"failed: {cause(error)}"
        finally:
            _abandon(task)
        await self.close()
        raise Unreachable(f"the connection to {self._address} {problem}")

    def _record(self, operation: Operation, uuid: str = "", data: bytes = b"") -> None:
        self._link.tap(
            GattRecord(operation, self._address, uuid, data, 0, now(), operation.by_central)
        )


def _abandon(task: "asyncio.Future[Any]") -> None:
    def forget_error(done: "asyncio.Future[Any]") -> None:
        with suppress(asyncio.CancelledError):
            done.exception()

    task.cancel()
    task.add_done_callback(forget_error)
