"""HTTP and FTP in memory, on virtual time. No name here is ever looked up."""

import asyncio

from conformance.core.http import Address, HttpLink, Request, Response
from conformance.core.http_secrets import Masker
from conformance.core.timing import Clock

_TESTER, _DEVICE = Address("http", "tester.test", 8080), Address("http", "device.test", 8080)
_LATENCY = 0.002
_TIMEOUT = 30.0


class _End(HttpLink):
    other: "_End"

    def __init__(self, own: Address, peer: Address, *, tester: bool) -> None:
        super().__init__(str(peer), Masker(), tester=tester)
        self.clock = Clock.VIRTUAL
        self.address = self._own = own
        self.listening = {own}
        self.files: dict[str, bytes | None] = {}

    async def _exchange(self, request: Request) -> Response:
        await asyncio.sleep(_LATENCY)
        if Address.of(request.url) not in self.other.listening:
            return Response(0, failure="the connection was refused", connected=False)
        try:
            async with asyncio.timeout(_TIMEOUT):
                response = await self.other.receive(request)
        except TimeoutError:
            return Response(0, failure=f"no answer within {_TIMEOUT:g} s")
        await asyncio.sleep(_LATENCY)
        return response

    async def spare_address(self) -> Address:
        spare = self._own._replace(port=self._own.port + 1)
        self.listening.add(spare)
        return spare

    async def offer_file(self, name: str, content: bytes | None) -> str:
        url = f"ftp://{self._own.host}:21/{name}"
        self.files[url] = content
        return url

    async def fetch_file(self, url: str) -> bytes:
        await asyncio.sleep(_LATENCY)
        if url not in self.other.files:
            raise ConnectionRefusedError(url)
        if (content := self.other.files[url]) is None:
            self.other.note_download(url, "missing")
            raise FileNotFoundError(url)
        self.other.note_download(url, "started")
        await asyncio.sleep(_LATENCY)
        self.other.note_download(url, "complete")
        return content


def memory_network() -> tuple[HttpLink, HttpLink]:
    """The tester's end and the device's."""
    tester, device = _End(_TESTER, _DEVICE, tester=True), _End(_DEVICE, _TESTER, tester=False)
    tester.other, device.other = device, tester
    return tester, device
