"""Rules about the traffic of one node."""

from abc import ABC, abstractmethod

from conformance.core.requirements import Requirement
from conformance.core.rules import RuleContext
from conformance.core.timing import Clock, duration
from conformance.protocols.cia418 import decoder as d
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import problems, wire
from conformance.protocols.cia418 import requirements as need
from conformance.protocols.cia418.cadence import Cadence
from conformance.protocols.cia418.claims import Claims, has_several_devices, is_battery
from conformance.protocols.cia418.decoder import Message, Transfer
from conformance.protocols.cia418.entries import Entry, Pdo
from conformance.protocols.cia418.wire import Command, Reply, Request, State

_PATIENCE = 1.0
"""How long a node in a capture gets to answer or to obey."""
_TIMERS = {o.HEARTBEAT_TIME.address: d.HEARTBEAT, **{p.timer.address: p.name for p in o.TPDOS}}
_PERIODS = {d.HEARTBEAT: need.HEARTBEAT_PERIOD, **{p.name: need.TPDO_PERIOD[p] for p in o.TPDOS}}
_MOST_PERIODS = 64


class NodeRule(ABC):
    def __init__(self, context: RuleContext) -> None:
        self.context = context
        self.ledger = context.ledger

    @abstractmethod
    def observe(self, message: Message) -> None: ...

    def finish(self) -> None:  # noqa: B027
        """The trace has ended."""


class FormatRule(NodeRule):
    """The form of heartbeats, EMCYs and SDO replies."""

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._in_block_transfer = False

    def observe(self, message: Message) -> None:
        data = message.data
        if message.name == d.HEARTBEAT and self._may_answer_guarding(data):
            why = f"{message!r} may answer node guarding, if the logger leaves out remote frames"
            self.ledger.undecided(need.HEARTBEAT_FORMAT, why)
        elif message.name == d.HEARTBEAT:
            holds = self._has_length(message, 1) and data[0] in wire.STATES
            self._judge(need.HEARTBEAT_FORMAT, holds, "one byte: 04h, 05h or 7Fh", message)
        elif message.name == d.EMCY:
            if self.context.evidence.lengths_known:
                self._judge(need.EMCY_FORMAT, len(data) == 8, "8 bytes", message)
            if len(data) >= 3 and any(data[:2]):
                generic = bool(data[2] & wire.GENERIC_BIT)
                self._judge(need.EMCY_REGISTER, generic, "bit 0 set in the third byte", message)
        elif message.name == d.REQUEST and data:
            service = data[0] & wire.SERVICE
            if service in (Request.BLOCK_READ, Request.BLOCK_WRITE):
                self._in_block_transfer = True
            elif data[0] == Request.READ and not any(data[4:]):
                self._in_block_transfer = False
        elif message.name == d.REPLY:
            self._judge_reply(message)

    def _may_answer_guarding(self, data: bytes) -> bool:
        return not self.context.live and len(data) == 1 and data[0] ^ 0x80 in wire.STATES

    def _has_length(self, message: Message, length: int) -> bool:
        found = len(message.data)
        return found == length or (found > length and not self.context.evidence.lengths_known)

    def _judge(self, requirement: Requirement, holds: bool, expected: str, event: Message) -> None:
        if holds:
            self.ledger.held(requirement, event)
        else:
            self.ledger.broke(requirement, expected, f"{event!r} from {event.sender}", event)

    def _judge_reply(self, reply: Message) -> None:
        asked = reply.request.data if reply.request else b""
        if len(reply.data) != 8:
            self._judge(need.SDO_FORMAT, False, "8 bytes", reply)
        elif len(asked) >= 4 and not self._in_block_transfer:
            if expected := _misfit(asked, reply.data):
                # A request that the logger lost would leave the reply with the wrong partner.
                self.context.missing(
                    need.SDO_FORMAT,
                    f"{expected}, in reply to {reply.request!r}",
                    f"{reply!r} from {reply.sender}",
                    reply,
                )
            else:
                self.ledger.held(need.SDO_FORMAT, reply)


def _misfit(asked: bytes, answer: bytes) -> str:
    """What the answer should have been, if it is wrong."""
    request, reply = Request(asked[0] & wire.SERVICE), answer[0] & wire.SERVICE
    if request not in wire.REPLY_TO:
        return ""
    if reply not in (wire.REPLY_TO[request], Reply.ABORT):
        return f"a first byte of {wire.REPLY_TO[request]:02X}h plus flags, or an abort"
    if request in (Request.READ, Request.WRITE):
        # An abort for a broken-off segmented transfer names that transfer instead.
        ends_earlier = reply == Reply.ABORT and wire.number(answer[4:]) >> 24 == 0x05
        return "" if answer[1:4] == asked[1:4] or ends_earlier else "the same index and sub-index"
    return "the same toggle" if reply != Reply.ABORT and (asked[0] ^ answer[0]) & 0x10 else ""


