"""Making a device wait, and working out when its timer can have started."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from conformance.core.clock import spawn
from conformance.core.errors import Inconclusive
from conformance.core.timing import Span
from conformance.core.trace import Event
from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.swap.address_claim import ClaimMessages
from conformance.protocols.swap.flow import Wait
from conformance.protocols.swap.tester import SwapTester

Peer = TypeVar("Peer", bound=SwapTester[Any])

# Long enough for the tester's last message to have left.
_SETTLE = 0.1


class Waiting(ABC, Generic[Peer]):
    claim: ClaimMessages

    def __init__(self, peer: Peer, wait: Wait) -> None:
        self.peer = peer
        self.wait = wait
        self.since = 0.0
        """When the tester began to hold the message back."""
        self.counted_from = 0.0

    @property
    @abstractmethod
    def stray(self) -> Message:
        """A whole message of another stage, which cannot stand for the awaited one."""

    @property
    @abstractmethod
    def abandoned(self) -> Sequence[Message]:
        """What the device must stop sending once it has timed out."""

    @abstractmethod
    async def prepare(self) -> None:
        """Clear the way; for a message that ceases, also bring the session under way."""

    @abstractmethod
    async def expect_it_to_go_on(self, since: float) -> None: ...

    def is_report(self, event: Event) -> bool:
        return self.peer.matcher(self.peer.timeout_report, where=lambda _: True)(event)

    async def holding(self) -> None:
        """Called as soon as the message is held back."""

    async def begin(self) -> None:
        peer, awaited = self.peer, self.wait.awaited
        await self.prepare()
        if self.wait.under_way:
            await peer.run_until(awaited, lambda each: each.time > peer.heard(awaited)[0].time)
            peer.bench.step(f"Stop sending {awaited}")
            peer.withhold(awaited)
        else:
            await peer.run_until_due(awaited)
        self.since = peer.bench.now
        self.counted_from = peer.began or 0
        await self.holding()
        await asyncio.sleep(_SETTLE)

    def timer_start(self, until: float) -> Span:
        """From the last thing that can have started the wait, to the last that can renew it."""
        events = [
            event
            for event in self.peer.bench.watch.since(self.counted_from)
            if isinstance(event, Received) and event.time < until and self.counts(event)
        ]
        if self.wait.under_way:
            last = [each for each in events if each.message is self.wait.awaited][-1]
            return Span(last.started, last.time)
        firsts: dict[tuple[Message, bytes], Received] = {}
        firsts_of_each_pair: dict[object, Received] = {}
        for event in events:
            is_request = event.message.stepwise and not event.message.answers
            key = (event.message, event.data if is_request else b"")
            firsts.setdefault(key, event)
            firsts_of_each_pair.setdefault((key, event.source, event.destination), event)
        if not firsts:
            raise Inconclusive("the trace does not show when the wait began")
        # A device's scheduler may send its request up to a period after it began to wait.
        earliest = max(
            each.started - (0 if each.by_tester else each.message.period or 0)
            for each in firsts.values()
        )
        newest = [each.message for each in firsts.values() if each.by_tester][-1:]
        renewals = [each for each in events if each.message in newest or each.message.zero_ends]
        latest = max(each.time for each in (*firsts_of_each_pair.values(), *renewals))
        return Span(earliest, latest)

    def counts(self, event: Received) -> bool:
        """Whether the event can have started or renewed the device's timer."""
        if event.by_tester:
            is_wrong = event.message is self.stray and event.time > self.since
            return event.readable and not is_wrong
        return not event.message.final and self.peer.concerns_session(event)

    def send_wrong_messages(self) -> None:
        """By turns: the awaited message cut short, and a whole one from another stage."""
        self.peer.bench.step(f"Send a cut {self.wait.awaited} and a {self.stray} in its place")
        task = spawn(self._alternate())

        async def stop() -> None:
            task.cancel()

        self.peer.bench.on_exit(stop)

    async def _alternate(self) -> None:
        peer = self.peer
        while not peer.heard(peer.timeout_report, since=self.since):
            for values in self._plausible_values():
                whole = peer.node.codec.encode(self.wait.awaited, values)
                self.send_cut(whole[: min(8, self.wait.awaited.layout.shortest - 1)])
            await asyncio.sleep(0.25)
            peer.send(self.stray)
            await asyncio.sleep(0.25)

    def send_cut(self, data: bytes) -> None:
        self.peer.send(self.wait.awaited, data)

    def _plausible_values(self) -> list[dict[str, object]]:
        """What a device that overlooks the length would take for the right message of a claim."""
        awaited = self.wait.awaited
        echoed = dict(zip(self.claim[1:], self.claim, strict=False)).get(awaited)
        heard = self.peer.heard(echoed, since=self.counted_from) if echoed else []
        claims = {each.data: each.fields for each in heard}
        return [
            {name: claim.get(name, field.example) for name, field in awaited.layout.fields.items()}
            for claim in list(claims.values()) or [{}]
        ]

    def end(self) -> None:
        peer, awaited = self.peer, self.wait.awaited
        peer.bench.step(f"Send {awaited}")
        last = peer.heard(awaited)[-1] if self.wait.under_way else None
        peer.restore(awaited)
        if last:
            peer.send(awaited, last.data)
