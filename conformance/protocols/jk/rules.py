"""What must hold of every frame, and of the exchange between host and BMS."""

from dataclasses import dataclass

from conformance.core.rules import Rule, RuleContext
from conformance.core.timing import Clock, Window, duration
from conformance.core.trace import Event, hex_bytes
from conformance.core.verdicts import Verdict
from conformance.protocols.jk import frames
from conformance.protocols.jk import registers as r
from conformance.protocols.jk import requirements as need
from conformance.protocols.jk.events import Fragment, Packet
from conformance.protocols.jk.frames import BMS, FROM_BMS, HOST, Command, Kind

_GAPS_TO_CONVICT = 3


class FrameRule(Rule):
    def observe(self, event: Event) -> None:
        if isinstance(event, Fragment):
            self._cut_short(event)
        elif isinstance(event, Packet):
            self._envelope(event)
            if event.frame.sound:
                self._header(event)

    def _cut_short(self, event: Fragment) -> None:
        requirement = need.LENGTH[event.sender]
        observed = f"a frame of {event.declared} bytes with no end; {event.arrived} arrived"
        if event.live:
            self.ledger.broke(requirement, "a whole frame", observed, event)
        else:
            place = f" (line {event.line})" if event.line else ""
            why = f"{observed}{place}. The sender or the logger cut it short"
            self.ledger.undecided(requirement, why, event)

    def _envelope(self, packet: Packet) -> None:
        frame, data, role = packet.frame, packet.data, packet.sender
        if frame.checksum_error and self.context.evidence.lossy:
            why = f"line {packet.line} has a damaged frame, but the capture has lost bytes"
            self.ledger.undecided(need.CHECKSUM[role], why, packet)
            return
        length, judge = len(data) - len(frames.START), self.ledger.judge
        declared = f"length {length + frame.length_error}"
        judge(need.START[role], frame.start == frames.START, "4E 57", hex_bytes(data[:2]), packet)
        judge(need.LENGTH[role], not frame.length_error, f"length {length}", declared, packet)
        judge(need.END[role], frame.end == frames.END, "68h", f"{frame.end:02X}h", packet)
        # With bytes missing or added, the sum says nothing more.
        if not (frame.length_error and frame.checksum_error):
            expected = f"checksum {frames.checksum(data):04X}h"
            carried = f"checksum {frames.carried_checksum(data):04X}h"
            judge(need.CHECKSUM[role], not frame.checksum_error, expected, carried, packet)

    def _header(self, packet: Packet) -> None:
        frame, role, judge = packet.frame, packet.sender, self.ledger.judge
        sources = [FROM_BMS] if role == BMS else [n for n in frames.SOURCES if n != FROM_BMS]
        kinds = [Kind.REPLY, Kind.REPORT] if role == BMS else [Kind.REQUEST]
        for requirement, name, value, legal in (
            (need.SOURCE, "source", frame.source, sources),
            (need.KIND, "type", frame.kind, kinds),
            (need.COMMAND, "command", frame.command, list(frames.COMMANDS)),
            (need.TERMINAL, "top byte", frame.terminal >> 24, [0]),
            (need.CRC, "CRC", frame.crc, [0]),
        ):
            # No command is given for a report.
            if requirement is not need.COMMAND or frame.kind != Kind.REPORT:
                expected = f"{name} " + " or ".join(f"{each:02X}h" for each in legal)
                judge(requirement[role], value in legal, expected, f"{name} {value:02X}h", packet)


class RequestRule(Rule):
    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._password_sent = False

    def observe(self, event: Event) -> None:
        if not isinstance(event, Packet) or event.sender != HOST:
            return
        command = event.frame.command
        self._password_sent |= command == Command.PASSWORD
        if event.frame.sound and command in (Command.READ, Command.READ_ALL):
            ids = [frames.EVERYTHING, *(each.id for each in r.READABLE if command == Command.READ)]
            holds = len(event.frame.information) == 1 and event.subject in ids
            expected = "one readable id" if command == Command.READ else "the id 00h"
            observed = hex_bytes(event.frame.information) or "no id"
            self.ledger.judge(need.REQUEST, holds, expected, observed, event)
        elif event.frame.sound and command == Command.WRITE:
            self._write(event)

    def _write(self, packet: Packet) -> None:
        judge = self.ledger.judge
        judge(need.PASSWORD_FIRST, self._password_sent, "command 05h first", repr(packet), packet)
        read_only = [f"a write to {each.label}" for each in packet.values if "W" not in each.access]
        problem = packet.records.problem or next(iter(read_only), "" if packet.values else "no id")
        judge(need.REQUEST, not problem, "a writable id and a value of its size", problem, packet)
        for register, data in packet.values.items():
            if register.limits and "W" in register.access:
                expected = f"{register.label} {need.legal_values(register)}"
                legal = register.is_legal(data)
                judge(need.WRITES_IN_RANGE, legal, expected, register.show(data), packet)


