"""A central on Bumble, which sends every request as it is and chooses its own MTU."""

import asyncio
import struct
from contextlib import suppress
from uuid import UUID

from bumble import core, device
from bumble.att import ATT_Error
from bumble.hci import Address

from conformance.adapters.ble.bumble_host import BumbleHost
from conformance.adapters.ble.connection import RecordingConnection, cause
from conformance.adapters.ble.settings import BleSettings
from conformance.core.gatt import (
    DEFAULT_MTU,
    LARGE_MTU,
    CentralLink,
    Characteristic,
    Connection,
    Property,
    Service,
    Unreachable,
)
from conformance.core.timing import duration

_CANCELLING = 5.0


class BumbleCentral(CentralLink):
    def __init__(self, host: BumbleHost, settings: BleSettings) -> None:
        super().__init__()
        self.peer_address = settings.address
        self.host, host.link = host, self
        self._timeout = settings.connect_timeout_s

    async def connect(
        self, address: str, *, mtu: int = LARGE_MTU, pair: bool = False
    ) -> Connection:
        typed_address = await self._find(address)
        # The peripheral may open an MTU exchange of its own.
        self.host.device.gatt_server.max_mtu = mtu
        try:
            async with asyncio.timeout(self._timeout + _CANCELLING):
                made = await self.host.device.connect(typed_address, timeout=self._timeout)
        except (core.BaseBumbleError, TimeoutError) as error:
            raise Unreachable(f"{address} accepted no connection: {cause(error)}") from None
        connection = _BumbleConnection(self, address, made)
        try:
            await connection.guarded(connection.prepare(mtu, pair))
        except asyncio.CancelledError:
            await connection.close()
            raise
        return connection

    async def _find(self, address: str) -> Address:
        """A label does not say whether an address is public or random; an advertisement does."""
        radio = self.host.device
        found: asyncio.Future[Address] = asyncio.get_running_loop().create_future()

        def hear(advertisement: device.Advertisement) -> None:
            if advertisement.address.to_string(False) == address and not found.done():
                found.set_result(advertisement.address)

        radio.on(radio.EVENT_ADVERTISEMENT, hear)
        try:
            async with self.host.commanding():
                await radio.start_scanning(active=False)
            return await asyncio.wait_for(found, self._timeout)
        except TimeoutError:
            waited = duration(self._timeout)
            raise Unreachable(f"no advertisement from {address} within {waited}") from None
        finally:
            radio.remove_listener(radio.EVENT_ADVERTISEMENT, hear)
            async with self.host.commanding():
                await radio.stop_scanning()

    async def close(self) -> None:
        await self.host.close()


class _BumbleConnection(RecordingConnection):
    # Bumble unpacks a peer's discovery answers without checking their length.
    stack_errors = (core.BaseBumbleError, OSError, struct.error)

    def __init__(self, link: BumbleCentral, address: str, connection: device.Connection) -> None:
        super().__init__(link, address)
        self._connection = connection
        self._client = connection.gatt_client
        connection.on(connection.EVENT_DISCONNECTION, self.note_loss)

    async def prepare(self, mtu: int, pair: bool) -> None:
        if pair:
            await self._connection.pair()
        if mtu > DEFAULT_MTU:
            # The exchange is optional for a server.
            with suppress(ATT_Error):
                await self._client.request_mtu(mtu)
        services = []
        for service in await self._client.discover_services():
            characteristics = [
                Characteristic(_text(each.uuid), Property(each.properties), each.handle)
                for each in await service.discover_characteristics()
            ]
            services.append(Service(_text(service.uuid), characteristics))
        self.mtu = self._client.mtu
        self.note_discovery(services)

    async def _read(self, characteristic: Characteristic) -> bytes:
        return await self._client.read_value(characteristic.handle)

    async def _write(self, characteristic: Characteristic, data: bytes, response: bool) -> None:
        await self._client.write_value(characteristic.handle, data, response)

    async def _disconnect(self) -> None:
        if not self._lost.done():
            await self._connection.disconnect()

    def _att_code(self, error: BaseException) -> int | None:
        return error.error_code if isinstance(error, ATT_Error) else None


def _text(uuid: core.UUID) -> str:
    return str(UUID(bytes=uuid.to_bytes(force_128=True)[::-1]))
