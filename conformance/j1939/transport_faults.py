"""Planted faults of the transport protocol: most are what real stacks are known to get wrong."""

import asyncio
from collections.abc import Callable, Iterator
from typing import Any

from conformance.core.can import Frame
from conformance.core.faults import Fault, Plant, setting, together, wrapping
from conformance.j1939 import transport_frames as tp
from conformance.j1939.faults import editing_transport, on_each_node, steered
from conformance.j1939.identifier import GLOBAL_ADDRESS, Identifier
from conformance.j1939.node import Node
from conformance.j1939.originator import Transfer
from conformance.j1939.requirements import TransportRequirements
from conformance.j1939.responder import Reception
from conformance.j1939.transport_aspects import Aspect, Part
from conformance.j1939.transport_frames import Connection, Kind, Reason

Usual = Callable[..., Any]
_Rows = list[tuple[str, Aspect, Plant]]

_FOR_EVER = 3600.0


def transport_faults(requirements: TransportRequirements, role: str) -> Iterator[Fault]:
    rows = {
        name: Fault(name, requirements.by_aspect[aspect][role], plant)
        for part, make in (
            (Part.ORIGINATOR, _originator_faults),
            (Part.RESPONDER, _responder_faults),
            (Part.BROADCASTER, _broadcaster_faults),
            (Part.LISTENER, _listener_faults),
        )
        if requirements.plays(role, part)
        for name, aspect, plant in make()
    }
    yield from rows.values()


def node_setting(name: str, value: Any) -> Plant:
    return on_each_node(setting(name, value))


def node_override(name: str, method: Callable[..., Any]) -> Plant:
    """Replace a method of each node's transport by `method(node, usual, *arguments)`."""

    def setup(node: Node) -> None:
        wrapping(name, lambda usual, *arguments: method(node, usual, *arguments))(node)

    return on_each_node(setup)


def delayed(name: str, seconds: float) -> Plant:
    def later(node: Node, usual: Usual, *arguments: Any) -> None:
        asyncio.get_running_loop().call_later(seconds, usual, *arguments)

    return node_override(name, later)


def byte_set(kind: Kind, index: int, change: Callable[[int], int]) -> Plant:
    def edit(data: bytes) -> bytes:
        return data[:index] + bytes([change(data[index]) & 0xFF]) + data[index + 1 :]

    return editing_transport(tp.TP_CM, kind, edit)


def late_first_packet(seconds: float) -> Plant:
    def on_grant(node: Node, usual: Usual, transfer: Transfer, frame: Connection) -> None:
        if frame.granted and not transfer.in_window:
            transfer.in_window = True
            node.originator.after(transfer, seconds, lambda _: start(usual, transfer, frame))
        else:
            usual(transfer, frame)

    def start(usual: Usual, transfer: Transfer, frame: Connection) -> None:
        transfer.in_window = False
        usual(transfer, frame)

    return node_override("originator.on_clear_to_send", on_grant)


def holding_first(seconds: float) -> Plant:
    def grant(node: Node, usual: Usual, reception: Reception) -> None:
        def resume() -> None:
            if node.responder.reception_from(reception.peer) is reception:
                usual(reception)

        if reception.packets:
            usual(reception)
        else:
            node.responder.emit(tp.TP_CM, reception.peer, tp.hold(reception.announced.pgn))
            asyncio.get_running_loop().call_later(seconds, resume)

    return node_override("responder.grant", grant)


def _at_priority_6(frame: Frame) -> Frame:
    identifier = Identifier.parse(frame.identifier)
    if identifier.pgn != tp.TP_CM:
        return frame
    return Frame(identifier._replace(priority=6).bits, frame.data)


_PRIORITY_6 = steered(lambda steering: setattr(steering, "frame_edit", _at_priority_6))
_WRONG_PRIORITY = ("transport-at-priority-6", Aspect.PRIORITY, _PRIORITY_6)


def _deaf_to_priority_6(node: Node) -> None:
    # Listeners are called in turn, so the first can make the node miss the frame.
    def screen(frame: Frame) -> None:
        priority, pgn, _, _ = Identifier.parse(frame.identifier)
        deaf[0] = pgn == tp.TP_CM and priority != tp.TP_PRIORITY

    def unless_deaf(usual: Usual, *arguments: Any) -> None:
        if not deaf[0]:
            usual(*arguments)

    deaf = [False]
    node.link.listen(screen)
    wrapping("originator.on_connection", unless_deaf)(node)
    wrapping("responder.on_connection", unless_deaf)(node)


