"""The J1939 transport cases, on BMH and CST."""

from conformance.core.cases import for_each, observes, verifies
from conformance.core.errors import Inconclusive
from conformance.core.trace import Event
from conformance.j1939.procedures import (
    PROCEDURES,
    Procedure,
    TransportPeer,
    observed_by,
    verified_by,
)
from conformance.j1939.repeater import Values
from conformance.j1939.steering import Outgoing
from conformance.j1939.table import Message
from conformance.protocols.swap.suspension import Suspending
from conformance.protocols.swap_charging import codes
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.cases.steps import Peer, prompt
from conformance.protocols.swap_charging.requirements import TRANSPORT


class _Transfers(TransportPeer):
    def __init__(self, tester: Peer) -> None:
        super().__init__(tester.bench, tester.steering)
        self.tester = tester

    def sent_message(self) -> Message:
        return m.BMH if self.tester.device == m.BATTERY else m.CST

    async def prompt_sending(self) -> None:
        await prompt(self.tester, self.sent_message())

    def _unsent(self, message: Message, values: Values) -> Outgoing:
        if (talk := self.tester.talk) is None:
            raise Inconclusive("blocked: the device ended the session before the transfer")
        return talk.node.outgoing(message, talk.peer, values)


class _BatteryTransfers(_Transfers):
    """A battery receives only CST, and only while it charges does it wait for nothing else."""

    async def prompt_receiving(self) -> Outgoing:
        self.reaction_time = self.bench.declared.startup_s
        await self.tester.run_until_charging()
        reason = Suspending(codes.CHARGER_OTHER)
        return self._unsent(m.CST, self.tester.role.suspension_values(reason))

    def shows_receipt(self, event: Event) -> bool:
        # One that merely ran into a time-out says so before it claims again.
        return self.tester.matcher(m.BBC)(event) and not self.tester.heard(m.BMT)

    async def expect_alive(self) -> None:
        def speaks(event: Event) -> bool:
            return event.sender == m.BATTERY and not event.by_tester

        await self.bench.expect("it to go on", speaks, within=self.tester.patience)


class _ChargerTransfers(_Transfers):
    async def prompt_receiving(self) -> Outgoing:
        await self.tester.run_until_due(m.BMH)
        await self.tester.run_until(m.BCC)
        return self._unsent(m.BMH, self.tester.role.hello())

    def shows_receipt(self, event: Event) -> bool:
        return self.tester.matcher(m.CHM)(event)

    async def expect_alive(self) -> None:
        await self.tester.expect_restart(self.bench.now)


@verifies(verified_by(TRANSPORT))
@observes(observed_by(TRANSPORT))
@for_each("procedure", PROCEDURES)
async def test_transfer(peer: Peer, procedure: Procedure) -> None:
    """{procedure.title}."""
    await procedure.run(
        (_BatteryTransfers if peer.device == m.BATTERY else _ChargerTransfers)(peer)
    )
