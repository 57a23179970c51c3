"""The FTP server from which a device fetches what the tester offers, and a client for it."""

import ftplib
import logging
import re
import secrets
import threading
import warnings
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import unquote, urlsplit

from conformance.core.errors import NotRun, UserError
from conformance.core.http import Address

_POLL = 0.05


class FileServer:
    """Anonymous and read-only. It lists nothing, so only who was told a URL finds its file."""

    def __init__(
        self,
        place: Address,
        host: str,
        passive: list[int] | None,
        on_download: Callable[[str, str], object],
    ) -> None:
        """`host` goes into the URLs, and `passive` is the first and last port for data.

        `on_download` is called from the server's thread.
        """
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)
                from pyftpdlib.authorizers import DummyAuthorizer
                from pyftpdlib.handlers import FTPHandler
                from pyftpdlib.ioloop import IOLoop
                from pyftpdlib.servers import FTPServer
        except ImportError:
            raise NotRun('needs an FTP server from the extra oms: pip install ".[oms]"') from None
        # Without a handler of its own, pyftpdlib logs every command to the terminal.
        logging.getLogger("pyftpdlib").handlers = [logging.NullHandler()]
        logging.getLogger("pyftpdlib").propagate = False
        self._folder = TemporaryDirectory(prefix="bmscheck-ftp-")
        self._urls: dict[str, str] = {}

        def report(path: str, outcome: str) -> None:
            if url := self._urls.get(Path(path).parent.name):
                on_download(url, outcome)

        class Handler(FTPHandler):  # type: ignore[misc]
            authorizer = DummyAuthorizer()
            passive_ports = passive and list(range(passive[0], passive[1] + 1))
            # Behind NAT, the socket's own address is not the one that the device can reach.
            masquerade_address = host if re.fullmatch(r"\d+(\.\d+){3}", host) else None

            def ftp_RETR(self, file: str) -> Any:
                report(file, "started" if Path(file).is_file() else "missing")
                return super().ftp_RETR(file)

            def on_file_sent(self, file: str) -> None:
                report(file, "complete")

        Handler.authorizer.add_anonymous(self._folder.name, perm="er")
        try:
            self._server = FTPServer((place.host, place.port), Handler, ioloop=IOLoop())
        except OSError as error:
            self._folder.cleanup()
            raise UserError(
                f"Cannot serve FTP at {place}: {error}. Choose another adapter.ftp_port."
            ) from None
        self._base = Address("ftp", host, self._server.address[1])
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def offer(self, name: str, content: bytes | None) -> str:
        token = secrets.token_hex(8)
        folder = Path(self._folder.name) / token
        folder.mkdir()
        if content is not None:
            (folder / name).write_bytes(content)
        self._urls[token] = f"{self._base}/{token}/{name}"
        return self._urls[token]

    def _serve(self) -> None:
        while not self._closing.is_set():
            self._server.ioloop.loop(_POLL, blocking=False)
        self._server.close_all()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._folder.cleanup()


def download(url: str, timeout: float) -> bytes:
    """Raises OSError."""
    parts, place, content = urlsplit(url), Address.of(url), bytearray()
    try:
        with closing(ftplib.FTP(timeout=timeout)) as client:
            client.connect(place.host, place.port)
            client.login(unquote(parts.username or ""), unquote(parts.password or ""))
            client.retrbinary(f"RETR {unquote(parts.path)}", content.extend)
    except (ftplib.Error, EOFError, ValueError) as error:
        raise OSError(str(error)) from None
    return bytes(content)
