"""The reference vehicle: it calls the batteries, names a master, and stops them all together."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping

from conformance.core.clock import now
from conformance.core.controls import CLEAR_FAULTS, POWER_CYCLE, Control
from conformance.core.protocol import DeviceSetup
from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received
from conformance.j1939.identifier import GLOBAL_ADDRESS
from conformance.j1939.repeater import Values
from conformance.j1939.steering import Steering
from conformance.j1939.table import Message
from conformance.protocols.swap.fields import SUCCESS
from conformance.protocols.swap.identifiers import EXAMPLE_VIN
from conformance.protocols.swap.readings import REFUSAL
from conformance.protocols.swap.suspension import Suspending
from conformance.protocols.swap_driving import codes, controls
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving.readings import RESTART
from conformance.protocols.swap_driving.role import DrivingRole
from conformance.protocols.swap_driving.slot import Slot

_RESTART_DELAY = 0.3
_ROLL_CALL = 1.0
_POLL = 0.1


class Vehicle(DrivingRole):
    suspension, timeout_report, other_code = m.VST, m.VTM, codes.VEHICLE_OTHER

    def __init__(self, setup: DeviceSetup, steering: Steering | None = None) -> None:
        super().__init__(setup, steering)
        self.vin: str = getattr(self.declared, "vin", None) or EXAMPLE_VIN
        self.expected: int = getattr(self.declared, "batteries", 1)
        self.min_energy: int = getattr(self.declared, "min_energy", None) or 0
        self.firmware = "2.0.1"
        self.resistance, self.odometer, self.speed = 12, 8042, 23
        self.voltage, self.current = 51.2, 0.0
        self.open_commands = {"oc1": 11, "oc2": 22, "oc3": 33, "oc4": 44}
        self.slots: dict[int, Slot] = {}
        self.master: int | None = None
        self.bus: Conversation | None = None
        """With all batteries at once, for as long as a session lasts."""
        self.elected = asyncio.Event()
        self._ignition = asyncio.Event()
        self._listening = False

    async def start(self) -> None:
        self.bus, self._listening = None, False
        self.node = self.new_node(m.VEHICLE_ADDRESS)
        self.node.on_message = self._route
        self.switch_on()
        self.launch(self.run())

    def controls(self) -> Mapping[Control, Callable[..., Awaitable[None] | None]]:
        return {
            POWER_CYCLE: self.power_cycle,
            CLEAR_FAULTS: self.conditions.clear,
            controls.IGNITION_ON: self.switch_on,
            controls.IGNITION_OFF: self.switch_off,
            **self.provocations(controls.VEHICLE_CAUSES),
        }

    def switch_on(self) -> None:
        self._ignition.set()

    def switch_off(self) -> None:
        self._ignition.clear()
        if self.bus and self._listening:
            self.bus.interrupt(Suspending(codes.SWITCHED_OFF))

    # Decisions

    def free_address(self, claim: Received) -> int | None:
        return next((address for address in m.ADDRESSES if address not in self.slots), None)

    def is_accepted(self, status: int) -> bool:
        return status == SUCCESS

    def roll_call_is_over(self, present: list[int], waited: float) -> bool:
        return len(present) >= self.expected or (bool(present) and waited >= _ROLL_CALL)

    def stop_calling(self, bus: Conversation) -> None:
        bus.stop(m.VSM)

    def greeted_before(self, slot: Slot) -> list[Slot]:
        """It shakes hands with all batteries at once."""
        return []

    def elect(self, present: list[int]) -> int:
        return min(present)

    def master_for(self, slot: Slot) -> int | None:
        """A battery that returns during a drive does not take over."""
        return self.master

    def is_right_vehicle(self, status: int) -> bool:
        return status == SUCCESS

    def authenticates(self, slot: Slot, challenge: int, response: int) -> bool:
        return self.is_authentic(challenge, response)

    def version_to_announce(self, batterys: str) -> str:
        return self.version

    def speaks(self, version: str) -> bool:
        return version in self.versions

    def commands_for(self, message: Message) -> Values:
        return {name: self.open_commands[name] for name in message.layout.fields}

    def stop_after(self, ending: Received) -> Exception:
        """The slaves learn only from VST that the drive is over."""
        return Suspending(codes.VEHICLE_OTHER)

    # Finding the slot that a message belongs to

    def _route(self, event: Received) -> None:
        if not self._listening or self.bus is None or event.destination != m.VEHICLE_ADDRESS:
            return
        message, slot = event.message, self.slots.get(event.source)
        if message is m.BAC:
            self._on_claim(event)
        elif message in (m.BAS, m.BCA):
            self._on_confirmation(event)
        elif message is m.BMR and event.source in m.ADDRESSES and not (slot and slot.is_waiting):
            self.open_slot(event.source, event)
        elif slot and not message.final:
            slot.talk.deliver(event)
        elif slot and not self._is_a_settled_slave(slot) and self.stops_for(event):
            self.bus.interrupt(self.stop_after(event))

    def _is_a_settled_slave(self, slot: Slot) -> bool:
        """After the handshake it deals with the master alone."""
        return slot.shaken_hands.is_set() and slot.address != self.master

    def _on_claim(self, claim: Received) -> None:
        for slot in self.slots.values():
            if slot.opening.data == claim.data and slot.is_waiting:
                slot.talk.deliver(claim)
                return
        if (address := self.free_address(claim)) is not None:
            self.open_slot(address, claim)

    def _on_confirmation(self, event: Received) -> None:
        slot = self.slots.get(event.address)
        if slot and slot.is_held_by(event):
            slot.talk.deliver(event)
        elif event.message is m.BAS:
            refusal = int(self.readings.chosen(REFUSAL), 16)
            self.node.send(m.VAS, GLOBAL_ADDRESS, {**event.fields, "status": refusal})

    def open_slot(self, address: int, opening: Received) -> None:
        assert self.bus
        if replaced := self.slots.get(address):
            replaced.close()
        self.slots[address] = Slot(self, self.bus, address, opening)
        self.bus.deliver(opening)

    # The protocol

    async def run(self) -> None:
        while True:
            await self._ignition.wait()
            if self.readings.chosen(RESTART) == "on-ignition":
                self._ignition.clear()
            await self.session()
            await asyncio.sleep(_RESTART_DELAY)

    async def session(self) -> None:
        self.slots, self.master = {}, None
        self.elected.clear()
        bus = self.bus = Conversation(self.node, GLOBAL_ADDRESS, self.timeout)
        await self.run_to_its_end(bus, self._stages(bus))
        self.bus = None

    async def _stages(self, bus: Conversation) -> None:
        self._listening = True
        try:
            await bus.repeat(m.VSM, {})
            self.master = self.elect(await self._call_the_roll(bus))
            self.stop_calling(bus)
            self.elected.set()
            while True:
                await self.alert(bus)
                await bus.pause(0.5)
        finally:
            self._listening = False
            for slot in self.slots.values():
                slot.close()

    async def _call_the_roll(self, bus: Conversation) -> list[int]:
        first = None
        while True:
            if not self.slots or first is None:
                first = await bus.receive(m.BAC, m.BMR)
            await bus.pause(_POLL)
            present = [address for address, slot in self.slots.items() if slot.has_address]
            nobody_claims = len(present) == len(self.slots)
            if nobody_claims and self.roll_call_is_over(present, now() - first.time):
                return present