def _ignoring_aborts(half: str) -> Plant:
    def on_connection(node: Node, usual: Usual, *arguments: Any) -> None:
        if all(getattr(each, "kind", None) != Kind.ABORT for each in arguments):
            usual(*arguments)

    return node_override(f"{half}.on_connection", on_connection)


def _answering_strays(node: Node, usual: Usual, peer: int, frame: Connection) -> None:
    if frame.kind in (Kind.CTS, Kind.EOMA) and not node.originator.transfer_to(peer):
        node.originator.emit(tp.TP_CM, peer, tp.abort(frame.pgn, Reason.RESOURCES))
    usual(peer, frame)


def _sender_faults() -> _Rows:
    zero_fill = editing_transport(tp.TP_DT, None, lambda d: d.rstrip(b"\xff").ljust(8, b"\0"))
    return [("packets-zero-filled", Aspect.PACKETS, zero_fill), _WRONG_PRIORITY]


def _connection_faults() -> _Rows:
    strays = node_override("originator.on_connection", _answering_strays)
    return [
        _WRONG_PRIORITY,
        ("deaf-to-priority-6", Aspect.ANY_PRIORITY, on_each_node(_deaf_to_priority_6)),
        ("abort-without-reason", Aspect.ABORT_REASON, byte_set(Kind.ABORT, 1, lambda _: 0xFF)),
        ("stray-frames-answered", Aspect.STRAYS, strays),
    ]


def _originator_faults() -> _Rows:
    def one_too_many(node: Node, usual: Usual, transfer: Transfer, first: int, last: int) -> None:
        usual(transfer, first, last + (last == tp.packets_for(len(transfer.data))))

    def whole_rest(node: Node, usual: Usual, transfer: Transfer, first: int, last: int) -> None:
        usual(transfer, first, tp.packets_for(len(transfer.data)))

    def untrimmed(node: Node, usual: Usual, transfer: Transfer, frame: Connection) -> None:
        last = frame.next_packet + frame.granted - 1
        node.originator.send_window(transfer, frame.next_packet, last)

    def counting_on(node: Node, usual: Usual, transfer: Transfer, frame: Connection) -> None:
        frame.next_packet = sent.get(transfer, 0) + 1
        sent[transfer] = frame.next_packet + frame.granted - 1
        usual(transfer, frame)

    def done_early(node: Node, usual: Usual, transfer: Transfer, first: int, last: int) -> None:
        usual(transfer, first, last)
        if last == tp.packets_for(len(transfer.data)):
            node.originator.finish(transfer)

    def one_hold(node: Node, usual: Usual, transfer: Transfer, frame: Connection) -> None:
        if not frame.granted and transfer in sent:
            node.originator.give_up(transfer, Reason.REPEATED_PACKET)
        else:
            sent[transfer] = 0
            usual(transfer, frame)

    def any_pgn(node: Node, usual: Usual, peer: int, frame: Connection) -> None:
        if transfer := node.originator.transfer_to(peer):
            frame.pgn = transfer.pgn if frame.kind == Kind.CTS else frame.pgn
        usual(peer, frame)

    def unheeding(node: Node, usual: Usual, transfer: Transfer, frame: Connection) -> None:
        if not transfer.in_window:
            usual(transfer, frame)

    sent: dict[Transfer, int] = {}
    window, grant = "originator.send_window", "originator.on_clear_to_send"
    paced = node_setting("originator.packet_gap", 0.1)
    return [
        *_sender_faults(),
        *_connection_faults(),
        ("rts-wrong-count", Aspect.ANNOUNCEMENT, byte_set(Kind.RTS, 3, lambda count: count + 1)),
        ("one-packet-too-many", Aspect.PACKETS, node_override(window, one_too_many)),
        ("packets-slow", Aspect.PACE, node_setting("originator.packet_gap", 0.8)),
        ("first-packet-late", Aspect.FIRST_PACKET, late_first_packet(0.25)),
        ("packets-dawdle", Aspect.PACKET_GAP, node_setting("originator.packet_gap", 0.25)),
        ("window-not-honoured", Aspect.WINDOW, node_override(window, whole_rest)),
        ("grant-not-trimmed", Aspect.SURPLUS_GRANT, node_override(grant, untrimmed)),
        ("next-packet-ignored", Aspect.RESENDS, node_override(grant, counting_on)),
        ("done-at-last-packet", Aspect.RESENDS, node_override(window, done_early)),
        ("hold-given-up-early", Aspect.HOLD, node_setting("originator.t4", 0.55)),
        ("second-hold-refused", Aspect.HOLD, node_override(grant, one_hold)),
        ("t3-too-short", Aspect.AWAITS_GRANT, node_setting("originator.t3", 1.0)),
        ("t3-never-ends", Aspect.ORIGINATOR_TIMEOUT, node_setting("originator.t3", _FOR_EVER)),
        ("t4-never-ends", Aspect.ORIGINATOR_TIMEOUT, node_setting("originator.t4", _FOR_EVER)),
        ("responders-abort-ignored", Aspect.ABORTED, _ignoring_aborts("originator")),
        (
            "cts-pgn-unchecked",
            Aspect.FOREIGN_GRANT,
            node_override("originator.on_connection", any_pgn),
        ),
        (
            "cts-in-window-ignored",
            Aspect.GRANT_IN_WINDOW,
            together(paced, node_override(grant, unheeding)),
        ),
    ]