class ObedienceRule(NodeRule):
    """NMT commands and SDO requests, judged by the heartbeats that follow them."""

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._state: int | None = None
        self._command: Message | None = None
        self._request: Message | None = None

    def observe(self, message: Message) -> None:
        data = message.data
        if message.name == d.NMT and len(data) > 2 and self.context.evidence.lengths_known:
            # Stacks differ on whether a command of the wrong length counts.
            self._state = self._command = self._request = None
        elif message.name == d.NMT and data[0] in tuple(Command):
            if self._command:
                self._state = None
            self._command, self._request = message, None
        elif message.name == d.BOOT_UP:
            self._state = self._request = None
            if self._command and self._command.data[0] not in wire.RESETS:
                self._command = None
        elif message.name == d.REQUEST:
            self._requested(message)
        elif message.name == d.REPLY:
            self._replied(message)
        elif message.name == d.HEARTBEAT and data:
            self._beat(message)
        if message.name == d.BOOT_UP and self._command:
            self.ledger.held(need.OBEYS[Command(self._command.data[0])])
            self._command = None

    def _requested(self, request: Message) -> None:
        data = request.data
        serving = self._state in (State.OPERATIONAL, State.PRE_OPERATIONAL) and not self._command
        if serving and len(data) == 8 and data[0] == Request.READ:
            self._request = self._request or request

    def _replied(self, reply: Message) -> None:
        self._request = None
        if self._state == State.STOPPED and not self._command:
            self.context.missing(
                need.STOPPED_SDO, "silence", f"{reply!r} from the stopped {reply.sender}", reply
            )
        elif reply.request:
            self.ledger.held(need.SDO_ANSWERS)

    def _beat(self, beat: Message) -> None:
        before, self._state = self._state, beat.data[0]
        if before != self._state:
            self._request = None
        if self._request and self._overdue(self._request, beat):
            observed = f"none to {self._request!r}, though {beat.sender} went on beating"
            self.context.missing(need.SDO_ANSWERS, "a reply", observed, self._request)
            self._request = None
        if not self._command:
            return
        command = Command(self._command.data[0])
        if wire.LEADS_TO.get(command) == self._state:
            if before not in (None, self._state):
                self.ledger.held(need.OBEYS[command])
            self._command = None
        elif self._overdue(self._command, beat, 5 if command in wire.RESETS else 1):
            self._disobeyed(command, self._command, beat)
            self._command = None

    def _overdue(self, since: Message, beat: Message, factor: float = 1) -> bool:
        evidence = self.context.evidence
        late = beat.time - since.time > _PATIENCE * factor + evidence.uncertainty
        return late and evidence.clock is not Clock.NONE

    def _disobeyed(self, command: Command, sent: Message, beat: Message) -> None:
        after = duration(beat.time - sent.time)
        observed = f"{beat.sender} was {State.show(beat.data[0])} {after} after NMT {command}"
        if command in wire.LEADS_TO and command is not Command.STOP:
            why = f"{observed}; an error or a start of its own may be the cause"
            self.ledger.undecided(need.OBEYS[command], why)
        else:
            expected = "a boot-up" if command in wire.RESETS else "the state stopped"
            self.context.missing(need.OBEYS[command], expected, observed, beat)


class PeriodRule(NodeRule):
    """Heartbeat and TPDOs, once the capture has shown their timers being read or written."""

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._running: dict[str, Cadence] = {}
        self._all: dict[tuple[str, int], Cadence] = {}
        self._inhibited: set[str] = set()
        self._state = b""

    def observe(self, message: Message) -> None:
        name, transfer = message.name, message.transfer
        if name == d.HEARTBEAT and message.data != self._state:
            self._state = message.data
            self._interrupt()
        elif name == d.BOOT_UP or (name == d.NMT and message.data[0] in wire.RESETS):
            self._running.clear()
        elif name in (d.NMT, d.REMOTE, d.EMCY):
            self._interrupt()
        elif name == d.REQUEST and message.data[:1] != bytes([Request.READ]):
            self._before_write(message.data)
        elif transfer:
            self._learn(transfer)
        elif name in self._running and name not in self._inhibited:
            self._running[name].add(message)

    def _interrupt(self) -> None:
        for cadence in self._running.values():
            cadence.interrupt()

    def _before_write(self, data: bytes) -> None:
        self._interrupt()
        if len(data) >= 4 and data[0] & wire.SERVICE == Request.WRITE:
            self._running.pop(_TIMERS.get(wire.Address.of_sdo(data), ""), None)

    def _learn(self, transfer: Transfer) -> None:
        if transfer.written:
            self._interrupt()
        for pdo in o.TPDOS:
            if transfer.address == pdo.communication[3].address:
                (self._inhibited.add if transfer.value else self._inhibited.discard)(pdo.name)
        name = _TIMERS.get(transfer.address)
        if name and transfer.value and name not in self._running and len(self._all) < _MOST_PERIODS:
            nominal = transfer.value / 1000
            fresh = Cadence(name, nominal, self.context.tolerances.period(nominal))
            self._running[name] = self._all.setdefault((name, transfer.value), fresh)
            self._running[name].interrupt()

    def finish(self) -> None:
        for (name, _), cadence in self._all.items():
            if cadence.intervals.count >= 3:
                cadence.judge(_PERIODS[name], self.context)


