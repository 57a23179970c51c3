"""A central on the host's own Bluetooth stack, through bleak."""

import asyncio
import logging
from typing import Any

from bleak import BleakClient, BleakScanner
from bleak.assigned_numbers import CHARACTERISTIC_PROPERTIES
from bleak.backends.device import BLEDevice
from bleak.exc import BleakError, BleakGATTProtocolError

from conformance.adapters.ble.connection import RecordingConnection, cause
from conformance.adapters.ble.settings import BleSettings
from conformance.core.errors import BenchError, UserError
from conformance.core.gatt import (
    LARGE_MTU,
    CentralLink,
    Characteristic,
    Connection,
    Property,
    Service,
    Unreachable,
)
from conformance.core.timing import duration

# WinRT raises plain OSError, and D-Bus EOFError when its socket closes under a call.
_STACK_ERRORS = (BleakError, OSError, EOFError)
_STARTING_A_SCAN = 10.0
_BITS = {name: bit for bit, name in CHARACTERISTIC_PROPERTIES.items() if bit <= Property.EXTENDED}


class BleakCentral(CentralLink):
    transparent = False

    def __init__(self, settings: BleSettings) -> None:
        super().__init__()
        self.peer_address = settings.address
        self._timeout = settings.connect_timeout_s
        self._radio: dict[str, Any] = (
            {"bluez": {"adapter": settings.radio}} if settings.radio else {}
        )
        self._connection: Connection | None = None
        self.notes.append(
            "The host's own Bluetooth stack made the connections: it chose the MTU, and a refusal "
            "may be its own. Cases that depend on either need an HCI dongle."
        )

    @classmethod
    async def open(cls, settings: BleSettings) -> "BleakCentral":
        """A trial scan tells a host without Bluetooth from a device that is not there."""
        logging.getLogger("bleak").setLevel(logging.CRITICAL)
        link = cls(settings)
        try:
            async with asyncio.timeout(_STARTING_A_SCAN), BleakScanner(**link._radio):
                return link
        except Exception as error:
            raise UserError(
                f"Cannot use this computer's Bluetooth: {cause(error)}. Switch it on and let this "
                'program use it, or name an HCI dongle in adapter.transport, as "usb:0".'
            ) from None

    async def connect(
        self, address: str, *, mtu: int = LARGE_MTU, pair: bool = False
    ) -> Connection:
        """The operating system chooses the MTU."""
        found = await self._find(address)
        connection = self._connection = _BleakConnection(self, address, found, self._timeout, pair)
        await connection.open()
        return connection

    async def _find(self, address: str) -> BLEDevice:
        """Scans each time, because BlueZ forgets an unpaired device soon after a scan."""
        try:
            async with asyncio.timeout(self._timeout + _STARTING_A_SCAN):
                found = await BleakScanner.find_device_by_address(
                    address, self._timeout, **self._radio
                )
        except _STACK_ERRORS as error:
            self.failure = BenchError(f"this computer's Bluetooth cannot scan: {cause(error)}")
            raise self.failure from None
        if found is None:
            raise Unreachable(f"no advertisement from {address} within {duration(self._timeout)}")
        return found

    async def close(self) -> None:
        if self._connection:
            await self._connection.close()


class _BleakConnection(RecordingConnection):
    stack_errors = _STACK_ERRORS

    def __init__(
        self, link: BleakCentral, address: str, found: BLEDevice, timeout: float, pair: bool
    ) -> None:
        super().__init__(link, address)
        self._timeout = timeout
        self._connected = False
        # Windows would otherwise answer from its cache, with the services of older firmware.
        self._client = BleakClient(
            found,
            self._on_disconnection,
            timeout=timeout,
            pair=pair,
            winrt={"use_cached_services": False},
        )

    async def open(self) -> None:
        try:
            # bleak's own time-out does not cover every step of connecting on Windows.
            async with asyncio.timeout(self._timeout * 2):
                await self._client.connect()
            self._connected = True
            self.note_discovery(self._discovered())
        except _STACK_ERRORS as error:
            await self.close()
            raise Unreachable(f"{self._address} accepted no connection: {cause(error)}") from None

    def _on_disconnection(self, client: BleakClient) -> None:
        # On BlueZ, bleak reports an aborted first attempt too, and then retries by itself.
        if self._connected:
            self.note_loss()

    def _discovered(self) -> list[Service]:
        return [
            Service(
                service.uuid.lower(),
                [
                    Characteristic(
                        each.uuid.lower(),
                        Property(sum(_BITS.get(name, 0) for name in set(each.properties))),
                        each.handle,
                    )
                    for each in service.characteristics
                ],
            )
            for service in self._client.services
        ]

    async def _read(self, characteristic: Characteristic) -> bytes:
        return bytes(await self._client.read_gatt_char(characteristic.handle, use_cached=False))

    async def _write(self, characteristic: Characteristic, data: bytes, response: bool) -> None:
        await self._client.write_gatt_char(characteristic.handle, data, response=response)

    async def _disconnect(self) -> None:
        """Even after a loss: only this releases bleak's D-Bus connection or WinRT's objects."""
        await self._client.disconnect()

    def _att_code(self, error: BaseException) -> int | None:
        return error.code if isinstance(error, BleakGATTProtocolError) else None
