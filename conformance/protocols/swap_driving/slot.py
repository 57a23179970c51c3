"""The reference vehicle's dealings with one battery."""

import asyncio
from functools import partial
from typing import TYPE_CHECKING

from conformance.core.clock import now, spawn
from conformance.j1939.conversation import Conversation, TimedOut
from conformance.j1939.events import Received
from conformance.j1939.identifier import GLOBAL_ADDRESS
from conformance.j1939.repeater import Values
from conformance.protocols.swap.address_claim import offer_address
from conformance.protocols.swap.fields import FAILURE, SUCCESS, version_bytes
from conformance.protocols.swap.suspension import Suspending
from conformance.protocols.swap_driving import codes
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving.readings import VCA_FORM

if TYPE_CHECKING:
    from conformance.protocols.swap_driving.vehicle import Vehicle

_WAIT_FOR_REASON = 1.0


class Slot:
    def __init__(
        self, vehicle: "Vehicle", bus: Conversation, address: int, opening: Received
    ) -> None:
        self.vehicle = vehicle
        self.address = address
        self.opening = opening
        """The battery's BAC or BMR."""
        self.has_address = opening.message is m.BMR
        self.talk = Conversation(vehicle.node, GLOBAL_ADDRESS, vehicle.timeout)
        self.shaken_hands = asyncio.Event()
        self._holder: int | None = None
        self._task = spawn(self._serve(bus))

    @property
    def is_waiting(self) -> bool:
        """The battery has not yet shown that it knows its role."""
        return m.BHM not in self.talk.latest

    def is_held_by(self, event: Received) -> bool:
        """The first battery to ask for confirmation keeps the address."""
        if self._holder is None and event.message is m.BAS and not self.has_address:
            self._holder = event.random
        return bool(self._holder == event.random)

    def close(self) -> None:
        self._task.cancel()
        self.talk.stop_all()

    async def _serve(self, bus: Conversation) -> None:
        try:
            await self._stages()
        except (TimedOut, Suspending) as ending:
            bus.interrupt(ending)

    async def _stages(self) -> None:
        vehicle, talk, request = self.vehicle, self.talk, self.opening
        if not self.has_address:
            request = await offer_address(talk, m.CLAIM, request, self.address)
            if not vehicle.is_accepted(request.status):
                del vehicle.slots[self.address]
                return
        self.has_address, talk.peer = True, self.address
        await vehicle.elected.wait()
        await talk.answer(request, m.VCA, self._assignment())
        for earlier in vehicle.greeted_before(self):
            await earlier.shaken_hands.wait()
        await self._greet()
        await self._authenticate()
        await self._agree_on_version()
        self.shaken_hands.set()
        if self.address == vehicle.master:
            await self._exchange_parameters()
            await self._drive()

    def _assignment(self) -> Values:
        master = self.vehicle.master_for(self)
        roles = (0x00, 0x01) if self.vehicle.readings.chosen(VCA_FORM) == "01-00" else (0xFF, 0xAA)
        return {"role": roles[master == self.address], "own": self.address, "master": master}

    async def _greet(self) -> None:
        vehicle = self.vehicle
        own = {"vin": vehicle.vin, "firmware": vehicle.firmware}
        hello = await self.talk.ask(m.VHM, own, m.BHM)
        if not vehicle.is_right_vehicle(hello.status):
            # The battery's BST is on its way.
            await self.talk.pause(_WAIT_FOR_REASON)
            vehicle.suspend_for(Suspending(codes.VEHICLE_OTHER))

    async def _authenticate(self) -> None:
        talk, vehicle = self.talk, self.vehicle
        challenge = vehicle.random_number()
        response = (await talk.ask(m.VAR, {"challenge": challenge}, m.BAR)).response
        if not vehicle.authenticates(self, challenge, response):
            code = codes.BATTERY_NOT_AUTHENTIC
            vehicle.suspend_for(vehicle.failed_authenticity(code, challenge, response))
        asked = await talk.receive(m.BRA)
        await talk.answer(asked, m.VRA, {"response": vehicle.response_to(asked.challenge)})

    async def _agree_on_version(self) -> None:
        talk, vehicle = self.talk, self.vehicle
        batterys = await talk.receive(m.BPV)
        talk.stop(m.VRA)
        own = vehicle.version_to_announce(batterys.version)
        confirmed = await talk.reply(batterys, m.VPV, {"version": own}, m.BPC)
        spoken = vehicle.speaks(confirmed.version)
        await talk.answer(confirmed, m.VPC, {"status": SUCCESS if spoken else FAILURE})
        if not spoken:
            versions = [int.from_bytes(version_bytes(each)) for each in (own, confirmed.version)]
            vehicle.suspend_for(Suspending(codes.VERSION_REFUSED, *versions))

    async def _exchange_parameters(self) -> None:
        talk, vehicle = self.talk, self.vehicle
        await talk.receive(m.BPE)
        talk.stop(m.VPC)
        for slot in list(vehicle.slots.values()):
            await slot.shaken_hands.wait()
        own = {"resistance": vehicle.resistance, "odometer": vehicle.odometer}
        await talk.reply(talk.latest[m.BPE], m.VPE, own, m.BDR)

    async def _drive(self) -> None:
        talk, vehicle = self.talk, self.vehicle
        await talk.repeat(m.VDS, lambda: {"voltage": vehicle.voltage, "current": vehicle.current})
        await talk.repeat(m.VPM, lambda: {"speed": vehicle.speed, "odometer": vehicle.odometer})
        if vehicle.open_commands:
            for message in (m.VOC, m.VDL):
                await talk.repeat(message, partial(vehicle.commands_for, message))
        heard = {m.BEV: now()}
        while True:
            energy = (await talk.next_of(heard)).energy
            if energy < vehicle.min_energy:
                vehicle.suspend_for(Suspending(codes.ENERGY_LOW, vehicle.min_energy, energy))
