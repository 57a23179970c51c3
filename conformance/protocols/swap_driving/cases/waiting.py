"""The waits of the driving protocol, as the shared procedures need to know them."""

from dataclasses import replace

from conformance.core.timing import Span
from conformance.j1939.events import Received, is_message
from conformance.j1939.table import Message
from conformance.protocols.swap.procedures import waiting
from conformance.protocols.swap_driving import flow
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving.battery_tester import BatteryTester
from conformance.protocols.swap_driving.cases.steps import Peer, get_an_address, own_of, played_of
from conformance.protocols.swap_driving.vehicle_tester import VehicleTester

_LONGEST_VSM_GAP = 0.6
# These run beside the dialogue, at a pace of their own.
_INCIDENTAL = (m.BMS, m.VOC, m.VDL)


class Waiting(waiting.Waiting[Peer]):
    claim = m.CLAIM

    @property
    def stray(self) -> Message:
        near_authenticity = self.wait.awaited in (m.VAR, m.BAR, m.BRA, m.VRA, m.BPV, m.VPV)
        return played_of(self.peer, *((m.VPE, m.BDR) if near_authenticity else (m.VRA, m.BAR)))

    @property
    def abandoned(self) -> list[Message]:
        return own_of(self.peer, *flow.AFTER_ADDRESS)

    async def prepare(self) -> None:
        peer = self.peer
        if isinstance(peer, VehicleTester) and self.wait in flow.FIRST_START_WAITS:
            peer.first_start()
        elif self.wait is flow.ROLE_AFTER_RESTART:
            await get_an_address(peer)
            peer.steering.hold(m.VCA)
            await peer.restart()
        elif self.wait.under_way:
            await peer.run_until_driving()

    async def holding(self) -> None:
        if self.wait.awaited in (m.VAC, m.VAS):
            # A battery might take each further VSM for a new start.
            self.peer.withhold(m.VSM)

    def counts(self, event: Received) -> bool:
        between_batteries = event.sender == event.receiver == m.BATTERY
        return super().counts(event) and not between_batteries and event.message not in _INCIDENTAL

    def timer_start(self, until: float) -> Span:
        if self.wait.awaited is not m.BAC:
            return super().timer_start(until)
        # The vehicle may have begun to call before the control that started it returned.
        first = earliest = self.peer.heard(m.VSM)[0].time
        for call in filter(is_message(m.VSM), reversed(self.peer.bench.watch.events)):
            if 0 < earliest - call.time < _LONGEST_VSM_GAP:
                earliest = call.time
        return Span(earliest - (m.VSM.period or 0), first)

    def send_cut(self, data: bytes) -> None:
        peer, awaited = self.peer, self.wait.awaited
        if isinstance(peer, BatteryTester) and awaited in flow.HANDSHAKE.messages:
            # From one battery alone, the time-out for another would hide that it was taken.
            for node in (each.node for each in peer.modules if each.node.address in m.ADDRESSES):
                node.transmit(replace(node.outgoing(awaited, m.VEHICLE_ADDRESS, {}), data=data))
        else:
            # VCA is also listed with one byte, so only an empty one is surely wrong.
            super().send_cut(b"" if awaited is m.VCA else data)

    async def expect_it_to_go_on(self, since: float) -> None:
        order, awaited = list(flow.STAGE_OF), self.wait.awaited
        in_drive = awaited in flow.DRIVING.messages
        following = [self.peer.state] if in_drive else order[order.index(awaited) :]
        own = [each for each in own_of(self.peer, *following) if each is not m.BMR]
        await self.peer.bench.expect(
            "the protocol to go on", self.peer.matcher(*own), within=self.peer.patience, since=since
        )
