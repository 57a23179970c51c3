"""One battery that drives or charges, as its lock-smart mode says (clause 7)."""

from collections.abc import Awaitable, Callable, Mapping
from functools import partial

from conformance.core.controls import POWER_CYCLE, Control
from conformance.core.protocol import Device, DeviceSetup
from conformance.protocols.swap.pack import CHARGE_MODE, DRIVE_MODE, Pack
from conformance.protocols.swap_charging.battery import Battery as ChargingBattery
from conformance.protocols.swap_driving import controls
from conformance.protocols.swap_driving.battery import Battery as DrivingBattery


class LockSmartBattery(Device):
    """Both halves share the link and the `Pack`; each keeps quiet outside its own mode."""

    def __init__(self, setup: DeviceSetup, pack: Pack | None = None) -> None:
        if pack is None:
            pack = Pack(lock_mode=DRIVE_MODE)
            pack.bin = getattr(setup.declared, "bin", None) or pack.bin
            pack.vin = getattr(setup.declared, "vin", None) or pack.vin
        self.pack = pack
        self.driving = DrivingBattery(setup, pack=pack)
        self.charging = ChargingBattery(setup)
        self.charging.pack = pack

    async def start(self) -> None:
        await self.charging.start()
        await self.driving.start()
        self.driving.launch(self.driving.recorder.keep_ambient())

    async def stop(self) -> None:
        await self.charging.stop()
        await self.driving.stop()

    async def power_cycle(self) -> None:
        await self.stop()
        await self.start()

    async def set_lock_mode(self, mode: int) -> None:
        """Drops whatever session is under way. Charge mode also forgets the driving address."""
        await self.stop()
        self.pack.lock_mode = mode
        if mode == CHARGE_MODE:
            self.forget_address()
        await self.start()

    def forget_address(self) -> None:
        self.driving.forget_address()

    def controls(self) -> Mapping[Control, Callable[..., Awaitable[None] | None]]:
        return {
            **self.driving.controls(),
            POWER_CYCLE: self.power_cycle,
            controls.CHARGE_MODE: partial(self.set_lock_mode, CHARGE_MODE),
            controls.DRIVE_MODE: partial(self.set_lock_mode, DRIVE_MODE),
        }
