"""A real HTTP client and server."""

import asyncio
import logging
import os
import ssl
from collections.abc import AsyncIterable
from contextlib import AsyncExitStack
from functools import partial

import aiohttp
from aiohttp import web

from conformance.adapters.http import ftp, tls
from conformance.adapters.http.settings import HttpSettings
from conformance.core.errors import BenchError, UserError
from conformance.core.http import HTTP_1_1, Address, HttpLink, Request, Response
from conformance.core.http_secrets import Masker

# aiohttp logs a traceback for each request that is not HTTP, which is no defect of ours.
_QUIET = logging.Logger("bmscheck.http", logging.CRITICAL)


class NetworkLink(HttpLink):
    def __init__(self, peer: str, settings: HttpSettings, *, tester: bool) -> None:
        masker = Masker()
        super().__init__(peer, masker, tester=tester)
        self.resources = AsyncExitStack()
        self._settings = settings
        self._headers = settings.expanded_headers()
        self._client_tls = tls.client_context(settings) if peer.startswith("https") else None
        self._bound: Address | None = None
        self._spare: Address | None = None
        self._ftp: ftp.FileServer | None = None
        masker.headers(self._headers)

    async def close(self) -> None:
        await self.resources.aclose()

    # The client

    async def send(self, request: Request) -> Response:
        own = {name.lower() for name, _ in self._headers}
        kept = tuple(each for each in request.headers if each[0].lower() not in own)
        request.headers = kept + self._headers
        return await super().send(request)

    async def _exchange(self, request: Request) -> Response:
        limit = self._settings.timeout_s
        try:
            async with asyncio.timeout(limit):
                return await self._perform(request)
        except aiohttp.ConnectionTimeoutError:
            return Response(0, failure="no connection: it timed out", connected=False)
        except TimeoutError:
            return Response(0, failure=f"no answer within {limit:g} s (adapter.timeout_s)")
        except aiohttp.ClientConnectorCertificateError as error:
            why = getattr(error.certificate_error, "verify_message", error.certificate_error)
            return Response(0, failure=f"its certificate is not trusted: {why}", connected=False)
        except aiohttp.ClientConnectorError as error:
            return Response(0, failure=f"no connection: {_cause(error.os_error)}", connected=False)
        except aiohttp.ClientResponseError:
            return Response(0, failure="an answer that is not HTTP")
        except (aiohttp.ClientError, OSError) as error:
            return Response(0, failure=f"the connection broke ({type(error).__name__})")

    async def _perform(self, request: Request) -> Response:
        # A connection for each exchange: one kept alive may have died with a power cycle.
        version = aiohttp.HttpVersion11 if request.version == HTTP_1_1 else aiohttp.HttpVersion10
        async with (
            aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(force_close=True, ssl=self._client_tls or True),
                timeout=aiohttp.ClientTimeout(connect=self._settings.timeout_s / 2),
                version=version,
            ) as session,
            session.request(
                request.method,
                request.url,
                data=request.body,
                headers=request.headers,
                allow_redirects=False,
            ) as answer,
        ):
            body, unread = await self._read(answer.content.iter_any())
            return Response(
                answer.status,
                body=body,
                unread=unread,
                headers=tuple(answer.headers.items()),
                version=_version_text(answer.version),
            )

    async def _read(self, chunks: AsyncIterable[bytes]) -> tuple[bytes, str]:
        body, most = bytearray(), self._settings.max_body_bytes
        async for chunk in chunks:
            body += chunk
            if len(body) > most:
                return b"", f"it is longer than {most} bytes (adapter.max_body_bytes)"
        return bytes(body), ""

    # The server

    async def listen(self, wanted: Address, advertised_host: str) -> None:
        self.address = await self._start_server(wanted, advertised_host)
        self._bound = wanted

    async def spare_address(self) -> Address:
        bound, advertised = self._listening()
        if self._spare is None:
            wanted = bound._replace(port=self._settings.spare_port)
            self._spare = await self._start_server(wanted, advertised.host)
        return self._spare

    def _listening(self) -> tuple[Address, Address]:
        if self._bound is None or self.address is None:
            raise BenchError("the tester does not listen: set adapter.listen")
        return self._bound, self.address

    async def _start_server(self, wanted: Address, advertised_host: str) -> Address:
        context = tls.server_context(self._settings) if wanted.scheme == "https" else None
        server = web.Server(partial(self._answer, wanted.scheme, advertised_host), logger=_QUIET)
        runner = web.ServerRunner(server, shutdown_timeout=0.2)
        await runner.setup()
        try:
            await web.TCPSite(runner, wanted.host, wanted.port, ssl_context=context).start()
        except OSError as error:
            await runner.cleanup()
            raise UserError(
                f"Cannot listen at {wanted}: {_cause(error)}. "
                "Name a free port, on an address of this machine."
            ) from None
        self.resources.push_async_callback(runner.cleanup)
        return Address(wanted.scheme, advertised_host, runner.addresses[0][1])

    async def _answer(self, scheme: str, host: str, heard: web.BaseRequest) -> web.StreamResponse:
        # The socket, unlike the Host header, shows which of our addresses was really called.
        socket_name = heard.get_extra_info("sockname") or ("", 0)
        if heard.headers.get("Expect", "").lower() == "100-continue" and heard.transport:
            heard.transport.write(b"HTTP/1.1 100 Continue\r\n\r\n")
        try:
            async with asyncio.timeout(self._settings.timeout_s):
                body, unread = await self._read(heard.content.iter_any())
        except (OSError, web.RequestPayloadError, aiohttp.http.HttpProcessingError):
            body, unread = b"", "it did not arrive whole within adapter.timeout_s"
        request = Request(
            heard.method,
            f"{Address(scheme, host, socket_name[1])}{heard.rel_url.raw_path_qs}",
            body=body,
            unread=unread,
            headers=tuple(heard.headers.items()),
            version=_version_text(heard.version),
        )
        try:
            response = await self.receive(request)
        except Exception as error:
            # aiohttp would answer 500 and swallow it, and the device would get the blame.
            crash = {"message": "an HTTP handler crashed", "exception": error}
            asyncio.get_running_loop().call_exception_handler(crash)
            response = Response(500)
        return web.Response(status=response.status, body=response.body, headers=response.headers)

    # Files

    async def offer_file(self, name: str, content: bytes | None) -> str:
        bound, advertised = self._listening()
        if self._ftp is None:
            place = Address("ftp", bound.host, self._settings.ftp_port)
            loop = asyncio.get_running_loop()

            def report(url: str, outcome: str) -> None:
                loop.call_soon_threadsafe(self.note_download, url, outcome)

            # Loading pyftpdlib and writing an image would stall the loop.
            self._ftp = await asyncio.to_thread(
                ftp.FileServer, place, advertised.host, self._settings.ftp_passive_ports, report
            )
            self.resources.push_async_callback(asyncio.to_thread, self._ftp.close)
        return await asyncio.to_thread(self._ftp.offer, name, content)

    async def fetch_file(self, url: str) -> bytes:
        try:
            place = Address.of(url)
        except ValueError:
            raise OSError("not a URL") from None
        if place.scheme != "ftp" or not self.is_peer_host(place.host):
            raise PermissionError("not an FTP URL on the other end's host")
        return await asyncio.to_thread(ftp.download, url, self._settings.timeout_s)


def _version_text(version: aiohttp.HttpVersion | None) -> str:
    return f"HTTP/{version.major}.{version.minor}" if version else ""


def _cause(error: OSError) -> str:
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason})"
    return os.strerror(error.errno) if (error.errno or 0) > 0 and error.errno else str(error)
