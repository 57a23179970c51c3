"""Turns CAN frames into CANopen messages, and an EDS into its sections."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from conformance.captures.eds import Section
from conformance.core.can import Frame
from conformance.core.rules import RuleContext
from conformance.core.trace import Decoder, Event, Record
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.battery_types import battery_type_name
from conformance.protocols.cia418.claims import is_battery
from conformance.protocols.cia418.wire import Address, Reply, Request

NMT, SYNC, TIME, EMCY = "NMT", "SYNC", "TIME", "EMCY"
REQUEST, REPLY = "SDO-REQ", "SDO-RES"
HEARTBEAT, BOOT_UP, GUARD, REMOTE = "HEARTBEAT", "BOOT-UP", "GUARD", "REMOTE"
SECTION = "SECTION"

_BY_FUNCTION = {
    wire.EMCY: EMCY,
    **{0x080 + 0x100 * number: f"TPDO{number}" for number in range(1, 5)},
    **{0x100 + 0x100 * number: f"RPDO{number}" for number in range(1, 5)},
    wire.SDO_REPLY: REPLY,
    wire.SDO_REQUEST: REQUEST,
    wire.HEARTBEAT: HEARTBEAT,
}
_PREDEFINED = {
    wire.NMT: (NMT, 0),
    wire.SYNC: (SYNC, 0),
    wire.TIME: (TIME, 0),
    **{base + node: (name, node) for base, name in _BY_FUNCTION.items() for node in wire.NODES},
}
_FROM_THE_MASTER = {NMT, SYNC, TIME, REQUEST, REMOTE, *(f"RPDO{number}" for number in range(1, 5))}
_CONFIGURABLE = {o.EMCY_ID.address: EMCY, **{pdo.cob_id.address: pdo.name for pdo in o.PDOS}}
PDO_NAMED = {pdo.name: pdo for pdo in o.PDOS}
_TIME_EPOCH = datetime(1984, 1, 1)
_NODE_NAMES = ["all", *(f"node {node}" for node in range(1, 256))]


class Transfer(NamedTuple):
    """An expedited read or write that the server has confirmed."""

    address: Address
    data: bytes
    sized: bool
    written: bool

    @property
    def value(self) -> int:
        entry = o.ENTRIES.get(self.address)
        return entry.kind.unpack(self.data) if entry else wire.number(self.data)


class Message(Event):
    __slots__ = ("identifier", "may_be_battery", "node", "request", "transfer")

    def __init__(self, frame: Frame, name: str, node: int, may_be_battery: bool = True) -> None:
        ends = ("master", _NODE_NAMES[node])
        sender, receiver = ends if name in _FROM_THE_MASTER else ends[::-1]
        super().__init__(frame, name, sender, receiver, frame.data)
        self.identifier = frame.identifier
        self.node = node
        self.may_be_battery = may_be_battery
        self.request: Message | None = None
        """What an SDO reply answers."""
        self.transfer: Transfer | None = None

    @property
    def route(self) -> str:
        return f"{self.identifier:03X}"

    def decode(self) -> Mapping[str, Any]:
        data, name = self.data, self.name
        if name == NMT and len(data) >= 2:
            return {"command": wire.Command.show(data[0]), "node_id": data[1]}
        if name in (HEARTBEAT, GUARD) and data:
            return {"state": wire.State.show(data[0] & (0x7F if name == GUARD else 0xFF))}
        if name == EMCY and len(data) >= 3:
            code = wire.number(data[:2])
            return {"code": code, "register": data[2], "maker_data": data[3:]}
        if name == TIME and len(data) == 6:
            days, milliseconds = wire.number(data[4:]), wire.number(data[:4]) & 0x0FFF_FFFF
            return {"moment": _TIME_EPOCH + timedelta(days, milliseconds=milliseconds)}
        if name in (REQUEST, REPLY) and len(data) >= 4:
            return self._sdo_fields()
        pdo = PDO_NAMED.get(name)
        if pdo and self.may_be_battery and len(data) == pdo.length:
            return {entry.field: entry.physical(raw) for entry, raw in pdo.unpack(data).items()}
        return {}

    def shown_fields(self) -> dict[str, str]:
        shown = super().shown_fields()
        for name, value in self.fields.items():
            if name in _SHOWN and (self.name == EMCY or name != "code"):
                shown[name] = _SHOWN[name](value)
            elif value is None:
                shown[name] = "invalid"
        return shown

    def _sdo_fields(self) -> dict[str, Any]:
        data = self.data
        service = (Request if self.name == REQUEST else Reply)(data[0] & wire.SERVICE).name.lower()
        if service.endswith("segment"):
            carries = (service == "write_segment") == (self.name == REQUEST)
            content = {"content": wire.segment_data(data)} if carries else {}
            return {"service": service, "toggle": data[0] >> 4 & 1, **content}
        if service not in ("read", "write", "abort"):
            return {"service": service}
        address = Address.of_sdo(data)
        fields: dict[str, Any] = {"service": service, "index": address.object, "sub": address.sub}
        if service == "abort":
            fields["abort_code"] = wire.number(data[4:8])
        elif (service == "write") == (self.name == REQUEST) and data[0] & wire.EXPEDITED:
            fields |= self._value_fields(address, wire.expedited_data(data))
        return fields

    def _value_fields(self, address: Address, content: bytes) -> dict[str, Any]:
        entry = o.ENTRIES.get(address)
        if entry is None or (address.object in o.APPLICATION and not self.may_be_battery):
            return {"value": wire.number(content)}
        raw = entry.kind.unpack(content)
        if entry is o.BATTERY_TYPE:
            return {entry.field: battery_type_name(raw) or entry.show(raw)}
        if o.owner(entry) in o.MOST_CHARACTERS and address.sub:
            return {"characters": content.rstrip(b"\0").decode("ascii", "backslashreplace")}
        bits = entry.kind is o.U32 and address.object not in o.APPLICATION
        return {entry.field: entry.show(raw) if bits else entry.physical(raw)}


_SHOWN: dict[str, Any] = {
    "index": "{:04X}h".format,
    "register": "{:02X}h".format,
    "abort_code": wire.abort_text,
    "code": wire.emergency_text,
}


class Foreign(Event):
    __slots__ = ()
    foreign = True


class SheetSection(Event):
    __slots__ = ("section",)

    def __init__(self, section: Section) -> None:
        fields = {key.name: key.value for key in section.keys.values()}
        super().__init__(section, SECTION, "file", "", b"", fields)
        self.section = section

    @property
    def route(self) -> str:
        return self.section.name


class CanopenDecoder(Decoder):
    """Follows the SDO traffic, to learn each node's profile and any CAN-ID that was moved."""

    def __init__(self, context: RuleContext) -> None:
        self._evidence = context.evidence
        self._moved: dict[int, tuple[str, int]] = {}
        self._requests: dict[int, Message] = {}
        self._other_profiles: set[int] = set()
        self._guarded: set[int] = set()

    def feed(self, record: Record) -> Sequence[Event]:
        if isinstance(record, Section):
            return (SheetSection(record),)
        if not isinstance(record, Frame):
            return ()
        known = self._moved.get(record.identifier) or _PREDEFINED.get(record.identifier)
        if record.extended or known is None:
            return (Foreign(record, record.label, "other", "", record.data),)
        name, node = known
        if record.remote:
            if name == HEARTBEAT:
                self._guarded.add(node)
            name = REMOTE
        elif name == NMT and len(record.data) >= 2:
            node = record.data[1]
        elif name == HEARTBEAT:
            guarded = node in self._guarded
            data = record.data if self._evidence.lengths_known else record.data[:1]
            name = BOOT_UP if data == wire.BOOT_UP else GUARD if guarded else name
            self._guarded.discard(node)
        message = Message(record, name, node, node not in self._other_profiles)
        if name == REQUEST:
            self._requests[node] = message
        elif name == REPLY:
            message.request = self._requests.pop(node, None)
            message.transfer = _transfer(message)
            if message.transfer:
                self._learn(node, message.transfer)
        return (message,)

    def _learn(self, node: int, transfer: Transfer) -> None:
        if transfer.address == o.DEVICE_TYPE.address and not is_battery(transfer.value):
            self._other_profiles.add(node)
        elif (name := _CONFIGURABLE.get(transfer.address)) and not transfer.value & wire.DISABLED:
            identifier = transfer.value & wire.CAN_ID
            barred = any(identifier in each for each in wire.BARRED_IDS)
            # A PDO that another node consumes stays its producer's.
            consumed = name.startswith("R") and identifier in _PREDEFINED
            if not barred and not consumed:
                self._moved[identifier] = (name, node)


