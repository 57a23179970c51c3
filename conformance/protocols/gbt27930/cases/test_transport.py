"""The J1939 transport cases, on BRM."""

from conformance.core.cases import for_each, observes, verifies
from conformance.core.errors import Inconclusive
from conformance.core.timing import duration
from conformance.core.trace import Event
from conformance.j1939.procedures import (
    PROCEDURES,
    Procedure,
    TransportPeer,
    observed_by,
    verified_by,
)
from conformance.j1939.steering import Outgoing
from conformance.j1939.table import Message
from conformance.j1939.transport_aspects import Aspect
from conformance.protocols.gbt27930 import flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.cases.steps import Peer
from conformance.protocols.gbt27930.requirements import TRANSPORT

# A procedure takes up to 4 s of the 5 s that a charger waits for BRM.
_LATEST_START = 1.0


class _Transfers(TransportPeer):
    def __init__(self, tester: Peer) -> None:
        super().__init__(tester.bench, tester.steering)
        self.tester = tester

    def sent_message(self) -> Message:
        return m.BRM

    async def prompt_sending(self) -> None:
        await self.tester.run_until("CRM")

    async def prompt_receiving(self) -> Outgoing:
        tester = self.tester
        tester.withhold(m.BRM)
        tester.withhold(m.BCP)
        first = await tester.run_until("CRM")
        waited = self.bench.now - first.time
        if waited > _LATEST_START:
            raise Inconclusive(
                f"`plug_in` ended {duration(waited)} after the first CRM, too late to send BRM: "
                "confirm it as soon as the charge is started"
            )
        return tester.node.outgoing(m.BRM, m.CHARGER_ADDRESS, tester.role.content(m.BRM))

    def shows_receipt(self, event: Event) -> bool:
        return self.tester.matcher(flow.IDENTIFIED)(event)

    async def expect_alive(self) -> None:
        def speaks(event: Event) -> bool:
            return event.sender == self.tester.device and not event.by_tester

        await self.bench.expect("it to go on", speaks, within=flow.DEFAULT_LIMIT)


@verifies(verified_by(TRANSPORT))
@observes(observed_by(TRANSPORT))
@for_each("procedure", PROCEDURES)
async def test_transfer(peer: Peer, procedure: Procedure) -> None:
    """{procedure.title}."""
    await procedure.run(_Transfers(peer))


@observes([list(TRANSPORT.by_aspect[e].values()) for e in (Aspect.PACKETS, Aspect.ACKNOWLEDGEMENT)])
async def test_transfers_of_a_charge(peer: Peer) -> None:
    """BCP and BCS, whose last packets need filling, go by the transport protocol too."""
    await peer.run_until_charging()
    await peer.watch(0.6)
