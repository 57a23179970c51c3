"""A real CAN link through python-can, read by a thread of its own."""

import asyncio
import logging
import socket
import threading
from contextlib import suppress
from typing import Any

import can

from conformance.core.can import CanLink, Frame
from conformance.core.errors import BenchError, UserError
from conformance.core.links import Settings

_POLL = 0.05
_SEND_TIMEOUT = 0.2


class DriverLink(CanLink):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._loop = asyncio.get_running_loop()
        self._bus = _open_bus(settings)
        self._closing = threading.Event()
        self._reader = threading.Thread(target=self._read, name="can-reader", daemon=True)
        self._reader.start()

    def send(self, frame: Frame) -> None:
        if self.failure:
            return
        message = can.Message(
            arbitration_id=frame.identifier,
            is_extended_id=frame.extended,
            is_remote_frame=frame.remote,
            data=frame.data,
        )
        # Stamped and queued before it leaves, so that no answer can precede it in the trace.
        self._loop.call_soon(self.deliver, frame.stamped(self._loop.time(), by_tester=True))
        try:
            self._bus.send(message, timeout=_SEND_TIMEOUT)
        except (can.CanError, OSError) as error:
            self.failure = BenchError(
                f"the CAN adapter could not send: {_cause(error)}. If it is still plugged in, "
                "no node acknowledges its frames: check bit rate, power and wiring"
            )

    def _read(self) -> None:
        try:
            while not self._closing.is_set():
                message = self._bus.recv(_POLL)
                if message and message.is_rx and not message.is_error_frame:
                    self._loop.call_soon_threadsafe(self.deliver, self._frame(message))
        except Exception as error:
            if not self._closing.is_set():
                self.failure = BenchError(f"the CAN adapter stopped receiving: {_cause(error)}")

    def _frame(self, message: can.Message) -> Frame:
        return Frame(
            message.arbitration_id,
            bytes(message.data),
            message.is_extended_id,
            message.is_remote_frame,
            self._loop.time(),
        )

    async def close(self) -> None:
        self._closing.set()
        self._reader.join(1)
        with suppress(can.CanError, OSError):
            self._bus.shutdown()


def _open_bus(settings: Settings) -> can.BusABC:
    # python-can logs about half-built buses; the error below says what matters.
    logging.getLogger("can").setLevel(logging.CRITICAL)
    arguments: dict[str, Any] = dict(settings)
    if arguments["interface"] == "slcan":
        arguments.setdefault("timeout", _POLL)
        if str(arguments["channel"]).startswith("socket://"):
            arguments.setdefault("sleep_after_open", 0)
    try:
        bus = can.Bus(ignore_config=True, **arguments)
    except Exception as error:
        raise UserError(
            f"Cannot open {settings['interface']} channel {settings['channel']}: {_cause(error)}. "
            "Check adapter.channel, that the adapter is plugged in and its driver installed, and "
            "that no other program holds it."
        ) from None
    # pyserial leaves Nagle's algorithm on, which would hold frames back for up to 40 ms.
    connection = getattr(getattr(bus, "serialPortOrig", None), "_socket", None)
    if isinstance(connection, socket.socket):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return bus


def _cause(error: BaseException) -> str:
    return str(error.__cause__ or error).rstrip(".") or type(error).__name__