class DictionaryRule(NodeRule):
    """What a node gives in SDO replies and TPDOs, once its device type shows a battery."""

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._claims: Claims | None = None
        self._remapped: set[Pdo] = set()
        self._sized: set[Entry] = set()

    def observe(self, message: Message) -> None:
        transfer = message.transfer
        if transfer and transfer.address == o.DEVICE_TYPE.address and is_battery(transfer.value):
            self._claims = Claims(transfer.value, {}, ())
            self.ledger.held(need.PROFILE_NUMBER)
        if self._claims is None:
            return
        if transfer and (entry := o.ENTRIES.get(transfer.address)):
            self._judge_transfer(entry, transfer, message)
        elif (pdo := d.PDO_NAMED.get(message.name)) and pdo.transmitted and self._is_sure(pdo):
            self._judge_pdo(pdo, message)

    def _is_sure(self, pdo: Pdo) -> bool:
        """Bits 17 and 18 have two readings, so their PDOs count only when both are set."""
        assert self._claims
        if pdo.flag and has_several_devices(self._claims.device_type):
            return False
        wanted = {o.RPDO3, o.TPDO2} if pdo in (o.RPDO3, o.TPDO2) else {pdo}
        return wanted <= self._claims.flagged and pdo not in self._remapped

    def _judge_transfer(self, entry: Entry, transfer: Transfer, message: Message) -> None:
        described = o.owner(entry)
        pdo = o.PDO_OF.get(described)
        if pdo and not self._is_sure(pdo):
            return
        if transfer.written:
            if entry.access in ("ro", "const"):
                observed = f"{message.sender} took a write to {entry.address}"
                self.ledger.broke(need.ACCESS[described], "an abort", observed, message)
            if pdo and described is pdo.mapping:
                self._remapped.add(pdo)
            return
        if transfer.sized:
            self._judge_size(entry, len(transfer.data), message)
        if entry.constant and entry.access == "const":
            # One right constant does not pass the defaults of a whole object.
            for problem in problems.default(entry, transfer.value, 0):
                self._enter(need.DEFAULT[described], iter([problem]), message)
        self._judge_value(entry, transfer.value, message)

    def _judge_size(self, entry: Entry, size: int, message: Message) -> None:
        """An object passes once every entry that it must have was seen."""
        described = o.owner(entry)
        self._sized.add(entry)
        complete = all(each in self._sized for each in described.entries if not each.optional)
        if complete or size != entry.kind.size:
            self._enter(need.TYPE[described], problems.size(entry, size), message)

    def _judge_pdo(self, pdo: Pdo, message: Message) -> None:
        if len(message.data) != pdo.length and self.context.evidence.lengths_known:
            observed = f"{message!r} from {message.sender}"
            self.ledger.broke(need.TPDO_CONTENT[pdo], f"{pdo.length} bytes", observed, message)
        elif len(message.data) >= pdo.length:
            for entry, value in pdo.unpack(message.data).items():
                self._judge_value(entry, value, message)

    def _judge_value(self, entry: Entry, value: int, message: Message) -> None:
        described = o.owner(entry)
        rule = problems.VALUE_RULES.get(described)
        if rule and entry.access == "ro" and (entry is o.BATTERY_TYPE or not described.entries[1:]):
            self._enter(need.VALUE[described], rule.problems({entry.address.sub: value}), message)

    def _enter(self, requirement: Requirement, found: problems.Problems, event: Message) -> None:
        problem = next(found, None)
        if problem is None:
            self.ledger.held(requirement)
        else:
            enter = self.ledger.warn if problem.tolerated else self.ledger.broke
            enter(requirement, problem.expected, f"{problem.observed} on {event.sender}", event)
