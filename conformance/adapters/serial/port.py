"""A port through pyserial, read by a thread of its own."""

import threading
from contextlib import suppress
from typing import Any

import serial

from conformance.adapters.serial.flood import FloodGuard
from conformance.adapters.serial.settings import SerialSettings
from conformance.core.errors import BenchError, UserError
from conformance.core.serial import SerialLink

_POLL = 0.05
_WRITE_TIMEOUT = 2.0


class PortLink(SerialLink):
    def __init__(self, settings: SerialSettings) -> None:
        super().__init__()
        self._port = _open_port(settings)
        self._closing = threading.Event()
        self._reader = threading.Thread(target=self._read, name="serial-reader", daemon=True)
        self._reader.start()

    def write(self, data: bytes) -> None:
        if self.failure:
            return
        try:
            self._port.write(data)
        except serial.SerialTimeoutException:
            self.failure = BenchError(
                "the serial port's transmit buffer stays full. Check adapter.rtscts and the "
                "CTS wire"
            )
        except Exception as error:
            self.failure = BenchError(f"the serial port could not send: {_cause(error)}")

    def _read(self) -> None:
        guard = FloodGuard()
        try:
            while not self._closing.is_set():
                # `read` waits until it has all it was asked for, which would blur the time.
                if data := self._port.read(self._port.in_waiting or 1):
                    time = self.loop.time()
                    guard.count(len(data) + self._port.in_waiting, time)
                    self.loop.call_soon_threadsafe(self.receive, data, time)
        except Exception as error:
            if not self._closing.is_set():
                self.failure = BenchError(f"the serial port stopped receiving: {_cause(error)}")
        finally:
            # pyserial's RFC 2217 client would go on filling a queue that has no limit.
            with suppress(Exception):
                self._port.close()

    async def close(self) -> None:
        self._closing.set()
        self._reader.join(2)


def _open_port(settings: SerialSettings) -> Any:
    options = settings.model_dump(include={"baudrate", "bytesize", "parity", "stopbits", "rtscts"})
    # The RFC 2217 client refuses a write time-out; its socket has one of its own.
    if not settings.scheme:
        options |= {"write_timeout": _WRITE_TIMEOUT, "exclusive": True}
    try:
        return serial.serial_for_url(settings.port, timeout=_POLL, **options)
    except Exception as error:
        raise UserError(
            f"Cannot open {settings.port}: {_cause(error)}. Check adapter.port, that the adapter "
            "is plugged in, that you may use it, and that no other program holds it."
        ) from None


def _cause(error: BaseException) -> str:
    cause = error.__context__ or error
    return str(getattr(cause, "strerror", "") or cause).rstrip(".") or type(error).__name__
