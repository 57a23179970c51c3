"""Serial bytes over plain TCP.

pyserial's own `socket://` is not used: it tells of one waiting byte at a time, and never
finishes opening while the other end keeps sending.
"""

import asyncio
import os
import sys
from contextlib import suppress
from typing import cast

from conformance.adapters.serial.flood import FloodGuard
from conformance.adapters.serial.settings import LOOPBACK
from conformance.core.clock import spawn
from conformance.core.errors import BenchError, UserError
from conformance.core.serial import SerialLink

_CONNECT_TIMEOUT = 10.0
_REDIAL = 0.2
_MOST_UNSENT_BYTES = 1 << 16


class _Line(SerialLink):
    """Whoever is connected hears all that is written. What nobody reads is lost."""

    def __init__(self) -> None:
        super().__init__()
        self.peers: set[asyncio.Transport] = set()
        self._server: asyncio.Server | None = None

    def joined_by(self, peer: asyncio.Transport) -> None:
        self.peers.add(peer)

    def left_by(self, peer: asyncio.Transport) -> None:
        self.peers.discard(peer)

    def write(self, data: bytes) -> None:
        for peer in self.peers:
            if peer.get_write_buffer_size() < _MOST_UNSENT_BYTES and not peer.is_closing():
                peer.write(data)

    async def dial(self, host: str, port: int) -> None:
        async with asyncio.timeout(_CONNECT_TIMEOUT):
            await self.loop.create_connection(lambda: _Connection(self), host, port)

    async def listen(self, host: str, port: int) -> int:
        try:
            self._server = await self.loop.create_server(lambda: _Connection(self), host, port)
        except OSError as error:
            raise UserError(
                f"Cannot listen on {joined(host, port)}: {_cause(error)}. Check adapter.listen, "
                "and that no other program holds the port."
            ) from None
        return int(self._server.sockets[0].getsockname()[1])

    async def close(self) -> None:
        if self._server:
            self._server.close()
        peers, self.peers = self.peers, set()
        for peer in peers:
            peer.abort()
        await asyncio.sleep(0)


class _Connection(asyncio.Protocol):
    def __init__(self, line: _Line) -> None:
        self._line = line

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._line.joined_by(self._transport)

    def data_received(self, data: bytes) -> None:
        self._line.receive(data, self._line.loop.time())

    def connection_lost(self, error: Exception | None) -> None:
        self._line.left_by(self._transport)


class _TestersLine(_Line):
    """One device. A lost connection is a broken bench, unless the device dials in again."""

    def __init__(self) -> None:
        super().__init__()
        self.connected = asyncio.Event()
        self._hung_up = BenchError("the other end closed the TCP connection")
        self._guard = FloodGuard()

    def joined_by(self, peer: asyncio.Transport) -> None:
        if self.peers:
            peer.abort()
            return
        super().joined_by(peer)
        if self.failure is self._hung_up:
            self.failure = None
        self.connected.set()

    def left_by(self, peer: asyncio.Transport) -> None:
        if peer in self.peers:
            super().left_by(peer)
            self.failure = self.failure or self._hung_up

    def write(self, data: bytes) -> None:
        if not self.peers:
            # Bytes are lost from here on, which no later connection can mend.
            self.failure = BenchError(str(self.failure or self._hung_up))
        if any(peer.get_write_buffer_size() >= _MOST_UNSENT_BYTES for peer in self.peers):
            self.failure = BenchError("the other end has stopped reading the TCP connection")
        super().write(data)

    def receive(self, data: bytes, time: float) -> None:
        try:
            self._guard.count(len(data), time)
        except BenchError as flood:
            self.failure = flood
            for peer in self.peers:
                peer.abort()
        else:
            super().receive(data, time)


async def connect(host: str, port: int) -> SerialLink:
    line = _TestersLine()
    try:
        await line.dial(host, port)
    except OSError as error:
        raise UserError(
            f"Cannot connect to {joined(host, port)}: {_cause(error)}. Check adapter.port, and "
            "that the serial server or the simulator is running."
        ) from None
    return line


async def await_device(host: str, port: int, *, wait: float) -> SerialLink:
    line = _TestersLine()
    place = joined(host, await line.listen(host, port))
    print(f"Waiting {wait:g} s for the device to connect to {place}", file=sys.stderr, flush=True)
    try:
        await asyncio.wait_for(line.connected.wait(), wait)
    except TimeoutError:
        await line.close()
        raise UserError(
            f"No device connected to {place} within {wait:g} s. Point it at this address, or "
            "raise adapter.wait_s. Only this computer can reach a loopback address."
        ) from None
    return line


class Server(_Line):
    """A simulated device that clients connect to."""

    async def start(self, host: str, port: int) -> str:
        """The URL by which pyserial reaches it."""
        port = await self.listen(host, port)
        return f"socket://{joined(LOOPBACK if host == '0.0.0.0' else host, port)}"


class Dialler(_Line):
    """A simulated device that dials in, and again whenever it is cut off."""

    def __init__(self, host: str, port: int) -> None:
        super().__init__()
        self._dialling = spawn(self._keep_dialling(host, port))

    async def _keep_dialling(self, host: str, port: int) -> None:
        while True:
            if not self.peers:
                with suppress(OSError):
                    await self.dial(host, port)
            await asyncio.sleep(_REDIAL)

    async def close(self) -> None:
        self._dialling.cancel()
        await super().close()


def joined(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _cause(error: OSError) -> str:
    if error.errno and error.errno > 0:
        return os.strerror(error.errno)
    return str(error) or "no answer"
