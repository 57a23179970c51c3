"""Judges every transfer that a trace shows, charging each fault to the side that made it."""

from dataclasses import dataclass, field

from conformance.core.requirements import Requirement
from conformance.core.rules import Rule, RuleContext
from conformance.core.timing import Clock, Window, duration
from conformance.core.trace import Event, hex_bytes
from conformance.j1939 import transport_frames as tp
from conformance.j1939.events import Addressed, TransportFrame
from conformance.j1939.identifier import GLOBAL_ADDRESS
from conformance.j1939.requirements import TransportRequirements
from conformance.j1939.table import Table
from conformance.j1939.transport_frames import Connection

# The J1939-84 test software grants Tr 10 % more.
_ANSWER_TIME = Window(0, tp.TR * 1.1)
_FIRST_PACKET_TIME = Window(0, tp.T2)
_NEXT_PACKET_TIME = Window(0, tp.T1)

ByRole = dict[str, Requirement]


@dataclass(slots=True)
class _Transfer:
    opening: TransportFrame
    announced: Connection
    last_time: float
    answered: bool = False
    spoiled: bool = False
    """One side has already erred, so the other's reaction is not judged."""
    responder_spoke: float | None = None
    """When the responder last sent anything else, since the frame that it owes an answer to."""
    due: list[int] = field(default_factory=list)
    """The packets granted and not yet sent."""
    just_granted: bool = False
    received: set[int] = field(default_factory=set)


