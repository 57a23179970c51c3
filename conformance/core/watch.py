"""The traffic of one live case: decoded, judged by the rules, and there to wait on."""

import asyncio
from bisect import bisect_left
from collections.abc import Callable

from conformance.core.errors import BenchError
from conformance.core.protocol import Protocol
from conformance.core.rules import RuleContext, RuleSet
from conformance.core.trace import Event, Record

Matcher = Callable[[Event], bool]

_MOST_EVENTS = 300_000


class Watch:
    def __init__(self, protocol: Protocol, context: RuleContext) -> None:
        self.events: list[Event] = []
        self.failure: BenchError | None = None
        self._protocol = protocol
        self._context = context
        self._decoder = protocol.decoder(context)
        self._rules: RuleSet | None = None
        self._waiting: list[tuple[Matcher, asyncio.Future[Event]]] = []

    def start_rules(self) -> None:
        self._rules = RuleSet(self._protocol.rules(self._context), self._context)

    def stop_rules(self, end: float) -> bool:
        """Returns whether they were running."""
        rules, self._rules = self._rules, None
        if rules:
            rules.finish(end)
        return rules is not None

    def feed(self, record: Record) -> None:
        if len(self.events) >= _MOST_EVENTS:
            self.failure = BenchError(f"the link carried over {_MOST_EVENTS} messages in one case")
            return
        for event in self._decoder.feed(record):
            self.events.append(event)
            if self._rules:
                self._rules.observe(event)
            for matches, future in self._waiting:
                if not future.done() and matches(event):
                    future.set_result(event)

    def since(self, moment: float) -> list[Event]:
        # Sent and received records are stamped by different threads, so the order is not exact.
        start = bisect_left(self.events, moment - 1, key=lambda event: event.time)
        return [event for event in self.events[start:] if event.time >= moment]

    def only_new(self, matches: Matcher) -> Matcher:
        """On virtual time, the answer to the last question can bear this very instant."""
        old = set(self.since(self.events[-1].time)) if self.events else set()
        return lambda event: event not in old and matches(event)

    async def first(self, matches: Matcher, since: float, until: float) -> Event | None:
        for event in self.since(since):
            if matches(event):
                return event if event.time <= until else None
        entry = (
            lambda event: event.time >= since and matches(event),
            asyncio.get_running_loop().create_future(),
        )
        self._waiting.append(entry)
        try:
            async with asyncio.timeout_at(until):
                found: Event = await entry[1]
                return found
        except TimeoutError:
            return next(filter(matches, self.since(since)), None)
        finally:
            self._waiting.remove(entry)
