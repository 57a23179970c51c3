"""A Bumble host, powered on over an HCI transport or a controller in memory."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress

from bumble.core import BaseBumbleError
from bumble.device import Device
from bumble.hci import Address
from bumble.host import Host
from bumble.transport import open_transport

from conformance.adapters.ble.connection import cause
from conformance.core.errors import BenchError, UserError
from conformance.core.links import Link

# Bumble logs what it also raises, and the errors here say what matters.
logging.getLogger("bumble").setLevel(logging.CRITICAL)

NAME = "bmscheck"
_POWER_ON_TIMEOUT = 20.0
_COMMANDS_TIMEOUT = 15.0


class BumbleHost:
    def __init__(self, host: Host, address: Address | None = None) -> None:
        own = address or Address.generate_static_address()
        self.device = Device(name=NAME, address=own, host=host)
        self.resources = AsyncExitStack()
        """Released when the link closes."""
        self.link = Link()
        """The link that this host carries, which fails when its controller does."""

    @classmethod
    async def on_transport(cls, name: str) -> "BumbleHost":
        async with AsyncExitStack() as opened:
            try:
                async with asyncio.timeout(_POWER_ON_TIMEOUT):
                    transport = await open_transport(name)
                    opened.push_async_callback(transport.close)
                    host = cls(Host(transport.source, transport.sink))
                    await host.device.power_on()
            except Exception as error:
                why = "no controller answers" if isinstance(error, TimeoutError) else cause(error)
                raise UserError(
                    f"Cannot open the HCI transport {name}: {why}. Check adapter.transport, as "
                    '"usb:0" or "serial:COM5", that the dongle is plugged in, and that no other '
                    "program or the system's own Bluetooth holds it."
                ) from None
            host.resources = opened.pop_all()
        transport.source.terminated.add_done_callback(
            lambda _: host.fail(f"the HCI transport {name} was lost")
        )
        return host

    def fail(self, why: str) -> BenchError:
        self.link.failure = self.link.failure or BenchError(why)
        return self.link.failure

    @asynccontextmanager
    async def commanding(self) -> AsyncIterator[None]:
        """Around commands that involve no peer: if they go wrong, the bench is broken."""
        if self.link.failure:
            raise self.link.failure
        try:
            async with asyncio.timeout(_COMMANDS_TIMEOUT):
                yield
        except (BaseBumbleError, OSError) as error:
            raise self.fail(f"the Bluetooth controller failed: {cause(error)}") from None

    async def drop_connections(self) -> None:
        for connection in list(self.device.connections.values()):
            # The peer may end it first, and Bumble cancels the wait if the transport is lost.
            ending = asyncio.wait_for(connection.disconnect(), _COMMANDS_TIMEOUT / 3)
            await asyncio.gather(ending, return_exceptions=True)

    async def close(self) -> None:
        if not self.link.failure:
            await self.drop_connections()
        with suppress(BaseBumbleError, OSError):
            await self.resources.aclose()
