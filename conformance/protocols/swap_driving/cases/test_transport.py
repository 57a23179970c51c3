"""The J1939 transport cases, on BHM, VHM and the broadcast VST."""

import asyncio

from conformance.core.can import CanLink, Frame
from conformance.core.cases import for_each, observes, verifies
from conformance.core.clock import spawn
from conformance.core.errors import NotApplicable
from conformance.core.faults import setting
from conformance.core.trace import Event
from conformance.j1939 import transport_frames as tp
from conformance.j1939.identifier import GLOBAL_ADDRESS, Identifier
from conformance.j1939.node import Node
from conformance.j1939.procedures import (
    PROCEDURES,
    Procedure,
    TransportPeer,
    observed_by,
    verified_by,
)
from conformance.j1939.steering import Outgoing
from conformance.j1939.table import Message
from conformance.protocols.swap.fields import SUCCESS
from conformance.protocols.swap.suspension import Suspending
from conformance.protocols.swap_driving import codes
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving.battery_tester import BatteryTester
from conformance.protocols.swap_driving.cases.steps import Peer, obtain, prompt
from conformance.protocols.swap_driving.requirements import TRANSPORT
from conformance.protocols.swap_driving.vehicle_tester import VehicleTester

_TICK = 0.1
_BETWEEN_STRANGERS = Frame(Identifier(6, 0x7000, 0x21, 0x20).bits, b"\0")
_MARGIN = 0.1


class _BatteryTransfers(TransportPeer):
    def __init__(self, vehicle: VehicleTester) -> None:
        super().__init__(vehicle.bench, vehicle.steering)
        self.vehicle = vehicle
        self._listens = False

    def sent_message(self) -> Message:
        return m.BHM

    async def prompt_sending(self) -> None:
        await prompt(self.vehicle, m.BHM)

    async def prompt_receiving(self) -> Outgoing:
        vehicle = self.vehicle
        await vehicle.run_until_due(m.VHM)
        await vehicle.run_until(m.VCA)
        hello = {"vin": vehicle.role.vin, "firmware": vehicle.role.firmware}
        return vehicle.node.outgoing(m.VHM, vehicle.destination_of(m.VHM), hello)

    async def prompt_listening(self) -> Outgoing:
        """VST is obeyed in silence, so other nodes' frames mark the time at which to look."""
        vehicle, self._listens = self.vehicle, True
        await vehicle.run_until_driving()
        ticking = spawn(self._tick())

        async def stop() -> None:
            ticking.cancel()

        self.bench.on_exit(stop)
        values = vehicle.role.suspension_values(Suspending(codes.SWITCHED_OFF))
        return vehicle.node.outgoing(m.VST, GLOBAL_ADDRESS, values)

    async def _tick(self) -> None:
        while True:
            self.bench.link(CanLink).send(_BETWEEN_STRANGERS)
            await asyncio.sleep(_TICK)

    def shows_receipt(self, event: Event) -> bool:
        if not self._listens:
            return self.vehicle.matcher(m.BHM)(event)
        gap = self.bench.tolerances.period(m.BEV.period or 0).high + _MARGIN
        recent = self.vehicle.heard(m.BEV, since=event.time - gap - self.bench.evidence.stall)
        return event.foreign and not recent and not self.vehicle.heard(m.BTM)

    async def expect_alive(self) -> None:
        await self.vehicle.say_farewell()
        await self.vehicle.expect_restart(self.bench.now)


class _VehicleTransfers(TransportPeer):
    def __init__(self, batteries: BatteryTester) -> None:
        super().__init__(batteries.bench, batteries.steering)
        self.batteries = batteries
        self._sender: int | None = None

    def sent_message(self) -> Message:
        return m.VHM

    async def prompt_sending(self) -> None:
        await prompt(self.batteries, m.VHM)
        opening = await self.bench.first(
            lambda event: event.name in ("TP.RTS", "TP.BAM") and not event.by_tester,
            within=self.batteries.patience,
        )
        if opening and opening.name == "TP.BAM" and opening.carried_pgn == m.VHM.pgn:
            raise NotApplicable("it sends VHM to all, and no long message to one battery")

    async def prompt_broadcasting(self) -> None:
        await obtain(self.batteries, m.VST)

    async def prompt_receiving(self) -> Outgoing:
        batteries = self.batteries
        await batteries.run_until_due(m.BHM)
        greeted = batteries.heard(m.VHM)[0].destination
        module = next((each for each in batteries.modules if each.address == greeted), None)
        module = module or batteries.master
        self._sender = module.address
        _refuse_transfers(module.node)
        await asyncio.sleep(_TICK)
        hello = {"bin": module.pack.bin, "firmware": module.pack.firmware, "status": SUCCESS}
        return module.node.outgoing(m.BHM, m.VEHICLE_ADDRESS, hello)

    def shows_receipt(self, event: Event) -> bool:
        is_challenge = self.batteries.matcher(m.VAR)(event)
        return is_challenge and event.destination == self._sender

    async def expect_alive(self) -> None:
        def speaks(event: Event) -> bool:
            return event.sender == m.VEHICLE and not event.by_tester

        await self.bench.expect("it to go on", speaks, within=self.batteries.patience)


def _refuse_transfers(node: Node) -> None:
    """The packets of a repeated VHM would otherwise pass for answers to the case's frames."""

    def on_connection(source: int, to_all: bool, frame: tp.Connection, time: float) -> None:
        if frame.kind == tp.Kind.RTS:
            node.send_transport_frame(tp.TP_CM, source, tp.abort(frame.pgn, tp.Reason.RESOURCES))

    setting("responder.on_connection", on_connection)(node)


@verifies(verified_by(TRANSPORT))
@observes(observed_by(TRANSPORT))
@for_each("procedure", PROCEDURES)
async def test_transfer(peer: Peer, procedure: Procedure) -> None:
    """{procedure.title}."""
    if isinstance(peer, VehicleTester):
        await procedure.run(_BatteryTransfers(peer))
    elif isinstance(peer, BatteryTester):
        await procedure.run(_VehicleTransfers(peer))
