"""The reference battery."""

from collections.abc import Awaitable, Callable, Mapping
from typing import cast

from conformance.core.controls import POWER_CYCLE, Control
from conformance.core.gatt import PeripheralLink
from conformance.core.protocol import MAIN_LINK, Device, DeviceSetup
from conformance.protocols.swap.pack import DRIVE_MODE, Pack
from conformance.protocols.swap_ble.service import BatteryService


class Battery(Device):
    def __init__(self, setup: DeviceSetup) -> None:
        self.link = cast(PeripheralLink, setup.links[MAIN_LINK])
        self.pack = Pack(lock_mode=DRIVE_MODE)
        self.pack.bin = setup.declared.bin or self.pack.bin
        self.service = BatteryService(self.pack)
        self.service.needs_pairing = setup.declared.pairing

    async def start(self) -> None:
        await self.link.advertise(self.link.own_address, self.service)

    async def stop(self) -> None:
        await self.link.withdraw()

    async def power_cycle(self) -> None:
        await self.stop()
        await self.start()

    def controls(self) -> Mapping[Control, Callable[..., Awaitable[None] | None]]:
        return {POWER_CYCLE: self.power_cycle}
