"""Making a device wait, and working out when its timer can have started."""

import asyncio

from conformance.core.clock import spawn
from conformance.core.errors import Inconclusive
from conformance.core.timing import Span
from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.swap_charging import flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.cases.steps import Peer, clear_the_way

# Long enough for the tester's last message to have left.
_SETTLE = 0.1


class Waiting:
    def __init__(self, peer: Peer, wait: flow.Wait) -> None:
        self.peer = peer
        self.wait = wait
        self.since = 0.0
        """When the tester began to hold the message back."""
        self._counted_from = 0.0
        near_authenticity = wait.awaited in (*flow.AUTHENTICITY.messages, m.CBDO)
        if peer.device == m.BATTERY:
            self._stray = m.CTS if near_authenticity else m.CAA
        else:
            self._stray = m.BCP if near_authenticity or wait.awaited is m.BBDO else m.BBA

    async def begin(self) -> None:
        peer, awaited = self.peer, self.wait.awaited
        clear_the_way(peer, awaited)
        if self.wait.under_way:
            await peer.run_until_charging()
            await peer.run_until(awaited, lambda each: each.time > peer.heard(awaited)[0].time)
            peer.bench.step(f"Stop sending {awaited}")
            peer.withhold(awaited)
        else:
            await peer.run_until_due(awaited)
        self.since = peer.bench.now
        self._counted_from = peer.began or 0
        if awaited is m.CAC:
            await self._skip_to_a_fresh_claim()
        await asyncio.sleep(_SETTLE)

    async def _skip_to_a_fresh_claim(self) -> None:
        """The first claim may have begun before the tester listened."""
        report = await self.peer.expect(m.BMT)
        first = await self.peer.expect_restart(since=report.time)
        self.since = self._counted_from = first.time

    def timer_start(self, until: float) -> Span:
        """From the last thing that can have started the wait, to the last that can renew it."""
        events = [
            event
            for event in self.peer.bench.watch.since(self._counted_from)
            if isinstance(event, Received) and event.time < until and self._counts(event)
        ]
        if self.wait.under_way:
            last = [each for each in events if each.message is self.wait.awaited][-1]
            return Span(last.started, last.time)
        firsts: dict[tuple[Message, bytes], Received] = {}
        for event in events:
            is_request = event.message.stepwise and not event.message.answers
            firsts.setdefault((event.message, event.data if is_request else b""), event)
        if not firsts:
            raise Inconclusive("the trace does not show when the wait began")
        # A device's scheduler may send its request up to a period after it began to wait.
        earliest = max(
            each.started - (0 if each.by_tester else each.message.period or 0)
            for each in firsts.values()
        )
        newest = [each.message for each in firsts.values() if each.by_tester][-1:]
        renewals = [each for each in events if each.message in newest or each.message.zero_ends]
        return Span(earliest, max(each.time for each in (*firsts.values(), *renewals)))

    def _counts(self, event: Received) -> bool:
        if event.by_tester:
            is_wrong = event.message is self._stray and event.time > self.since
            return event.readable and not is_wrong
        return not event.message.final and self.peer.concerns_session(event)

    def send_wrong_messages(self) -> None:
        """By turns: the awaited message cut short, and a whole one from another stage."""
        self.peer.bench.step(f"Send a cut {self.wait.awaited} and a {self._stray} in its place")
        task = spawn(self._alternate())

        async def stop() -> None:
            task.cancel()

        self.peer.bench.on_exit(stop)

    async def _alternate(self) -> None:
        peer, awaited = self.peer, self.wait.awaited
        whole = peer.node.codec.encode(awaited, self._plausible_values())
        cut = whole[: min(8, awaited.layout.shortest - 1)]
        while not peer.heard(peer.timeout_report, since=self.since):
            peer.send(awaited, cut)
            await asyncio.sleep(0.25)
            peer.send(self._stray)
            await asyncio.sleep(0.25)

    def _plausible_values(self) -> dict[str, object]:
        """What a device that overlooks the length would take for the right message."""
        awaited = self.wait.awaited
        echoed = {m.CAC: m.BBC, m.BSA: m.CAC, m.CAS: m.BSA, m.BCC: m.CAS}.get(awaited)
        heard = dict(self.peer.heard(echoed)[-1].fields) if echoed else {}
        examples = {name: field.example for name, field in awaited.layout.fields.items()}
        return examples | {name: value for name, value in heard.items() if name in examples}

    def end(self) -> None:
        peer, awaited = self.peer, self.wait.awaited
        peer.bench.step(f"Send {awaited}")
        last = peer.heard(awaited)[-1] if self.wait.under_way else None
        peer.restore(awaited)
        if last:
            peer.send(awaited, last.data)
