"""Judges every transfer that a trace shows, charging each fault to the side that made it."""

from dataclasses import dataclass, field
from math import inf

from conformance.core.rules import Rule, RuleContext
from conformance.core.timing import Clock, Window, duration
from conformance.core.trace import Event, hex_bytes
from conformance.j1939 import transport_frames as tp
from conformance.j1939.events import Addressed, TransportFrame
from conformance.j1939.identifier import GLOBAL_ADDRESS, Identifier
from conformance.j1939.requirements import TransportRequirements
from conformance.j1939.rules.missing_steps import Absence, MissingSteps
from conformance.j1939.table import Table
from conformance.j1939.transport_aspects import Aspect
from conformance.j1939.transport_frames import Connection

# The J1939-84 test software grants Tr 10 % more.
_ANSWER_TIME = Window(0, tp.TR * 1.1)
_HOLD_TIME = Window(0, tp.TH * 1.1)
_FIRST_PACKET_TIME = Window(0, tp.T2)
_NEXT_PACKET_TIME = Window(0, tp.T1)
_BROADCAST_GAP = Window(0.01 * 0.9, _ANSWER_TIME.high)
_USUAL_BROADCAST_GAP = 0.05 * 0.9
_SOUND_ANNOUNCEMENT = (
    "9 to 1785 bytes in size/7 packets and a PGN with no address in it, "
    "by RTS to one node or by BAM to all"
)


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
    grant: Connection | None = None
    just_granted: bool = False
    received: set[int] = field(default_factory=set)

    @property
    def held(self) -> bool:
        return self.just_granted and not self.due

    @property
    def packet_time(self) -> Window:
        return _FIRST_PACKET_TIME if self.just_granted else _NEXT_PACKET_TIME


