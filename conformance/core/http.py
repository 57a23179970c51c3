"""HTTP exchanges and file downloads, and the link as roles see it."""

import json
from abc import abstractmethod
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from conformance.core.clock import now
from conformance.core.http_secrets import Headers, Masker
from conformance.core.links import Link
from conformance.core.trace import Record

HTTP_1_1 = "HTTP/1.1"
TRACE_FILE = "http.jsonl"


@dataclass(eq=False, kw_only=True)
class _Message(Record):
    trace_file = TRACE_FILE

    body: bytes = b""
    headers: Headers = ()
    version: str = HTTP_1_1
    """Empty when a capture does not say."""
    unread: str = ""
    """Why the body is not there, although one was sent."""
    time: float = 0.0
    line: int = 0
    by_tester: bool = False

    def _line(self, epoch: float, **own: Any) -> str:
        entry = {"time": round(epoch + self.time, 6), "by_tester": self.by_tester, **own}
        entry |= {"version": self.version, "headers": self.headers, "unread": self.unread}
        entry["body"] = self.body.decode(errors="surrogateescape")
        return json.dumps({key: value for key, value in entry.items() if value not in ("", ())})


@dataclass(eq=False)
class Request(_Message):
    method: str
    url: str

    @property
    def path(self) -> str:
        # urlsplit would raise on some of what a capture may hold.
        return "/" + self.url.partition("://")[2].partition("/")[2].partition("?")[0]

    def trace_line(self, epoch: float) -> str:
        return self._line(epoch, method=self.method, url=self.url)


@dataclass(eq=False)
class Response(_Message):
    status: int
    """0 when no answer came; `failure` then says why."""
    request: Request | None = None
    failure: str = ""
    connected: bool = True

    def trace_line(self, epoch: float) -> str:
        answers = self.request.line if self.request else 0
        return self._line(epoch, status=self.status, answers_line=answers, failure=self.failure)


@dataclass(eq=False)
class Download(Record):
    """The device asked the tester's FTP server for a file."""

    trace_file = TRACE_FILE

    url: str
    outcome: str
    """`started`, `complete` or `missing`."""
    time: float = 0.0
    line: int = 0
    by_tester: bool = False

    def trace_line(self, epoch: float) -> str:
        entry = {"time": round(epoch + self.time, 6), "download": self.url}
        return json.dumps(entry | {"outcome": self.outcome})


class Address(NamedTuple):
    scheme: str
    host: str
    port: int

    @classmethod
    def of(cls, url: str) -> "Address":
        """Raises ValueError."""
        parts = urlsplit(url)
        usual = {"http": 80, "https": 443, "ftp": 21}
        if parts.scheme not in usual or not parts.hostname:
            raise ValueError("no scheme or no host")
        port = usual[parts.scheme] if parts.port is None else parts.port
        return cls(parts.scheme, parts.hostname, port)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}"


Handler = Callable[[Request], Awaitable[Response]]


class HttpLink(Link):
    """Both a client and a server. Only masked copies of what it carries reach the tap."""

    def __init__(self, peer: str, masker: Masker, *, tester: bool) -> None:
        super().__init__()
        self.peer = peer.rstrip("/")
        """The base URL of the other end."""
        self.address: Address | None = None
        """Where the other end reaches this one; None if it does not listen."""
        self.handler: Handler | None = None
        self.was_called = False
        """Until it is, silence may mean that the other end cannot reach this one."""
        self._masker = masker
        self._tester = tester

    @abstractmethod
    async def _exchange(self, request: Request) -> Response:
        """Never raises for what the other end does."""

    @abstractmethod
    async def spare_address(self) -> Address:
        """Listen at a second address too, for as long as the link lasts."""

    @abstractmethod
    async def offer_file(self, name: str, content: bytes | None) -> str:
        """The FTP URL at which this end serves the content. With None, no file is there."""

    @abstractmethod
    async def fetch_file(self, url: str) -> bytes:
        """Download by FTP from the other end's host, and from no other. Raises OSError."""

    def is_peer_host(self, host: str) -> bool:
        return host.lower() == Address.of(self.peer).host

    async def send(self, request: Request) -> Response:
        """Returns the record that the tap got."""
        shown = self._tap_request(request, by_tester=self._tester)
        response = await self._exchange(request)
        # That no answer came is this end's observation, not something heard from the other.
        ours = not response.status
        return self._tap_response(response, shown, by_tester=self._tester == ours)

    async def receive(self, request: Request) -> Response:
        self.was_called = True
        shown = self._tap_request(request, by_tester=not self._tester)
        if request.unread:
            response = Response(413)
        else:
            response = await self.handler(request) if self.handler else Response(503)
        self._tap_response(response, shown, by_tester=self._tester)
        return response

    def note_download(self, url: str, outcome: str) -> None:
        self.tap(Download(url, outcome, now()))

    def _tap_request(self, request: Request, *, by_tester: bool) -> Request:
        shown = replace(masked_request(request, self._masker), time=now(), by_tester=by_tester)
        self.tap(shown)
        return shown

    def _tap_response(self, response: Response, request: Request, *, by_tester: bool) -> Response:
        shown = masked_response(response, self._masker)
        shown = replace(shown, request=request, time=now(), by_tester=by_tester)
        self.tap(shown)
        return shown


def masked_request(request: Request, masker: Masker) -> Request:
    headers, url = masker.headers(request.headers), masker.url(request.url)
    method, body = masker.text(request.method), masker.body(request.body)
    return replace(request, method=method, url=url, headers=headers, body=body)


def masked_response(response: Response, masker: Masker) -> Response:
    headers, failure = masker.headers(response.headers), masker.text(response.failure)
    return replace(response, headers=headers, failure=failure, body=masker.body(response.body))
