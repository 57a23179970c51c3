"""A bleak backend whose radio is Bumble's virtual link, with the reference battery on it.

As a script it is the `bmscheck` command with this backend in place of the platform's.
"""

import asyncio
from random import Random

import bleak
from bleak.assigned_numbers import gatt_char_props_to_strs
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError, BleakGATTProtocolError

from conformance.adapters.ble.adapter import ADAPTER
from conformance.core.gatt import DEFAULT_MTU, Refused, Unreachable
from conformance.core.protocol import DeviceSetup
from conformance.core.readings import Readings
from conformance.protocols.swap_ble.battery import Battery
from conformance.protocols.swap_ble.declarations import BatteryDeclaration


class Radio:
    """`troubles` maps a step of the backend to what happens first: an error, or a coroutine."""

    def __init__(self):
        self.battery = None
        self.troubles = {}
        self.clients = []

    def install(self, set_attribute=setattr):
        for kind, backend in (("scanner", Scanner), ("client", Client)):
            bound = type(backend.__name__, (backend,), {"radio": self})
            set_attribute(bleak, f"get_platform_{kind}_backend_type", lambda b=bound: (b, "test"))

    async def step(self, name):
        if self.battery is None:
            self.central, peripheral = await ADAPTER.pair({})
            setup = DeviceSetup({"main": peripheral}, BatteryDeclaration(), Readings(), Random(1))
            self.battery = Battery(setup)
            await self.battery.start()
        trouble = self.troubles.get(name)
        if isinstance(trouble, Exception):
            raise trouble
        if trouble:
            await trouble()


class Scanner(BaseBleakScanner):
    def __init__(self, detection_callback, service_uuids, *arguments, **options):
        super().__init__(detection_callback, service_uuids)

    async def start(self):
        await self.radio.step("scan")
        self._hearing = asyncio.get_running_loop().call_later(0.02, self._hear)

    async def stop(self):
        self._hearing.cancel()

    def _hear(self):
        address = self.radio.central.peer_address
        data = AdvertisementData(None, {}, {}, [], None, -50, ())
        self.call_detection_callbacks(
            self.create_or_update_device(address, address, None, None, data), data
        )


class Client(BaseBleakClient):
    mtu_size = DEFAULT_MTU

    def __init__(self, device, **options):
        super().__init__(device, **options)
        self.options = options
        self.connection = None
        self.released = False
        self.radio.clients.append(self)

    @property
    def is_connected(self):
        return bool(self.connection and self.connection.is_open)

    def report_disconnection(self, *reason):
        self._disconnected_callback()

    async def connect(self, pair, **options):
        await self.radio.step("connect")
        self.connection = await self.radio.central.connect(self.address, mtu=DEFAULT_MTU, pair=pair)
        (made,) = self.radio.central.host.device.connections.values()
        made.on("disconnection", self.report_disconnection)
        self.services = BleakGATTServiceCollection()
        for number, each in enumerate(self.connection.services):
            service = BleakGATTService(None, 1000 + number, each.uuid)
            self.services.add_service(service)
            for one in each.characteristics:
                # BlueZ adds flags that are no bits of the declaration.
                flags = [*gatt_char_props_to_strs(one.properties), "reliable-write", "authorize"]
                self.services.add_characteristic(
                    BleakGATTCharacteristic(one, one.handle, one.uuid, flags, lambda: 20, service)
                )

    async def disconnect(self):
        self.released = True
        if self.connection:
            await self.connection.close()
        await self.radio.step("disconnect")

    async def read_gatt_char(self, characteristic, *, use_cached=False, **options):
        assert not use_cached
        await self.radio.step("read")
        return bytearray(await self._as_bleak(self.connection.read(characteristic.obj)))

    async def write_gatt_char(self, characteristic, data, response):
        await self.radio.step("write")
        await self._as_bleak(self.connection.write(characteristic.obj, data, response=response))

    async def _as_bleak(self, request):
        try:
            return await request
        except Refused as refusal:
            raise BleakGATTProtocolError(refusal.code) from None
        except Unreachable:
            raise BleakError("Not connected") from None

    async def _unused(self, *arguments, **options):
        raise AssertionError("the adapter has no use for this")

    pair = unpair = start_notify = stop_notify = _unused
    read_gatt_descriptor = write_gatt_descriptor = _unused


if __name__ == "__main__":
    from conformance.cli.main import main

    Radio().install()
    main()