def _transfer(reply: Message) -> Transfer | None:
    data, asked = reply.data, reply.request.data if reply.request else b""
    if len(data) != 8 or asked[1:4] != data[1:4]:
        return None
    services = (asked[0] & wire.SERVICE, data[0] & wire.SERVICE)
    written = services == (Request.WRITE, Reply.WRITE)
    source = asked if written else data
    if not (written or services == (Request.READ, Reply.READ)) or not source[0] & wire.EXPEDITED:
        return None
    sized = bool(source[0] & wire.SIZED)
    return Transfer(Address.of_sdo(data), wire.expedited_data(source), sized, written)


def recognise(records: Sequence[Record]) -> int:
    """PDOs and EMCYs could be anybody's frames, so only the services with a fixed form count."""
    return sum(isinstance(each, Section) or _is_evident(each) for each in records)


def _is_evident(record: Record) -> bool:
    if not isinstance(record, Frame) or record.extended or record.remote:
        return False
    name, data = _PREDEFINED.get(record.identifier, ("", 0))[0], record.data
    if name == HEARTBEAT:
        return len(data) == 1 and (data[0] in wire.STATES or data == wire.BOOT_UP)
    if name == NMT:
        return len(data) == 2 and data[0] in tuple(wire.Command) and data[1] < 128
    if name in (REQUEST, REPLY) and len(data) == 8:
        initiates = data[0] in (0x23, 0x2B, 0x2F, 0x40, 0x43, 0x4B, 0x4F, 0x60, 0x80)
        return initiates and Address.of_sdo(data) in o.ENTRIES
    return False
