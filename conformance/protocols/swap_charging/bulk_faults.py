"""Planted faults that only show when a charger serves many batteries."""

from collections.abc import Callable, Iterator
from typing import Any

from conformance.core.faults import Fault, Plant, setting, wrapping
from conformance.j1939 import transport_frames as tp
from conformance.j1939.events import Received
from conformance.j1939.node import Node
from conformance.j1939.responder import Reception
from conformance.j1939.transport_faults import node_override
from conformance.protocols.swap.suspension import PeerLeft
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging import requirements as need
from conformance.protocols.swap_charging.charger import Charger

Usual = Callable[..., Any]

_SLOTS = 12


def charger_faults() -> Iterator[Fault]:
    for name, requirement, plant in (
        ("twelve-addresses", need.BULK_ADDRESSES, wrapping("free_address", _only_twelve)),
        ("confirms-an-address-twice", need.BULK_ADDRESSES, _sharing_addresses),
        ("slows-down-when-full", need.BULK_SERVES, _slow_when_full),
        ("one-demand-for-all", need.BULK_KEEPS_APART, _first_demand_for_all),
        ("one-buffer-for-all", need.BULK_KEEPS_APART, _one_buffer()),
        ("one-suspension-stops-all", need.BULK_ISOLATES, _stopping_all("hear_ending")),
        ("one-timeout-stops-all", need.BULK_ISOLATES, _stopping_all("timeout_messages")),
        ("one-connection-for-all", need.BULK_ISOLATES, _one_connection()),
    ):
        yield Fault(name, requirement, plant)


def _only_twelve(usual: Usual) -> Any:
    address = usual()
    return address if address < m.FIRST_ADDRESS + _SLOTS else None


def _sharing_addresses(charger: Charger) -> None:
    def confirm(request: Received) -> None:
        charger.node.send(m.CAS, 0xFF, {**request.fields, "status": 0xAA})

    def wrapped(usual: Usual) -> Any:
        return min(usual(), m.FIRST_ADDRESS + _SLOTS)

    setting("refuse_address", confirm)(charger)
    wrapping("free_address", wrapped)(charger)


def _slow_when_full(charger: Charger) -> None:
    def free_address(usual: Usual) -> Any:
        charger.steering.periods[m.CCS] = 1.2 if len(charger.sessions) > _SLOTS else 1.0
        return usual()

    wrapping("free_address", free_address)(charger)


def _first_demand_for_all(charger: Charger) -> None:
    def output_for(usual: Usual, demand: Received) -> Any:
        return usual(charger.sessions[min(charger.sessions)].talk.latest.get(m.BCD, demand))

    wrapping("output_for", output_for)(charger)


def _stopping_all(method: str) -> Plant:
    def plant(charger: Charger) -> None:
        def stop_all(*arguments: Any, **options: Any) -> Any:
            for session in charger.sessions.values():
                session.talk.interrupt(PeerLeft())
            return usual(*arguments, **options)

        usual = getattr(charger, method)
        setattr(charger, method, stop_all)

    return plant


def _one_buffer() -> Plant:
    """Each transfer's first packet lands where the one before it did."""
    latest: dict[int, bytes] = {}

    def deliver(node: Node, usual: Usual, reception: Reception, *rest: Any) -> None:
        pgn, own = reception.announced.pgn, reception.packets[0]
        if pgn == m.BBDO.pgn and any(own):
            reception.packets[0], latest[pgn] = latest.get(pgn, own), own
        usual(reception, *rest)

    return node_override("responder.deliver", deliver)


def _one_connection() -> Plant:
    """A battery that repeats its RTS keeps the only connection for itself."""
    holder: list[Reception] = []

    def on_announcement(node: Node, usual: Usual, new: Reception, current: Any) -> None:
        stalled = holder and holder[0].peer != new.peer and not holder[0].packets
        if stalled and new.started - holder[0].started < 5:
            node.responder.emit(tp.TP_CM, new.peer, tp.abort(new.announced.pgn, tp.Reason.BUSY))
        else:
            holder[:] = [new]
            usual(new, current)

    return node_override("responder.on_announcement", on_announcement)
