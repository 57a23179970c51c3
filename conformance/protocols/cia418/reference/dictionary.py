"""The reference battery's object dictionary."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.entries import Entry, Kind, Need, Object, Shape
from conformance.protocols.cia418.wire import Abort, Address

_OWN_VALUES = {
    o.DEVICE_TYPE: o.PROFILE | sum(pdo.flag for pdo in o.PDOS),
    o.TIME_ID: wire.TIME,
    o.EMCY_ID: wire.EMCY,
    o.HEARTBEAT_TIME: 1000,
    # A made-up vendor-ID: CiA has not assigned one to this project.
    o.IDENTITY[1]: 0x00FF_FFFE,
    o.IDENTITY[2]: 418,
    o.IDENTITY[3]: 0x0001_0002,
    o.IDENTITY[4]: 2024_0001,
    o.BATTERY_STATUS: 1,
    o.TEMPERATURE: 188,
    o.BATTERY_TYPE: 0x11,
    o.CAPACITY: 620,
    o.MAX_CURRENT: 120,
    o.CELLS: 24,
    o.TOTAL_CHARGE: 91_250,
    o.EXPENDED: 1810,
    o.VOLTAGE: 50_381,
    o.REQUESTED_CURRENT: 1368,
    o.BATTERY_SOC: 63,
    o.WATER_LEVEL: 1,
}
_TEXTS = {
    o.SERIAL_NUMBER: "BC41800017",
    o.BATTERY_ID: "FLEET7BATTERY23",
    o.VEHICLE_SERIAL_NUMBER: "VSN00000000000004711",
    o.VEHICLE_ID: "TRUCK12",
}


class Refusal(Exception):
    def __init__(self, code: int) -> None:
        super().__init__(wire.abort_text(code))
        self.code = code


@dataclass
class Cell:
    name: str
    kind: Kind
    access: str
    default: int | bytes
    per_node: bool = False
    mappable: bool = False
    value: int | bytes = 0


@dataclass
class Heading:
    name: str
    shape: Shape


class Dictionary:
    def __init__(self, *, minimal: bool) -> None:
        self.headings: dict[int, Heading] = {}
        self.cells: dict[Address, Cell] = {}
        for described in o.ALL:
            if described.need is Need.MANDATORY or not minimal:
                entries = [e for e in described.entries if not (e.optional and minimal)]
                pdo = o.PDO_OF.get(described)
                self._add(described, [e for e in entries if not (pdo and e.address.sub == 6)])
        if minimal:
            self.set_default(o.DEVICE_TYPE.address, o.PROFILE)
            self.set_default(o.HEARTBEAT_TIME.address, 0)
            self.set_default(o.TPDO1.cob_id.address, 0xC000_0180)
            return
        self.cells[o.EMCY_ID.address].per_node = True
        self.cells[Address(o.CONSUMER.index, 2)] = Cell("Watched node 2", o.U32, "rw", 0)
        self.recount(o.CONSUMER.index)
        for described, text in _TEXTS.items():
            self.spell(described, text.encode())
        name = Cell("Device name", Kind.VISIBLE_STRING, "const", b"bmscheck reference battery")
        self.add_variable(o.STRINGS[0].object, name)
        self.add_variable(o.STORED_EDS.object, Cell("Stored EDS", Kind.DOMAIN, "ro", b""))

    def _add(self, described: Object, entries: Iterable[Entry]) -> None:
        self.headings[described.index] = Heading(described.name, described.shape)
        for entry in entries:
            self.cells[entry.address] = Cell(
                entry.name,
                entry.kind,
                "const" if entry.access == "any" else entry.access,
                _OWN_VALUES.get(entry, entry.default or 0),
                entry.per_node,
                any(entry in pdo.content for pdo in o.PDOS),
            )
        if described.shape is not Shape.VAR:
            self.recount(described.index)

    def add_variable(self, index: int, cell: Cell) -> None:
        self.headings[index] = Heading(cell.name, Shape.VAR)
        self.cells[Address(index)] = cell

    def subs(self, index: int) -> list[int]:
        return sorted(address.sub for address in self.cells if address.object == index)

    def recount(self, index: int) -> None:
        self.set_default(Address(index), self.subs(index)[-1])

    def set_default(self, address: Address, value: int) -> None:
        self.cells[address].default = value

    def remove(self, index: int) -> None:
        del self.headings[index]
        for sub in self.subs(index):
            del self.cells[Address(index, sub)]

    def spell(self, described: Object, text: bytes) -> None:
        for sub in self.subs(described.index)[1:]:
            del self.cells[Address(described.index, sub)]
        for sub, start in enumerate(range(0, len(text), 4), 1):
            word = wire.number(text[start : start + 4])
            self.cells[Address(described.index, sub)] = Cell(f"Word {sub}", o.U32, "ro", word)
        self.recount(described.index)

    def copy_logical_device(self, offset: int) -> None:
        for index in [each for each in self.headings if each in o.APPLICATION]:
            self.headings[index + offset] = self.headings[index]
            for sub in self.subs(index):
                self.cells[Address(index + offset, sub)] = replace(self.cells[Address(index, sub)])

    def load(self, indices: range, node: int) -> None:
        for address, cell in self.cells.items():
            if address.object in indices:
                default = cell.default
                cell.value = default + node * cell.per_node if isinstance(default, int) else default

    def cell(self, address: Address) -> Cell:
        if address not in self.cells:
            known = address.object in self.headings
            raise Refusal(Abort.NO_SUB_INDEX if known else Abort.NO_OBJECT)
        return self.cells[address]

    def number(self, address: Address, absent: int = 0) -> int:
        cell = self.cells.get(address)
        return cell.value if cell and isinstance(cell.value, int) else absent

    def put(self, address: Address, value: int) -> None:
        if address in self.cells:
            self.cells[address].value = value