def _responder_faults() -> _Rows:
    def twice(node: Node, usual: Usual, reception: Reception) -> None:
        usual(reception)
        usual(reception)

    def uncapped(node: Node, usual: Usual, reception: Reception) -> None:
        reception.announced.cap = tp.NO_CAP
        usual(reception)

    def copy_of_rts(node: Node, usual: Usual, reception: Reception) -> None:
        request = tp.request_to_send(reception.announced.pgn, reception.announced.size)
        node.responder.emit(tp.TP_CM, reception.peer, bytes([Kind.CTS]) + request[1:])

    def last_window_only(node: Node, usual: Usual, reception: Reception, last: Frame) -> None:
        if reception.announced.cap >= reception.announced.packets:
            usual(reception, last)

    def holding_on_loss(node: Node, usual: Usual, reception: Reception, reason: int) -> None:
        if reason != Reason.WRONG_PACKET:
            usual(reception, reason)
            return
        node.responder.close(reception)
        node.responder.emit(tp.TP_CM, reception.peer, tp.hold(reception.announced.pgn))

    def one_rts(node: Node, usual: Usual, new: Reception, current: Reception | None) -> None:
        if current:
            node.responder.emit(tp.TP_CM, new.peer, tp.abort(new.announced.pgn, Reason.BUSY))
        else:
            usual(new, current)

    def never_busy(node: Node, usual: Usual, new: Reception, current: Reception | None) -> None:
        if current:
            node.responder.close(current)
        usual(new, None)

    def granting_all(node: Node, usual: Usual, peer: int, to_all: bool, *rest: Any) -> None:
        usual(peer, to_all and rest[0].kind != Kind.RTS, *rest)

    def any_bam(node: Node, usual: Usual, peer: int, to_all: bool, *rest: Any) -> None:
        usual(peer, to_all or rest[0].kind == Kind.BAM, *rest)

    def any_packet(node: Node, usual: Usual, peer: int, to_all: bool, frame: Frame) -> None:
        usual(peer, to_all or node.responder.reception_from(peer) is None, frame)

    def any_grant(node: Node, usual: Usual, peer: int, frame: Connection) -> None:
        if frame.kind == Kind.CTS and node.codec.identify(frame.pgn, peer, node.address):
            node.originator.emit(tp.TP_DT, peer, tp.packet(b"", 1))
        usual(peer, frame)

    obeys_any_grant = node_override("originator.on_connection", any_grant)
    grant, announcement = "responder.grant", "responder.on_announcement"
    connection = "responder.on_connection"
    directed_bam = together(
        node_override(connection, any_bam), node_override("responder.on_packet", any_packet)
    )
    unfitting = byte_set(Kind.ABORT, 1, lambda why: 5 if why == Reason.TOO_LARGE else why)
    return [
        *_connection_faults(),
        ("stray-grant-draws-a-packet", Aspect.STRAYS, obeys_any_grant),
        ("rts-unanswered", Aspect.ANSWER, node_setting(grant, lambda reception: None)),
        ("cts-late", Aspect.ANSWER, delayed(grant, 0.25)),
        ("eoma-late", Aspect.NEXT_ANSWER, delayed("responder.complete", 0.25)),
        ("hold-renewed-late", Aspect.NEXT_ANSWER, holding_first(0.6)),
        ("cts-counts-from-zero", Aspect.GRANT, byte_set(Kind.CTS, 2, lambda number: number - 1)),
        ("cts-copies-rts", Aspect.GRANT, node_override(grant, copy_of_rts)),
        ("cap-ignored", Aspect.GRANT, node_override(grant, uncapped)),
        ("cts-sent-twice", Aspect.SINGLE_GRANT, node_override(grant, twice)),
        (
            "eoma-never-sent",
            Aspect.ACKNOWLEDGEMENT,
            node_setting("responder.complete", lambda *_: None),
        ),
        ("eoma-wrong-size", Aspect.ACKNOWLEDGEMENT, byte_set(Kind.EOMA, 1, lambda low: low + 1)),
        (
            "windows-not-joined",
            Aspect.DELIVERY,
            node_override("responder.deliver", last_window_only),
        ),
        ("t1-too-short", Aspect.AWAITS_PACKET, node_setting("responder.t1", 0.5)),
        ("t2-too-short", Aspect.AWAITS_PACKET, node_setting("responder.t2", 1.0)),
        ("t1-never-ends", Aspect.RESPONDER_TIMEOUT, node_setting("responder.t1", _FOR_EVER)),
        ("t2-never-ends", Aspect.RESPONDER_TIMEOUT, node_setting("responder.t2", _FOR_EVER)),
        (
            "packet-numbers-unchecked",
            Aspect.SEQUENCE,
            node_setting("responder.packet_objection", lambda *_: None),
        ),
        (
            "lost-packet-only-held",
            Aspect.SEQUENCE,
            node_override("responder.give_up", holding_on_loss),
        ),
        ("repeated-rts-refused", Aspect.REPEATED_RTS, node_override(announcement, one_rts)),
        ("never-busy", Aspect.BUSY, node_override(announcement, never_busy)),
        ("rts-not-validated", Aspect.BAD_RTS, node_setting("responder.objection", lambda _: None)),
        ("oversize-draws-reason-5", Aspect.ABORT_REASON, unfitting),
        ("originators-abort-ignored", Aspect.ABORTED, _ignoring_aborts("responder")),
        ("rts-to-all-granted", Aspect.WRONG_KIND, node_override(connection, granting_all)),
        ("bam-to-one-taken", Aspect.WRONG_KIND, directed_bam),
    ]


