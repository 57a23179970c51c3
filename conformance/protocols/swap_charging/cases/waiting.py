"""The waits of the charging protocol, as the shared procedures need to know them."""

from conformance.core.trace import Event
from conformance.j1939.table import Message
from conformance.protocols.swap.address_claim import ClaimMessages
from conformance.protocols.swap.flow import Wait
from conformance.protocols.swap.procedures import waiting
from conformance.protocols.swap_charging import codes, flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.cases.steps import Peer, clear_the_way


class Waiting(waiting.Waiting[Peer]):
    claim = ClaimMessages(*flow.ADDRESS.messages)

    def __init__(self, peer: Peer, wait: flow.Wait) -> None:
        super().__init__(peer, Wait(wait.awaited, wait.under_way, wait.or_named))

    @property
    def stray(self) -> Message:
        awaited = self.wait.awaited
        near_authenticity = awaited in (*flow.AUTHENTICITY.messages, m.CBDO)
        if self.peer.device == m.BATTERY:
            return m.CTS if near_authenticity else m.CAA
        return m.BCP if near_authenticity or awaited is m.BBDO else m.BBA

    @property
    def abandoned(self) -> list[Message]:
        own = [each for each in flow.STAGE_OF if each.sender == self.peer.device]
        return [each for each in own if each not in flow.ADDRESS.messages]

    async def prepare(self) -> None:
        clear_the_way(self.peer, self.wait.awaited)
        if self.wait.under_way:
            await self.peer.run_until_charging()

    async def holding(self) -> None:
        if self.wait.awaited is m.CAC:
            # The first claim may have begun before the tester listened.
            report = await self.peer.expect(m.BMT)
            first = await self.peer.expect_restart(since=report.time)
            self.since = self.counted_from = first.time

    def is_report(self, event: Event) -> bool:
        # For the mode change alone, the draft asks for a suspension in so many words.
        error = self.peer.matcher(m.CST, where=lambda each: each.code != codes.TARGET_REACHED.value)
        return super().is_report(event) or (self.wait.awaited is m.BCM and error(event))

    async def expect_it_to_go_on(self, since: float) -> None:
        peer, awaited = self.peer, self.wait.awaited
        if awaited is m.BCM:
            await peer.expect_restart(since)
            return
        following = list(flow.STAGE_OF)[list(flow.STAGE_OF).index(awaited) :]
        if awaited in flow.CHARGING.messages:
            following = list(flow.CHARGING.messages)
        own = [message for message in following if message.sender == peer.device]
        await peer.bench.expect(
            "the protocol to go on", peer.matcher(*own), within=peer.patience, since=since
        )
