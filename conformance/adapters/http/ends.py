"""Opens the tester's end of a real link, or a simulated device's."""

import socket
import sys
from contextlib import AsyncExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import urlsplit

from conformance.adapters.http import tls
from conformance.adapters.http.network import NetworkLink
from conformance.adapters.http.settings import WILDCARDS, HttpSettings
from conformance.core.errors import UserError
from conformance.core.http import Address


async def testers_end(settings: HttpSettings) -> NetworkLink:
    link = NetworkLink(settings.url, settings, tester=True)
    if settings.listen:
        wanted = Address.of(settings.listen)
        await link.listen(wanted, settings.advertise or wanted.host)
        if not wanted.port:
            link.notes.append("adapter.listen names no port, so the device cannot call the tester.")
    return link


async def devices_end(settings: HttpSettings) -> tuple[NetworkLink, dict[str, Any]]:
    """Also returns the keys that a profile needs to reach it."""
    own = Address.of(settings.url)
    tester = Address.of(settings.listen or "http://127.0.0.1:0")
    reach: dict[str, Any] = {}
    async with AsyncExitStack() as resources:
        if not tester.port:
            port = _reserve_port(tester.host, resources)
            tester = tester._replace(scheme=own.scheme, port=port)
            reach["listen"] = str(tester)
        tester = tester._replace(host=settings.advertise or tester.host)
        host = "127.0.0.1" if own.host in WILDCARDS else own.host
        if "https" in (own.scheme, tester.scheme) and not settings.server_certificate:
            folder = Path(resources.enter_context(TemporaryDirectory(prefix="bmscheck-tls-")))
            reach |= tls.throwaway_certificates(folder, {host, tester.host})
        link = NetworkLink(str(tester), settings.model_copy(update=reach), tester=False)
        await link.listen(own, host)
        link.resources.push_async_exit(resources.pop_all())
    return link, reach | {"url": f"{link.address}{urlsplit(settings.url).path}"}


def _reserve_port(host: str, resources: AsyncExitStack) -> int:
    """A free port for the tester, who starts later."""
    holder = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    resources.callback(holder.close)
    try:
        holder.bind((host, 0))
    except OSError as error:
        raise UserError(f"adapter.listen: {error.strerror}. Name the tester's port.") from None
    port: int = holder.getsockname()[1]
    if sys.platform == "linux":
        # Linux lets the tester bind beside this socket, and hands the port to nobody else.
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    else:
        holder.close()
    return port
