"""The charger's side of a log transfer."""

import asyncio
from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

from conformance.core.clock import now
from conformance.j1939.conversation import Accept, Conversation
from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.swap.fields import ANNEX_B_FIRST_STAMP, FIRST_STAMP, LAST_STAMP
from conformance.protocols.swap_charging import readings
from conformance.protocols.swap_charging.flow import Exchange
from conformance.protocols.swap_charging.log_records import LogEntry, RecordReader

Stamp = datetime | int

# How long to wait for what may never come: the draft does not say that a second one-time request
# must be answered, and a BCOD of 40 bytes does not say how many cells there are.
_QUIET = 1.1
_CROSSING = 0.6


@dataclass
class FetchedLog:
    one_time: list[Received] = field(default_factory=list)
    listed: dict[int, Received] = field(default_factory=dict)
    records: defaultdict[int, list[Received]] = field(default_factory=lambda: defaultdict(list))
    entries: defaultdict[int, list[LogEntry]] = field(default_factory=lambda: defaultdict(list))
    """Those of the records that fit an accepted form, with their values."""

    def stamps(self, number: int) -> list[Stamp]:
        return list(dict.fromkeys(each.timestamp for each in self.records[number]))


class LogClient:
    def __init__(self, talk: Conversation, exchange: Exchange, most: int | None) -> None:
        self.most = most
        """After this many timestamps of a type it skips to the end, to spare a tester hours."""
        self.most_of_type: Mapping[int, int] = {}
        self.forgiving = False
        """Moves on when the battery repeats itself, so that one fault does not block the rest."""
        self.doubted_types: Collection[int] = ()
        """For these it makes sure that zeros are no late repeat of those of the type before."""
        self._talk = talk
        self._exchange = exchange
        self._reader = RecordReader(talk.node.codec, exchange)
        self.log = FetchedLog(listed=self._reader.listed)
        chosen = talk.node.codec.readings.chosen
        annex_b = chosen(readings.FIRST_STAMP) == "annex-b"
        self.first_stamp: Stamp = ANNEX_B_FIRST_STAMP if annex_b else FIRST_STAMP
        self._paced = chosen(readings.LOG_PACE) == "paced"
        self._asked = float("-inf")
        self._latest: set[bytes] = set()

    # Decisions

    def types_to_fetch(self) -> list[int]:
        return list(self.log.listed)

    def next_stamp(self, stamps: list[Stamp]) -> Stamp:
        return stamps[-1] if stamps else self.first_stamp

    def items_in(self, number: int) -> int | None:
        """How many packets make one record; None when the battery has not said."""
        kind = self._reader.kinds.get(number)
        if kind is None or not kind.one_for_each:
            return 1
        told = self.log.one_time[-1].fields.get(kind.one_for_each) if self.log.one_time else None
        return told or None

    # The exchange

    async def fetch(self, *, at_least_one_type: bool = False) -> FetchedLog:
        await self._fetch_one_time()
        await self._fetch_list()
        for number in self.types_to_fetch() or [1] * at_least_one_type:
            await self._fetch_type(number)
        return self.log

    async def _request(self, request: Message, values: Mapping[str, object]) -> None:
        self._talk.stop(*self._exchange.messages)
        if self._paced:
            await self._talk.pause(self._asked + (self._exchange.records[0].period or 0) - now())
        self._talk.discard(self._exchange.records[1])
        await self._talk.repeat(request, values)
        self._asked = now()

    async def _soon(self, answer: Message, accept: Accept, patience: float) -> Received | None:
        with suppress(TimeoutError):
            async with asyncio.timeout(patience):
                return await self._talk.receive(answer, accept=accept)
        return None

    async def _fetch_one_time(self) -> None:
        request, answer = self._exchange.one_time
        found = self.log.one_time
        await self._request(request, {"since": self.first_stamp})
        event: Received | None = await self._talk.receive(answer)
        can_step = "since" in self._talk.node.codec.form(request).layout.fields
        while event and not event.is_terminator:
            found.append(event)
            if not can_step or len(found) == self.most:
                break
            await self._request(request, {"since": event.timestamp})
            event = await self._soon(
                answer, lambda each: all(each.data != known.data for known in found), _QUIET
            )

    async def _fetch_list(self) -> None:
        request, answer = self._exchange.types
        listed = self.log.listed
        await self._request(request, {})
        while True:
            entry = await self._talk.receive(
                answer, accept=lambda each: each.is_terminator or each.type not in listed
            )
            if entry.is_terminator:
                break
            listed[entry.type] = entry
        self._talk.stop(request)

    async def _fetch_type(self, number: int) -> None:
        request = self._exchange.records[0]
        stamps: list[Stamp] = []
        most, skipping = self.most_of_type.get(number, self.most), False
        while not skipping:
            skipping = most is not None and len(stamps) >= most
            since = LAST_STAMP if skipping else self.next_stamp(stamps)
            await self._request(request, {"type": number, "since": since})
            if (first := await self._next_record(number, stamps)) is None:
                break
            stamps.append(first.timestamp)
            record = await self._with_siblings(number, first)
            self._latest = {each.data for each in record}
            for event in record:
                self.log.records[number].append(event)
                if entry := self._reader.read(event, number):
                    self.log.entries[number].append(entry)
        self._talk.stop(request)

    async def _next_record(self, number: int, stamps: list[Stamp]) -> Received | None:
        answer = self._exchange.records[1]

        def is_news(each: Received) -> bool:
            if each.is_terminator or (self.forgiving and each.time - self._asked > _QUIET):
                return True
            return each.timestamp not in stamps and not self._is_left_over(each, number)

        event = await self._talk.receive(answer, accept=is_news)
        if not event.is_terminator:
            return None if event.timestamp in stamps else event
        if stamps or not (number in self.doubted_types or self._paced):
            return None
        return await self._soon(
            answer, lambda each: not each.is_terminator and is_news(each), _CROSSING
        )

    def _is_left_over(self, event: Received, number: int) -> bool:
        """The zeros that end a type can overtake a repeat of its last record, if that is long."""
        return event.data in self._latest and self._reader.read(event, number) is None

    async def _with_siblings(self, number: int, first: Received) -> list[Received]:
        """The request goes on repeating meanwhile, which asks again for any that went missing."""
        count, items = self.items_in(number), {first.data: first}

        def is_new(each: Received) -> bool:
            same_stamp = each.fields.get("timestamp") == first.timestamp
            return same_stamp and each.data not in items and not self._is_left_over(each, number)

        while count is None or len(items) < count:
            if count and not self.forgiving:
                item: Received | None = await self._talk.receive(first.message, accept=is_new)
            else:
                item = await self._soon(first.message, is_new, _QUIET)
            if item is None:
                break
            items[item.data] = item
        return list(items.values())
