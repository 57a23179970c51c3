"""The vehicle that tests a battery, with further batteries beside it."""

import asyncio

from conformance.core.bench import Bench
from conformance.core.errors import Inconclusive
from conformance.core.protocol import DeviceSetup
from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received, is_message
from conformance.j1939.identifier import GLOBAL_ADDRESS, NULL_ADDRESS
from conformance.j1939.node import Node
from conformance.j1939.repeater import Repeater
from conformance.j1939.table import Message
from conformance.protocols.swap.suspension import Suspending
from conformance.protocols.swap_driving import codes, controls
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving.played import PlayedBattery, PlayedVehicle
from conformance.protocols.swap_driving.tester import Tester

# Long enough for the two packets of a broadcast VST, and for a slow battery to act on it.
_FAREWELL = 0.5
_ABOVE_ANY_BATTERY = 130.0


class VehicleTester(Tester[PlayedVehicle]):
    device, suspension, timeout_report = m.BATTERY, m.BST, m.BTM
    openings, state = (m.BAC, m.BMR), m.BEV

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.companions: list[PlayedBattery] = []
        """The other batteries. Steering does not touch them."""
        self._must_forget = False

    def _new_role(self, setup: DeviceSetup) -> PlayedVehicle:
        self._setup = setup
        vehicle = PlayedVehicle(setup, self.steering)
        vehicle.current, vehicle.on_device = setup.declared.load_current, self._bring_companions
        vehicle.voltage = setup.declared.voltage
        return vehicle

    def add_slaves(self, count: int) -> list[PlayedBattery]:
        """A master counts its slaves from the address stage, so it must see them claim."""
        self.first_start()
        self._place(count, device_is_master=True)
        return self.companions

    def make_slave(self) -> None:
        self._place(1, device_is_master=False)

    def _place(self, companions: int, *, device_is_master: bool) -> None:
        role = self.role
        role.device_is_master, role.expected = device_is_master, companions + 1
        role.offered = m.ADDRESSES[0 if device_is_master else 1]
        while len(self.companions) < companions:
            self.companions.append(PlayedBattery(self._setup))
            self.companions[-1].awaits_start = False
            self.companions[-1].state = dict.fromkeys(
                ("max_current", "max_regeneration"), _ABOVE_ANY_BATTERY
            )

    def _bring_companions(self, opening: Received) -> None:
        """They join once the battery's address is known, and in the same way as it does."""
        free = [each for each in m.ADDRESSES if each != self.role.device_address]
        for companion, address in zip(self.present_companions, free, strict=False):
            companion.forget_address()
            companion.address = address if opening.message is m.BMR else NULL_ADDRESS
            self.role.launch(companion.start())

    @property
    def present_companions(self) -> list[PlayedBattery]:
        return self.companions[: self.role.expected - 1]

    @property
    def talk(self) -> Conversation | None:
        return self.role.bus

    @property
    def node(self) -> Node:
        return self.role.node

    def destination_of(self, message: Message) -> int:
        addressed = message not in (m.VSM, m.VAC, m.VAS, m.VST) and self.role.device_address
        return addressed or GLOBAL_ADDRESS

    def concerns_session(self, event: Received) -> bool:
        if not event.by_tester:
            return self.is_of_this_session(event)
        return event.destination in (GLOBAL_ADDRESS, self.role.device_address)

    @property
    def cycles_power(self) -> bool:
        """The vehicle's key does not switch a battery off, and no address need outlast that."""
        return super().cycles_power and not self.keeps_addresses

    async def before_session(self) -> None:
        wanted = self._must_forget or self.bench.has(controls.FORGET_ADDRESS)
        if wanted and not self.keeps_addresses:
            await self.bench.control(controls.FORGET_ADDRESS)

    def first_start(self) -> None:
        """Sessions begin without an address, even if that takes an operator."""
        self.bench.require(controls.FORGET_ADDRESS)
        self._must_forget = True

    async def say_farewell(self) -> None:
        await self.stop_playing()
        node = self.role.new_node(m.VEHICLE_ADDRESS)
        values = self.role.suspension_values(Suspending(codes.SWITCHED_OFF))
        node.transmit(node.outgoing(m.VST, GLOBAL_ADDRESS, values))
        await asyncio.sleep(_FAREWELL)

    async def stop_playing(self) -> None:
        for played in (self.role, *self.companions):
            await played.stop()

    async def expect_restart(self, since: float) -> Received:
        await self.stop_playing()
        self.steering.restore(m.VSM)
        self.bench.step("Send VSM, as at the next start")
        calling = Repeater(self.role.new_node(m.VEHICLE_ADDRESS), m.VSM, GLOBAL_ADDRESS, {})
        calling.start()
        try:
            answer = await self.bench.expect(
                "BMR or BAC", is_message(*self.openings), within=self.bench.declared.startup_s
            )
        finally:
            calling.stop()
        assert isinstance(answer, Received)
        return answer

    async def run_until_driving(self) -> Received:
        """Returns the battery's first BEV."""
        if self.role.device_is_master:
            return await super().run_until_driving()
        return await self.run_until(m.BEV, lambda _: True)

    async def run_until_slave_sends(self, slave: PlayedBattery, message: Message) -> None:
        matches = is_message(
            message, by_tester=True, where=lambda each: each.source == slave.address
        )
        within = self.bench.declared.startup_s + self.patience
        await self.bench.expect(f"a slave's {message}", matches, within=within, since=self.began)

    def master(self) -> int:
        if self.role.master is None:
            raise Inconclusive("blocked: the session ended before a master was named")
        return self.role.master
