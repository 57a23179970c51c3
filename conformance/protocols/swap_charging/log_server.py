"""The battery's side of a log transfer."""

from collections.abc import Mapping, Sequence
from itertools import cycle

from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received
from conformance.j1939.repeater import Content
from conformance.j1939.table import Message
from conformance.protocols.swap.logbook import Logbook, Values
from conformance.protocols.swap_charging.flow import CHARGING_LOG, Exchange
from conformance.protocols.swap_charging.log_records import RecordWriter
from conformance.protocols.swap_charging.readings import LOG_PACE

TERMINATOR: Values = {}
"""Stands for the packet of zeros that ends a list or a type."""


class LogServer:
    def __init__(
        self, talk: Conversation, logs: Mapping[Exchange, Logbook], granularity: int
    ) -> None:
        self.logs = logs
        self.granularity = granularity
        self._talk = talk
        self._ended: set[int] = set()

    async def serve(self, until: Message) -> Received:
        """Answer requests, in whatever order the charger makes them, until the next stage."""
        talk = self._talk
        routes = {
            request: (answer, exchange)
            for exchange in self.logs
            for request, answer in (exchange.one_time, exchange.types, exchange.records)
        }
        order = [*routes, until]
        # The next stage is no answer to the first wait: a log must at least be asked for.
        request = await talk.receive(order[0])
        while request.message is not until:
            talk.stop_all()
            answer, exchange = routes[request.message]
            await talk.answer(request, answer, self.paced(self.packets(request, exchange)))
            is_record = request.message is exchange.records[0]
            awaited = request.message if is_record else order[order.index(request.message) + 1]
            request = await talk.receive(awaited, *order)
        talk.stop_all()
        self.clear()
        return request

    def clear(self) -> None:
        for log in self.logs.values():
            log.clear()

    def packets(self, request: Received, exchange: Exchange) -> Sequence[Values]:
        log, writer = self.logs[exchange], RecordWriter(self._talk.node.codec, exchange)
        if request.message is exchange.one_time[0]:
            return [log.one_time_after(request.fields.get("since")) or TERMINATOR]
        if request.message is exchange.types[0]:
            return [*map(writer.list_entry, log.listed()), TERMINATOR]
        if found := log.records_after(request.type, request.since, self.granularity):
            return [writer.record(log.types[request.type], found[0], item) for item in found[1]]
        self._ended.add(request.type)
        # A charger need not change the mode afterwards, so the last type ends this stage too.
        if exchange is CHARGING_LOG and self._ended >= log.types.keys():
            self.clear()
        return [TERMINATOR]

    def paced(self, packets: Sequence[Values]) -> Content:
        if self._talk.node.codec.readings.chosen(LOG_PACE) == "paced":
            return cycle(packets).__next__
        return packets
