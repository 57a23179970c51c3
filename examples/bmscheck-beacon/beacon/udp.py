"""An adapter: datagrams over UDP."""

import asyncio
from collections.abc import Callable
from typing import Any

from conformance.api import Adapter, Clock, Link, Record, SettingError, Settings


class Datagram(Record):
    trace_file = "trace.txt"

    def __init__(self, data: bytes, *, by_tester: bool) -> None:
        self.data, self.by_tester = data, by_tester
        self.time, self.line = asyncio.get_running_loop().time(), 0

    def trace_line(self, epoch: float) -> str:
        return f"{epoch + self.time:.6f} {'>' if self.by_tester else '<'} {self.data.hex()}"


class DatagramLink(Link, asyncio.DatagramProtocol):
    def __init__(self) -> None:
        super().__init__()
        self.on_data: Callable[[bytes], None] = lambda data: None
        self.transport: Any = None
        self._sender: Any = None

    def send(self, data: bytes) -> None:
        self.tap(Datagram(data, by_tester=True))
        self.transport.sendto(data, self._sender)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = transport

    def datagram_received(self, data: bytes, addr: Any) -> None:
        self._sender = addr
        self.tap(Datagram(data, by_tester=False))
        self.on_data(data)

    async def close(self) -> None:
        self.transport.close()


class _InMemory:
    def __init__(self, far_end: DatagramLink) -> None:
        self._far_end = far_end

    def sendto(self, data: bytes, addr: Any) -> None:
        asyncio.get_running_loop().call_later(0.001, self._far_end.datagram_received, data, None)

    def close(self) -> None:
        pass


class UdpAdapter(Adapter):
    silence_hints = ("Port: adapter.port must be the one that the battery listens on.",)

    def validate(self, settings: Settings) -> None:
        if not isinstance(settings.get("port"), int):
            raise SettingError("port", "give the battery's UDP port, as a number.")

    async def open(self, settings: Settings) -> Link:
        address = (settings.get("host", "127.0.0.1"), settings["port"])
        loop = asyncio.get_running_loop()
        return (await loop.create_datagram_endpoint(DatagramLink, remote_addr=address))[1]

    async def pair(self, settings: Settings) -> tuple[Link, Link]:
        tester, device = DatagramLink(), DatagramLink()
        tester.transport, device.transport = _InMemory(device), _InMemory(tester)
        tester.clock = Clock.VIRTUAL
        return tester, device

    async def serve(self, settings: Settings, *, chosen: bool) -> tuple[Link, Settings]:
        address = (settings.get("host", "127.0.0.1"), settings.get("port", 0))
        loop = asyncio.get_running_loop()
        transport, link = await loop.create_datagram_endpoint(DatagramLink, local_addr=address)
        return link, {"port": transport.get_extra_info("sockname")[1]}


ADAPTER = UdpAdapter()
