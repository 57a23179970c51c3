"""The charger's side of a log transfer."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received
from conformance.protocols.swap.fields import FIRST_STAMP, LAST_STAMP
from conformance.protocols.swap.log_types import LogType
from conformance.protocols.swap_charging.flow import Exchange

# The draft never says that a second one-time request must be answered.
_FOLLOW_UP_PATIENCE = 1.0


@dataclass
class FetchedLog:
    one_time: list[Received] = field(default_factory=list)
    listed: dict[int, Received] = field(default_factory=dict)
    records: defaultdict[int, list[Received]] = field(default_factory=lambda: defaultdict(list))


class LogClient:
    def __init__(
        self, talk: Conversation, exchange: Exchange, types: Sequence[LogType], most: int | None
    ) -> None:
        """After `most` timestamps of a type it skips to the end, to spare a tester hours."""
        self._talk = talk
        self._exchange = exchange
        self._types = {each.number: each for each in types}
        self._most = most
        self.log = FetchedLog()

    async def fetch(self, *, at_least_one_type: bool = False) -> FetchedLog:
        await self._fetch_one_time()
        await self._fetch_list()
        for number in list(self.log.listed) or [1] * at_least_one_type:
            await self._fetch_type(number)
        return self.log

    async def _fetch_one_time(self) -> None:
        request, answer = self._exchange.one_time
        found = self.log.one_time
        event = await self._talk.ask(request, {"since": FIRST_STAMP}, answer)
        can_step = "since" in self._talk.node.codec.form(request).layout.fields
        with suppress(TimeoutError):
            while not event.is_terminator:
                found.append(event)
                if not can_step or len(found) == self._most:
                    break
                async with asyncio.timeout(_FOLLOW_UP_PATIENCE):
                    event = await self._talk.ask(
                        request,
                        {"since": event.timestamp},
                        answer,
                        lambda each: all(each.data != known.data for known in found),
                    )
        self._talk.stop(request)

    async def _fetch_list(self) -> None:
        request, answer = self._exchange.types
        listed = self.log.listed
        await self._talk.repeat(request, {})
        while True:
            entry = await self._talk.receive(
                answer, accept=lambda each: each.is_terminator or each.type not in listed
            )
            if entry.is_terminator:
                break
            listed[entry.type] = entry
        self._talk.stop(request)

    async def _fetch_type(self, number: int) -> None:
        request, answer = self._exchange.records
        stamps: list[datetime | int] = []
        while True:
            since = stamps[-1] if stamps else FIRST_STAMP
            skipping = self._most is not None and len(stamps) >= self._most
            self._talk.discard(answer)
            await self._talk.repeat(
                request, {"type": number, "since": LAST_STAMP if skipping else since}
            )
            first = await self._talk.receive(
                answer, accept=lambda each: each.is_terminator or each.timestamp not in stamps
            )
            if not first.is_terminator:
                self.log.records[number] += await self._with_siblings(number, first)
                stamps.append(first.timestamp)
            self._talk.stop(request)
            if first.is_terminator or skipping:
                return

    async def _with_siblings(self, number: int, first: Received) -> list[Received]:
        """The request goes on repeating meanwhile, which asks again for any that went missing."""
        kind, known = self._types.get(number), self.log.one_time
        count = known[0].fields.get(kind.one_for_each, 1) if kind and known else 1
        items = {first.data: first}

        def is_new(each: Received) -> bool:
            return each.data not in items and each.fields.get("timestamp") == first.timestamp

        while len(items) < count:
            item = await self._talk.receive(first.message, accept=is_new)
            items[item.data] = item
        return list(items.values())