class TransportRule(Rule):
    def __init__(
        self, context: RuleContext, table: Table, requirements: TransportRequirements
    ) -> None:
        super().__init__(context)
        self._requirements = requirements
        self._known = {each.pgn for each in table.messages}
        self._final = {each.pgn for each in table.messages if each.final}
        self._open: dict[tuple[int, int], _Transfer] = {}

    def observe(self, event: Event) -> None:
        if not isinstance(event, Addressed):
            return
        if not isinstance(event, TransportFrame):
            for (_, responder), transfer in self._open.items():
                if responder == event.source:
                    transfer.responder_spoke = event.time
        elif event.name == "TP.DT":
            self._packet(event)
        elif event.name in ("TP.RTS", "TP.BAM"):
            self._announcement(event, Connection(event.data))
        elif event.name != "TP.CM":
            self._reply(event, Connection(event.data))

    def finish(self, end: float) -> None:
        for transfer in self._open.values():
            self._abandoned(transfer, given_up=False)

    def _announcement(self, event: TransportFrame, frame: Connection) -> None:
        pair = (event.source, event.destination)
        if replaced := self._open.pop(pair, None):
            self._abandoned(replaced, given_up=True)
        broadcast = event.name == "TP.BAM"
        sound = (
            tp.SMALLEST <= frame.size <= tp.LARGEST
            and frame.packets == tp.packets_for(frame.size)
            and broadcast == (event.destination == GLOBAL_ADDRESS)
        )
        expected = "9 to 1785 bytes in size/7 packets, by RTS to one node or by BAM to all"
        self._judge(self._requirements.announcement, sound, expected, event)
        transfer = self._open[pair] = _Transfer(event, frame, event.time, spoiled=not sound)
        if broadcast:
            transfer.answered, transfer.due = True, list(range(1, frame.packets + 1))

    def _reply(self, event: TransportFrame, frame: Connection) -> None:
        pair = (event.destination, event.source)
        transfer = self._open.get(pair)
        if event.name == "TP.Abort" and (not transfer or transfer.announced.pgn != frame.pgn):
            own = self._open.get((event.source, event.destination))
            if own and own.announced.pgn == frame.pgn:
                self._abandoned(self._open.pop((event.source, event.destination)), given_up=True)
            return
        if transfer is None:
            return
        if not transfer.answered and not transfer.spoiled:
            self._timed(self._requirements.answer, "answer to RTS", transfer, _ANSWER_TIME, event)
        transfer.answered = True
        if event.name == "TP.CTS":
            self._grant(transfer, event, frame)
            return
        del self._open[pair]
        if event.name == "TP.EoMA" and not transfer.spoiled:
            self._acknowledgement(transfer, event, frame)
        elif transfer.due and not transfer.spoiled:
            self._starved(transfer, event)

    def _starved(self, transfer: _Transfer, abort: TransportFrame) -> None:
        """The responder gave up. If it had waited its full time, the originator was too slow."""
        window = _FIRST_PACKET_TIME if transfer.just_granted else _NEXT_PACKET_TIME
        waited = abort.time - transfer.last_time
        requirement = self._requirements.pace.get(abort.receiver)
        if requirement and waited >= window.high - self.context.evidence.jitter:
            expected, observed = (
                f"packet {transfer.due[0]} in {window}",
                f"none for {duration(waited)}",
            )
            self.context.missing(requirement, expected, observed, abort, unanswered=True)

    def _grant(self, transfer: _Transfer, event: TransportFrame, frame: Connection) -> None:
        announced = transfer.announced
        holding = frame.granted == 0
        sound = frame.pgn == announced.pgn and (
            holding
            or (frame.granted <= announced.cap and 1 <= frame.next_packet <= announced.packets)
        )
        if not transfer.spoiled:
            expected = f"PGN {announced.pgn:06X}h, a packet of 1 to {announced.packets} next"
            expected += f", at most {announced.cap} granted"
            self._judge(self._requirements.grant, sound, expected, event)
            if sound and not holding:
                self._check_window(transfer, event, frame)
        transfer.spoiled |= not sound
        last = min(announced.packets, frame.next_packet + frame.granted - 1)
        transfer.due = list(range(frame.next_packet, last + 1))
        transfer.last_time, transfer.just_granted = event.time, True

    def _check_window(self, transfer: _Transfer, event: TransportFrame, frame: Connection) -> None:
        if (requirement := self._requirements.grant.get(event.sender)) is None:
            return
        left = transfer.announced.packets - frame.next_packet + 1
        if skipped := set(range(1, frame.next_packet)) - transfer.received:
            self.context.missing(requirement, f"packet {min(skipped)} next", repr(event), event)
            transfer.spoiled = True
        elif frame.granted > left:
            self.ledger.warn(requirement, f"at most the {left} packets left", repr(event), event)

    def _packet(self, event: TransportFrame) -> None:
        pair = (event.source, event.destination)
        transfer = self._open.get(pair)
        if transfer is None or transfer.spoiled:
            return
        requirement = self._requirements.packets.get(event.sender)
        number = event.data[0] if event.data else 0
        if transfer.due[:1] != [number]:
            expected = f"packet {transfer.due[0]}" if transfer.due else "no packet until granted"
            if requirement:
                self.context.missing(requirement, expected, repr(event), event)
            transfer.spoiled = transfer.answered
            return
        window = _FIRST_PACKET_TIME if transfer.just_granted else _NEXT_PACKET_TIME
        self._timed(self._requirements.pace, "wait for a packet", transfer, window, event)
        fill = event.data[1 + transfer.announced.size - (number - 1) * tp.PACKET_SIZE :]
        sound = len(event.data) == 8 and fill.count(0xFF) == len(fill)
        self._judge(self._requirements.packets, sound, "8 bytes, filled with FFh", event)
        transfer.received.add(transfer.due.pop(0))
        transfer.last_time, transfer.just_granted = event.time, False
        transfer.responder_spoke = None
        if event.destination == GLOBAL_ADDRESS and not transfer.due:
            del self._open[pair]

    def _acknowledgement(
        self, transfer: _Transfer, event: TransportFrame, frame: Connection
    ) -> None:
        announced, by_role = transfer.announced, self._requirements.acknowledgement
        if len(transfer.received) < announced.packets and event.sender in by_role:
            observed = f"one after {len(transfer.received)} of {announced.packets} packets"
            self.context.missing(by_role[event.sender], "no acknowledgement yet", observed, event)
            return
        same = all(
            getattr(frame, key) == getattr(announced, key) for key in ("size", "packets", "pgn")
        )
        expected = hex_bytes(tp.acknowledgement(announced.pgn, announced.size))
        self._judge(by_role, same, expected, event)

    def _abandoned(self, transfer: _Transfer, *, given_up: bool) -> None:
        """Blame the responder for its silence only when it was there, and had had its time."""
        pgn, spoke, opening = transfer.announced.pgn, transfer.responder_spoke, transfer.opening
        if transfer.spoiled or spoke is None or pgn in self._final or pgn not in self._known:
            return
        evidence = self.context.evidence
        waited = spoke - transfer.last_time
        no_clock = evidence.clock is Clock.NONE or waited == 0 == spoke
        if not (given_up if no_clock else waited > _ANSWER_TIME.high + evidence.uncertainty):
            return
        if not transfer.answered:
            by_role, expected = self._requirements.answer, "a clear-to-send or an abort"
        elif len(transfer.received) == transfer.announced.packets:
            by_role, expected = self._requirements.acknowledgement, "an acknowledgement"
        else:
            return
        if requirement := by_role.get(opening.receiver):
            observed = f"none for the transfer of PGN {pgn:06X}h, while other messages went on"
            self.context.missing(requirement, expected, observed, opening, unanswered=True)

    def _judge(self, by_role: ByRole, holds: bool, expected: str, event: Event) -> None:
        if requirement := by_role.get(event.sender):
            self.ledger.judge(requirement, holds, expected, "" if holds else repr(event), event)

    def _timed(
        self, by_role: ByRole, what: str, transfer: _Transfer, window: Window, event: Event
    ) -> None:
        if requirement := by_role.get(event.sender):
            self.context.timed(requirement, what, event.time - transfer.last_time, window, event)
