"""The reference handheld: steps 2 to 8 of clause 6.1, with a counter in place of the CMS."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from typing import Any, cast

from conformance.core.clock import spawn
from conformance.core.controls import Control
from conformance.core.errors import Violation
from conformance.core.gatt import LARGE_MTU, CentralLink, Refused, Unreachable
from conformance.core.protocol import MAIN_LINK, Device, DeviceSetup
from conformance.protocols.swap.pack import CHARGE_MODE, DRIVE_MODE
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_ble import controls
from conformance.protocols.swap_ble.client import BatteryClient

Task = Callable[[BatteryClient], Awaitable[None]]


class Handheld(Device):
    """Its public methods are its decisions, which a planted fault may override."""

    def __init__(self, setup: DeviceSetup) -> None:
        self.link = cast(CentralLink, setup.links[MAIN_LINK])
        self.service_uuid: str = setup.declared.service_uuid
        self.mtu = LARGE_MTU
        self.vin = self.ufd = ""
        self._drives = setup.random.randrange(10**6)
        self._scans: asyncio.Queue[tuple[str, Task]] = asyncio.Queue()
        self._worker: asyncio.Task[None] | None = None

    async def start(self) -> None:
        self._worker = spawn(self._work())

    async def stop(self) -> None:
        if self._worker:
            self._worker.cancel()
            await asyncio.wait([self._worker])

    def controls(self) -> Mapping[Control, Callable[..., Awaitable[None] | None]]:
        def scanning(task: Task) -> Callable[..., None]:
            def scan(address: str, bin: str = "") -> None:
                self._scans.put_nowait((address.upper(), task))

            return scan

        return {
            controls.NEW_SWAP: self.new_swap,
            controls.RETURN_BATTERY: scanning(self.take_back),
            controls.ISSUE_BATTERY: scanning(self.issue),
        }

    async def _work(self) -> None:
        while True:
            address, task = await self._scans.get()
            # An app would show the error, and wait for the next scan.
            with suppress(Refused, Unreachable, Violation):
                await self.serve(address, task)

    # Decisions

    def new_swap(self) -> None:
        while not self._scans.empty():
            self._scans.get_nowait()
        self.vin, self.ufd = "", self.next_ufd()

    def next_ufd(self) -> str:
        self._drives += 1
        return f"U{self._drives:07d}"

    async def serve(self, address: str, task: Task) -> None:
        connection = await self.link.connect(address, mtu=self.mtu)
        try:
            battery = BatteryClient(connection)
            if battery.service and battery.service.uuid == self.service_uuid:
                await task(battery)
        finally:
            await connection.close()

    async def take_back(self, battery: BatteryClient) -> None:
        held = await self.inspect(battery)
        self.vin = held.get("vin", self.vin)
        await self.program(battery, {**held, "mode": CHARGE_MODE})

    async def inspect(self, battery: BatteryClient) -> dict[str, Any]:
        return c.STATISTICS.decode(await battery.read(c.STATISTICS))

    async def issue(self, battery: BatteryClient) -> None:
        await self.program(battery, {"mode": DRIVE_MODE, "vin": self.vin, "ufd": self.ufd})

    async def program(self, battery: BatteryClient, values: dict[str, Any]) -> None:
        texts = {"vin": values.get("vin", "").ljust(17), "ufd": values.get("ufd", "").ljust(8)}
        await self.send(battery, c.ASSOCIATION.encode(values | texts))

    async def send(self, battery: BatteryClient, association: bytes) -> None:
        await battery.associate(association)
