"""A peripheral on Bumble: it serves whichever `GattServer` a role hands it."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

from bumble import att, core, data_types, device, gatt, hci

from conformance.adapters.ble.bumble_host import NAME, BumbleHost
from conformance.adapters.ble.settings import BleSettings
from conformance.core.clock import now, spawn
from conformance.core.errors import BenchError
from conformance.core.gatt import (
    AttError,
    GattRecord,
    GattServer,
    Operation,
    PeripheralLink,
    Refused,
    Service,
)

_ADVERTISING_INTERVAL_MS = 50
_OPEN = att.Attribute.READABLE | att.Attribute.WRITEABLE
_AFTER_PAIRING = att.Attribute.READ_REQUIRES_ENCRYPTION | att.Attribute.WRITE_REQUIRES_ENCRYPTION
_FLAGS = (
    core.AdvertisingData.Flags.LE_GENERAL_DISCOVERABLE_MODE
    | core.AdvertisingData.Flags.BR_EDR_NOT_SUPPORTED
)


class BumblePeripheral(PeripheralLink):
    def __init__(self, host: BumbleHost, settings: BleSettings) -> None:
        super().__init__()
        self.own_address = settings.address
        self.host, host.link = host, self
        self._device, self._att = host.device, host.device.gatt_server
        self._standard = len(self._att.services), len(self._att.attributes)
        self._served: GattServer | None = None
        self._address = ""
        self._request: att.ATT_PDU | None = None
        self._changing = asyncio.Lock()
        self._answer = self._att.on_gatt_pdu
        self._att.on_gatt_pdu = self._on_request  # type: ignore[method-assign]
        self._device.on(self._device.EVENT_CONNECTION, self._on_connection)

    async def advertise(self, address: str, server: GattServer) -> None:
        await self.withdraw()
        async with self._changing, self.host.commanding():
            self._install(server)
            self._device.random_address = hci.Address(address)
            await self._device.send_sync_command(
                hci.HCI_LE_Set_Random_Address_Command(random_address=self._device.random_address)
            )
            self._address, self._served = address, server
            await self._start_advertising(server)

    async def withdraw(self) -> None:
        async with self._changing:
            served, self._served = self._served, None
            if served and not self.failure:
                async with self.host.commanding():
                    await self._device.stop_advertising()
                await self.host.drop_connections()

    async def close(self) -> None:
        with suppress(BenchError):
            await self.withdraw()
        await self.host.close()

    async def _start_advertising(self, server: GattServer) -> None:
        uuids = [core.UUID(each.uuid) for each in server.services()[:1]]
        advertised = [
            data_types.Flags(_FLAGS),
            data_types.IncompleteListOf128BitServiceUUIDs(uuids),
        ]
        await self._device.start_advertising(
            advertising_data=bytes(core.AdvertisingData(advertised)),
            scan_response_data=bytes(core.AdvertisingData([data_types.CompleteLocalName(NAME)])),
            advertising_interval_min=_ADVERTISING_INTERVAL_MS,
            advertising_interval_max=_ADVERTISING_INTERVAL_MS,
        )

    def _install(self, server: GattServer) -> None:
        # Bumble has no call that removes a service.
        services, attributes = self._standard
        del self._att.services[services:], self._att.attributes[attributes:]
        self._att.attributes_by_handle.clear()
        self._att.max_mtu = server.max_mtu
        self._att.add_services(self._bumble_service(server, each) for each in server.services())

    def _bumble_service(self, server: GattServer, service: Service) -> gatt.Service:
        characteristics = [
            gatt.Characteristic(
                each.uuid,
                gatt.Characteristic.Properties(each.properties),
                _OPEN | _AFTER_PAIRING if server.needs_pairing else _OPEN,
                att.AttributeValue(
                    partial(self._read, server, each.uuid), partial(self._write, server, each.uuid)
                ),
            )
            for each in service.characteristics
        ]
        return gatt.Service(service.uuid, characteristics)

    def _on_connection(self, connection: device.Connection) -> None:
        self._record(Operation.CONNECT)
        connection.on(connection.EVENT_DISCONNECTION, self._on_disconnection)

    def _on_disconnection(self, reason: int) -> None:
        self._record(Operation.DISCONNECT)
        if self._served:
            spawn(self._advertise_again(self._served))

    async def _advertise_again(self, server: GattServer) -> None:
        # A failure stays on the link, where the run finds it.
        with suppress(BenchError):
            async with self._changing, self.host.commanding():
                if self._served is server:
                    await self._start_advertising(server)

    def _on_request(self, bearer: att.Bearer, att_pdu: att.ATT_PDU) -> None:
        """Bumble tells a value's handlers neither the offset nor the kind of the request."""
        server, self._request = self._served, att_pdu
        if server and (
            (isinstance(att_pdu, att.ATT_Read_Blob_Request) and not server.long_reads)
            or (isinstance(att_pdu, att.ATT_Prepare_Write_Request) and not server.long_writes)
        ):
            self._att.on_att_request(bearer, att_pdu)
        else:
            self._answer(bearer, att_pdu)

    def _read(self, server: GattServer, uuid: str, connection: device.Connection) -> bytes:
        offset = getattr(self._request, "value_offset", 0)
        self._record(Operation.READ, uuid, offset=offset)
        with self._answering(uuid):
            value = server.read(uuid)
        self._record(Operation.VALUE, uuid, value[offset:][: connection.att_mtu - 1], offset)
        return value

    def _write(
        self, server: GattServer, uuid: str, connection: device.Connection, data: bytes
    ) -> None:
        response = not isinstance(self._request, att.ATT_Write_Command)
        self._record(Operation.WRITE if response else Operation.COMMAND, uuid, data)
        with self._answering(uuid, response):
            server.write(uuid, data, response)
        if response:
            self._record(Operation.WRITTEN, uuid)

    @contextmanager
    def _answering(self, uuid: str, response: bool = True) -> Iterator[None]:
        try:
            yield
        except Refused as refusal:
            if response:
                self._record(Operation.REFUSED, uuid, bytes([refusal.code]))
            raise att.ATT_Error(refusal.code) from None
        except Exception as error:
            # Bumble would only log it, and the peer would be blamed for the silence.
            context = {"message": "a GATT server crashed", "exception": error}
            asyncio.get_running_loop().call_exception_handler(context)
            raise att.ATT_Error(AttError.UNLIKELY_ERROR) from None

    def _record(
        self, operation: Operation, uuid: str = "", data: bytes = b"", offset: int = 0
    ) -> None:
        own = not operation.by_central
        self.tap(GattRecord(operation, self._address, uuid, data, offset, now(), own))