class TransportRule(Rule):
    def __init__(
        self, context: RuleContext, table: Table, requirements: TransportRequirements
    ) -> None:
        super().__init__(context)
        self._requirement = requirements.get
        self._known = {each.pgn for each in table.messages}
        self._final = {each.pgn for each in table.messages if each.final}
        self._missing = MissingSteps(context)
        self._open: dict[tuple[int, int], _Transfer] = {}
        self._extremes: dict[tuple[str, str, Window], tuple[float, float]] = {}

    def observe(self, event: Event) -> None:
        if not isinstance(event, Addressed):
            return
        if not isinstance(event, TransportFrame):
            for (_, responder), transfer in self._open.items():
                if responder == event.source:
                    transfer.responder_spoke = event.time
        elif event.name == "TP.DT":
            self._packet(event)
        elif event.name != "TP.CM":
            self._judge(Aspect.PRIORITY, event.priority == tp.TP_PRIORITY, "priority 7", event)
            if event.name in ("TP.RTS", "TP.BAM"):
                self._announcement(event, Connection(event.data))
            else:
                self._reply(event, Connection(event.data))

    def finish(self, end: float) -> None:
        for transfer in self._open.values():
            self._abandoned(transfer, given_up=False)
        self._missing.finish()

    def _announcement(self, event: TransportFrame, frame: Connection) -> None:
        pair, broadcast = (event.source, event.destination), event.name == "TP.BAM"
        sound = (
            tp.SMALLEST <= frame.size <= tp.LARGEST
            and frame.packets == tp.packets_for(frame.size)
            and broadcast == (event.destination == GLOBAL_ADDRESS)
            and Identifier.parse(frame.pgn << 8).pgn == frame.pgn
        )
        self._judge(Aspect.ANNOUNCEMENT, sound, _SOUND_ANNOUNCEMENT, event)
        if replaced := self._open.pop(pair, None):
            self._abandoned(replaced, given_up=True)
            sound = sound and (broadcast or not _still_in_use(replaced, event, frame))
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
        if not transfer.spoiled:
            self._promptness(transfer, event)
        transfer.answered = True
        if event.name == "TP.CTS":
            self._grant(transfer, event, frame)
            return
        del self._open[pair]
        if event.name == "TP.EoMA" and not transfer.spoiled:
            self._acknowledgement(transfer, event, frame)
        elif transfer.due and not transfer.spoiled:
            self._starved(transfer, event)

    def _promptness(self, transfer: _Transfer, event: TransportFrame) -> None:
        if not transfer.answered:
            self._timed(Aspect.ANSWER, "answer to RTS", transfer, _ANSWER_TIME, event)
        elif transfer.due or event.name == "TP.Abort":
            return
        elif transfer.held:
            self._timed(Aspect.NEXT_ANSWER, "renewal of a hold", transfer, _HOLD_TIME, event)
        else:
            self._timed(Aspect.NEXT_ANSWER, "answer to a window", transfer, _ANSWER_TIME, event)

    def _starved(self, transfer: _Transfer, abort: TransportFrame) -> None:
        """The responder gave up. If it had waited its full time, the originator was too slow."""
        window, waited = transfer.packet_time, abort.time - transfer.last_time
        requirement = self._requirement(Aspect.PACE, abort.receiver)
        if requirement and waited >= window.high - self.context.evidence.jitter:
            expected = f"packet {transfer.due[0]} in {window}"
            observed = f"none for {duration(waited)}"
            self.context.missing(requirement, expected, observed, abort, unanswered=True)

    def _grant(self, transfer: _Transfer, event: TransportFrame, frame: Connection) -> None:
        announced, waited = transfer.announced, event.time - transfer.last_time
        sound = frame.pgn == announced.pgn and (
            frame.granted == 0
            or (
                frame.granted <= (announced.cap or tp.NO_CAP)
                and 1 <= frame.next_packet <= announced.packets
            )
        )
        if not transfer.spoiled:
            self._judge(Aspect.GRANT, sound, "" if sound else _sound_grant(announced), event)
            echo = transfer.just_granted and transfer.due[:1] == [frame.next_packet]
            self._judge(Aspect.SINGLE_GRANT, not echo or waited > tp.TR, "one grant", event)
            if sound and frame.granted:
                self._check_window(transfer, event, frame)
        # In mid-window, or once it may have given up, an originator owes a grant nothing.
        too_late = waited > (tp.T4 if transfer.held else tp.T3) - self.context.evidence.uncertainty
        transfer.spoiled |= not sound or too_late or bool(transfer.due)
        last = min(announced.packets, frame.next_packet + frame.granted - 1)
        transfer.due = list(range(frame.next_packet, last + 1))
        transfer.grant, transfer.last_time, transfer.just_granted = frame, event.time, True

    def _check_window(self, transfer: _Transfer, event: TransportFrame, frame: Connection) -> None:
        requirement = self._requirement(Aspect.GRANT, event.sender)
        left = transfer.announced.packets - frame.next_packet + 1
        skipped = set(range(1, frame.next_packet)) - transfer.received
        transfer.spoiled |= bool(skipped)
        if requirement and skipped:
            absence = Absence(requirement, f"packet {min(skipped)} next", repr(event), event)
            self._missing.note(transfer.opening, absence)
        elif requirement and frame.granted > left:
            self.ledger.warn(requirement, f"at most the {left} packets left", repr(event), event)

    def _packet(self, event: TransportFrame) -> None:
        pair = (event.source, event.destination)
        transfer = self._open.get(pair)
        if transfer is None or transfer.spoiled:
            return
        number = event.data[0] if event.data else 0
        if transfer.due[:1] != [number]:
            self._unexpected(transfer, event, number)
            return
        self._pace(transfer, event)
        fill = event.data[1 + transfer.announced.size - (number - 1) * tp.PACKET_SIZE :]
        sound = len(event.data) == 8 and fill.count(0xFF) == len(fill)
        self._judge(Aspect.PACKETS, sound, "8 bytes, filled with FFh", event)
        too_late = event.time - transfer.last_time > transfer.packet_time.high
        transfer.spoiled = too_late or len(event.data) < 8
        transfer.received.add(transfer.due.pop(0))
        transfer.last_time, transfer.just_granted = event.time, False
        transfer.responder_spoke = None
        if event.destination == GLOBAL_ADDRESS and not transfer.due:
            del self._open[pair]

    def _unexpected(self, transfer: _Transfer, packet: TransportFrame, number: int) -> None:
        grant, requirement = transfer.grant, self._requirement(Aspect.PACKETS, packet.sender)
        surplus = grant and transfer.announced.packets < number < grant.next_packet + grant.granted
        if requirement and not surplus:
            expected = f"packet {transfer.due[0]}" if transfer.due else "no packet until granted"
            absence = Absence(requirement, expected, repr(packet), packet)
            self._missing.note(transfer.opening, absence)
        transfer.spoiled = transfer.answered

    def _pace(self, transfer: _Transfer, packet: TransportFrame) -> None:
        self._timed(Aspect.PACE, "wait for a packet", transfer, transfer.packet_time, packet)
        if packet.destination == GLOBAL_ADDRESS:
            self._broadcast_gap(transfer, packet)
        elif transfer.just_granted:
            self._timed(Aspect.FIRST_PACKET, "answer to a grant", transfer, _ANSWER_TIME, packet)
        else:
            self._timed(Aspect.PACKET_GAP, "gap between packets", transfer, _ANSWER_TIME, packet)

    def _broadcast_gap(self, transfer: _Transfer, packet: TransportFrame) -> None:
        self._timed(Aspect.BROADCAST_GAP, "gap in a broadcast", transfer, _BROADCAST_GAP, packet)
        gap, evidence = packet.time - transfer.last_time, self.context.evidence
        requirement = self._requirement(Aspect.BROADCAST_GAP, packet.sender)
        hasty = gap + evidence.uncertainty < _USUAL_BROADCAST_GAP
        if requirement and hasty and evidence.clock is not Clock.NONE:
            self.ledger.warn(requirement, "50 ms between packets", duration(gap), packet)

    def _acknowledgement(
        self, transfer: _Transfer, event: TransportFrame, frame: Connection
    ) -> None:
        announced = transfer.announced
        requirement = self._requirement(Aspect.ACKNOWLEDGEMENT, event.sender)
        if requirement and len(transfer.received) < announced.packets:
            observed = f"one after {len(transfer.received)} of {announced.packets} packets"
            absence = Absence(requirement, "no acknowledgement yet", observed, event)
            self._missing.note(transfer.opening, absence)
            return
        self._missing.sound_transfers += 1
        same = frame.pgn == announced.pgn and event.data[1:4] == transfer.opening.data[1:4]
        expected = "" if same else hex_bytes(tp.acknowledgement(announced.pgn, announced.size))
        self._judge(Aspect.ACKNOWLEDGEMENT, same, expected, event)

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
            aspect, expected = Aspect.ANSWER, "a clear-to-send or an abort"
        elif len(transfer.received) == transfer.announced.packets and not transfer.just_granted:
            aspect, expected = Aspect.ACKNOWLEDGEMENT, "an acknowledgement"
        else:
            return
        if requirement := self._requirement(aspect, opening.receiver):
            observed = f"none for the transfer of PGN {pgn:06X}h, while other messages went on"
            absence = Absence(requirement, expected, observed, opening, unanswered=True)
            self._missing.note(opening, absence)

    def _judge(self, aspect: Aspect, holds: bool, expected: str, event: TransportFrame) -> None:
        if (requirement := self._requirement(aspect, event.sender)) is None:
            return
        if holds:
            self.ledger.held(requirement, event)
        else:
            self.ledger.broke(requirement, expected, f"{event.route} {event!r}", event)

    def _timed(
        self, aspect: Aspect, what: str, transfer: _Transfer, window: Window, event: Event
    ) -> None:
        seconds, key = event.time - transfer.last_time, (what, event.sender, window)
        # Only a new extreme can change the verdict, and a long trace has few.
        least, most = self._extremes.get(key, (inf, -inf))
        if least <= seconds <= most or event.by_tester:
            return
        self._extremes[key] = (min(least, seconds), max(most, seconds))
        if requirement := self._requirement(aspect, event.sender):
            self.context.timed(requirement, what, seconds, window, event)


def _sound_grant(announced: Connection) -> str:
    return (
        f"PGN {announced.pgn:06X}h, a packet of 1 to {announced.packets} next, "
        f"at most {announced.cap} granted"
    )


def _still_in_use(replaced: _Transfer, request: TransportFrame, frame: Connection) -> bool:
    """Frames that follow the new RTS may belong to either transfer."""
    age = request.time - replaced.last_time
    if replaced.announced.pgn != frame.pgn:
        return replaced.answered and age < tp.T2
    return replaced.just_granted and bool(replaced.due) and age < tp.TR
