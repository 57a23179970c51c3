"""The reference battery: one pack behind its Bluetooth service and both CAN protocols."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace
from typing import cast

from conformance.core.can import CanLink, Frame
from conformance.core.clock import spawn
from conformance.core.controls import POWER_CYCLE, Control
from conformance.core.gatt import PeripheralLink
from conformance.core.protocol import MAIN_LINK, Device, DeviceSetup
from conformance.protocols.swap_ble.characteristics import CAN_LINK
from conformance.protocols.swap_ble.service import BatteryService
from conformance.protocols.swap_driving.lock_smart import LockSmartBattery


class _Unplugged(CanLink):
    """For a simulator that is given no CAN adapter."""

    def send(self, frame: Frame) -> None:
        """Nothing is there to hear it."""


class Battery(Device):
    def __init__(self, setup: DeviceSetup) -> None:
        self.link = cast(PeripheralLink, setup.links[MAIN_LINK])
        bus = setup.links.get(CAN_LINK) or _Unplugged()
        self.can = LockSmartBattery(replace(setup, links={MAIN_LINK: bus}))
        self.pack = self.can.pack
        self.service = BatteryService(self.pack)
        self.service.needs_pairing = setup.declared.pairing
        self.service.on_association = lambda: spawn(self._restart_can())
        self._restarting = asyncio.Lock()

    async def start(self) -> None:
        async with self._restarting:
            await self.can.start()
        await self.link.advertise(self.link.own_address, self.service)

    async def stop(self) -> None:
        await self.link.withdraw()
        async with self._restarting:
            await self.can.stop()

    async def power_cycle(self) -> None:
        await self.stop()
        await self.start()

    def controls(self) -> Mapping[Control, Callable[..., Awaitable[None] | None]]:
        return {POWER_CYCLE: self.power_cycle}

    async def _restart_can(self) -> None:
        async with self._restarting:
            await self.can.set_lock_mode(self.pack.lock_mode)
