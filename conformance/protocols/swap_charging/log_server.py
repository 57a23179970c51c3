"""The battery's side of a log transfer."""

from collections.abc import Mapping, Sequence

from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.swap.logbook import Logbook, Values
from conformance.protocols.swap_charging.flow import Exchange

TERMINATOR: Values = {}
"""Stands for the packet of zeros that ends a list or a type."""


async def serve_logs(
    talk: Conversation, logs: Mapping[Exchange, Logbook], granularity: int, until: Message
) -> Received:
    """Answer requests, in whatever order the charger makes them, until the next stage begins."""
    routes = {
        request: (answer, exchange)
        for exchange in logs
        for request, answer in (exchange.one_time, exchange.types, exchange.records)
    }
    order = [*routes, until]
    awaited = order[0]
    # The next stage is no answer to the first wait: a log must at least be asked for.
    request = await talk.receive(awaited)
    while request.message is not until:
        talk.stop_all()
        answer, exchange = routes[request.message]
        packets = _packets(talk, request, exchange, logs[exchange], granularity)
        await talk.answer(request, answer, packets)
        more_of_the_same = request.message is exchange.records[0]
        awaited = request.message if more_of_the_same else order[order.index(request.message) + 1]
        request = await talk.receive(awaited, *order)
    talk.stop_all()
    return request


def _packets(
    talk: Conversation, request: Received, exchange: Exchange, log: Logbook, granularity: int
) -> Sequence[Values]:
    if request.message is exchange.one_time[0]:
        return [log.one_time_after(request.fields.get("since")) or TERMINATOR]
    if request.message is exchange.types[0]:
        entries: list[Values] = [
            {"type": each.number, "size": each.listed_size, "granularity": each.granularity}
            for each in log.types.values()
        ]
        return [*entries, TERMINATOR]
    found = log.records_after(request.type, request.since, granularity)
    if found is None:
        return [TERMINATOR]
    layout, order = log.types[request.type].layout, talk.node.codec.order
    return [
        {"timestamp": found[0], "type": request.type, "record": layout.encode(item, order)}
        for item in found[1]
    ]