def _broadcaster_faults() -> _Rows:
    def hasty_start(node: Node, usual: Usual, transfer: Transfer) -> None:
        usual(transfer)
        if transfer.destination == GLOBAL_ADDRESS:
            node.originator.broadcast_packet(transfer, 1)

    gap = "originator.broadcast_gap"
    return [
        *_sender_faults(),
        ("bam-pgn-holds-address", Aspect.ANNOUNCEMENT, byte_set(Kind.BAM, 5, lambda _: 0xFF)),
        ("bam-packets-slow", Aspect.PACE, node_setting(gap, 0.8)),
        ("bam-packets-dawdle", Aspect.BROADCAST_GAP, node_setting(gap, 0.25)),
        (
            "bam-first-packet-at-once",
            Aspect.BROADCAST_GAP,
            node_override("originator.announce", hasty_start),
        ),
    ]


def _listener_faults() -> _Rows:
    def aborting(node: Node, usual: Usual, reception: Reception, reason: int) -> None:
        usual(reception, reason)
        if reception.broadcast:
            node.responder.emit(tp.TP_CM, reception.peer, tp.abort(reception.announced.pgn, reason))

    def first_only(node: Node, usual: Usual, new: Reception, current: Reception | None) -> None:
        if not (current and new.broadcast):
            usual(new, current)

    return [
        ("bam-given-up-early", Aspect.AWAITS_BROADCAST, node_setting("responder.t1", 0.5)),
        ("bam-never-expires", Aspect.BROADCAST_TIMEOUT, node_setting("responder.t1", _FOR_EVER)),
        ("bam-aborted", Aspect.BROADCAST_TIMEOUT, node_override("responder.give_up", aborting)),
        (
            "second-bam-ignored",
            Aspect.REPEATED_BAM,
            node_override("responder.on_announcement", first_only),
        ),
    ]