class ReplyRule(Rule):
    """A BMS that does not answer may be asleep, so silence is left to the cases."""

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._unanswered: list[Packet] = []

    def observe(self, event: Event) -> None:
        if not isinstance(event, Packet):
            return
        if event.sender == HOST:
            self._unanswered = [*self._unanswered[-8:], event]
        elif not event.is_reply:
            if event.frame.sound:
                self.ledger.held(need.REPORTS, event)
        elif self._unanswered:
            requests, self._unanswered = self._unanswered, []
            if event.frame.sound:
                self._pair(requests, event)

    def _pair(self, requests: list[Packet], reply: Packet) -> None:
        """With several requests open, the reply is credited to the one that suits it best."""
        suited = [each for each in requests if each.frame.command == reply.frame.command]
        request = (suited or requests)[-1]
        if not request.frame.sound or request.frame.command not in frames.COMMANDS:
            return
        asked, told = (f"command {each.frame.command:02X}h" for each in (request, reply))
        self.ledger.judge(need.REPEATS_COMMAND, bool(suited), asked, told, reply)
        seconds, window = reply.time - request.time, Window(0, frames.REPLY_LIMIT)
        if seconds <= window.high or suited:
            self.context.timed(need.REPLY_TIME, "the reply", seconds, window, reply)
        if suited and request.frame.command == Command.WRITE:
            ids = [each.frame.information[:1] for each in suited]
            observed = hex_bytes(reply.frame.information) or "no id"
            holds = reply.frame.information in ids
            self.ledger.judge(need.ACKNOWLEDGES, holds, hex_bytes(ids[-1]), observed, reply)


@dataclass
class _Gaps:
    last: Packet
    count: int = 0
    short: int = 0
    shortest: tuple[float, Packet] | None = None


class GapRule(Rule):
    """A host's timestamps bunch up now and then, so only a habit of short gaps is a breach."""

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._senders: dict[tuple[str, int], _Gaps] = {}
        self._asked = False

    def observe(self, event: Event) -> None:
        if not isinstance(event, Packet):
            return
        # A BMS that answers a hasty host at once is not the one at fault.
        provoked = event.sender == BMS and event.is_reply and self._asked
        self._asked = event.sender == HOST or (self._asked and not event.is_reply)
        gaps = self._senders.setdefault((event.sender, event.frame.source), _Gaps(event))
        if gaps.last is event or event.by_tester:
            return
        gap, gaps.last = event.began - gaps.last.time, event
        if gap >= 0 and not (provoked and gap < frames.GAP):
            gaps.count += 1
            gaps.short += self.context.evidence.decide(frames.GAP - gap - 1e-6) is Verdict.FAIL
            if gaps.shortest is None or gap < gaps.shortest[0]:
                gaps.shortest = (gap, event)

    def finish(self, end: float) -> None:
        evidence = self.context.evidence
        for (role, _), gaps in self._senders.items():
            if gaps.shortest is None:
                continue
            (gap, packet), requirement = gaps.shortest, need.GAP[role]
            verdict = evidence.decide(frames.GAP - gap - 1e-6)
            habit = gaps.short >= _GAPS_TO_CONVICT and 2 * gaps.short > gaps.count
            finding = (f"at least {duration(frames.GAP)}", f"a gap of {duration(gap)}", packet)
            if verdict is Verdict.PASS:
                self.ledger.held(requirement, packet)
            elif verdict is Verdict.INCONCLUSIVE:
                self.ledger.undecided(requirement, f"gaps cannot be timed: {evidence.doubt()}")
            elif habit or evidence.clock is Clock.VIRTUAL:
                self.ledger.broke(requirement, *finding)
            else:
                self.ledger.warn(requirement, *finding)
