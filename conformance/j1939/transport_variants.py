"""Legal transport stacks that differ from ours, and must pass all the same."""

from collections.abc import Iterator

from conformance.core.can import Frame
from conformance.core.faults import Plant, Variant, together
from conformance.j1939 import transport_frames as tp
from conformance.j1939.node import Node
from conformance.j1939.originator import Transfer
from conformance.j1939.requirements import TransportRequirements
from conformance.j1939.transport_aspects import Part
from conformance.j1939.transport_faults import (
    Usual,
    byte_set,
    holding_first,
    late_first_packet,
    node_override,
    node_setting,
)
from conformance.j1939.transport_frames import Kind

_CASES = {
    Part.ORIGINATOR: r"\[send-",
    Part.RESPONDER: r"\[receive-",
    Part.BROADCASTER: r"\[broadcast-",
}


def transport_variants(requirements: TransportRequirements, role: str) -> Iterator[Variant]:
    plants: dict[Part, dict[str, Plant]] = {
        Part.ORIGINATOR: {
            "slow-sender": together(
                late_first_packet(0.19), node_setting("originator.packet_gap", 0.19)
            ),
            "one-packet-a-window": node_setting("originator.cap", 1),
            "unanswered-rts-dropped": node_override("originator.give_up", _in_silence),
            "abort-states-its-role": byte_set(Kind.ABORT, 2, lambda _: 0xFC),
        },
        Part.RESPONDER: {
            "one-packet-a-grant": node_setting("responder.window", 1),
            "holds-before-granting": holding_first(tp.TH - 0.01),
            "asks-for-lost-packets": node_override("responder.on_packet", _asking_again),
        },
        Part.BROADCASTER: {
            "bam-gap-50-ms": node_setting("originator.broadcast_gap", 0.05),
            "bam-gap-200-ms": node_setting("originator.broadcast_gap", 0.2),
        },
    }
    for part, by_name in plants.items():
        if requirements.plays(role, part):
            yield from (Variant(name, plant, cases=_CASES[part]) for name, plant in by_name.items())


def _in_silence(node: Node, usual: Usual, transfer: Transfer, reason: int) -> None:
    if transfer.answered:
        usual(transfer, reason)
    else:
        node.originator.finish(transfer)


def _asking_again(node: Node, usual: Usual, peer: int, to_all: bool, frame: Frame) -> None:
    """Drops packets out of turn, and asks for the missing one when its window has passed."""
    responder = node.responder
    reception = responder.reception_from(peer)
    if to_all or not reception or not responder.packet_objection(reception, frame.data[0]):
        usual(peer, to_all, frame)
    elif frame.data[0] == reception.window_end:
        responder.grant(reception)
