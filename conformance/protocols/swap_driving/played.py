"""The reference roles as a tester plays them: one session, and no objection to anything."""

import asyncio
from collections.abc import Callable
from types import MappingProxyType

from conformance.j1939.events import Received
from conformance.j1939.identifier import NULL_ADDRESS
from conformance.j1939.repeater import Values
from conformance.protocols.swap.suspension import PeerLeft, Suspending
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving.battery import Battery
from conformance.protocols.swap_driving.slot import Slot
from conformance.protocols.swap_driving.vehicle import Vehicle


class PlayedBattery(Battery):
    confirmed_version: str | None = None
    state: Values = MappingProxyType({})
    """Replaces parts of what it reports."""
    awaits_start = True
    delay = 0.06
    forges = False
    """It answers a challenge wrongly."""

    async def run(self) -> None:
        self.timeout = None
        if self.awaits_start:
            await self.await_start()
        await self.session()

    def claim_delay(self) -> float:
        return self.delay

    def can_use(self, address: int) -> bool:
        return address < NULL_ADDRESS

    def is_my_vehicle(self, vin: str) -> bool:
        return True

    def response_to(self, challenge: int) -> int:
        return super().response_to(challenge) ^ (0x5A if self.forges else 0)

    def version_to_confirm(self, vehicles: str) -> str:
        return self.confirmed_version or vehicles

    def is_acknowledged(self, status: int) -> bool:
        return True

    def own_state(self) -> Values:
        return {**super().own_state(), **self.state}

    def suspend_for(self, reason: Suspending) -> None:
        """The rules judge the device; the tester carries on."""


class PlayedVehicle(Vehicle):
    """Gives the battery under test the address and the role that a case wants."""

    offered = m.ADDRESSES[0]
    device_is_master = True
    drives_on = False
    """Whatever the battery reports."""
    device_address: int | None = None
    on_device: Callable[[Received], None]
    """Called when the battery first answers in a session."""

    async def start(self) -> None:
        self.device_address, self.slots = None, {}
        await super().start()

    async def run(self) -> None:
        await self.session()

    @property
    def device_slot(self) -> Slot | None:
        return self.slots.get(self.device_address or NULL_ADDRESS)

    def free_address(self, claim: Received) -> int | None:
        if claim.by_tester:
            taken = {self.offered, *self.slots}
            return next((each for each in m.ADDRESSES if each not in taken), None)
        # An offer that is still open went unanswered, and the battery has drawn a new number.
        slot = self.device_slot
        return None if slot and slot.has_address else self.offered

    def open_slot(self, address: int, opening: Received) -> None:
        super().open_slot(address, opening)
        if not opening.by_tester and self.device_address is None:
            self.device_address = address
            asyncio.get_running_loop().call_soon(self.on_device, opening)

    def roll_call_is_over(self, present: list[int], waited: float) -> bool:
        return self.device_address in present and len(present) >= self.expected

    def elect(self, present: list[int]) -> int:
        return min(
            each for each in present if (each == self.device_address) == self.device_is_master
        )

    def is_right_vehicle(self, status: int) -> bool:
        return True

    def version_to_announce(self, batterys: str) -> str:
        return batterys

    def speaks(self, version: str) -> bool:
        return True

    def stops_for(self, ending: Received) -> bool:
        return not self.drives_on and super().stops_for(ending)

    def stop_after(self, ending: Received) -> Exception:
        """In silence, so that a battery that stops does so by itself."""
        return PeerLeft()

    def suspend_for(self, reason: Suspending) -> None:
        """The rules judge the device; the tester carries on."""
