"""The object dictionary that an EDS or a DCF describes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from conformance.captures.eds import Section
from conformance.protocols.cia418.entries import Kind, Shape
from conformance.protocols.cia418.wire import Address

_OBJECT = re.compile(r"([0-9a-f]{4})(?:\s*sub\s*([0-9a-f]{1,2}))?")
_TERM = re.compile(r"(-?)(?:0x([0-9a-f]{1,16})|0([0-7]{1,22})|([0-9]{1,20}))")
_LISTS = ("MandatoryObjects", "OptionalObjects", "ManufacturerObjects")
_ACCESS = ("ro", "wo", "rw", "rwr", "rww", "const")
_FIRST_OBJECT = 0x1000


class Number(NamedTuple):
    constant: int
    per_node: bool = False

    def at(self, node: int) -> int:
        return self.constant + node * self.per_node


def _bare(text: str) -> str:
    return re.split(r";|#|//", text)[0].strip().strip('"').lower()


def parse_number(text: str) -> Number | None:
    """Decimal, 0x hexadecimal or 0 octal terms, added to each other and to `$NODEID`."""
    total, per_node = 0, False
    for term in re.sub(r"\s", "", _bare(text)).removeprefix("+").split("+"):
        if term == "$nodeid" and not per_node:
            per_node = True
        elif found := _TERM.fullmatch(term):
            sign, hexadecimal, octal, decimal = found.groups()
            base = 16 if hexadecimal else 8 if octal else 10
            total += int(sign + (hexadecimal or octal or decimal), base)
        else:
            return None
    return Number(total, per_node)


def whole(section: Section | None, key: str) -> int | None:
    found = parse_number(section.text(key)) if section else None
    return found.constant if found else None


@dataclass(frozen=True)
class SheetEntry:
    section: Section
    data_type: int | None
    access: str
    default_text: str
    configured_text: str = ""
    """A DCF's ParameterValue."""
    mappable: bool = False

    @classmethod
    def of(cls, section: Section) -> "SheetEntry":
        return cls(
            section,
            whole(section, "DataType"),
            _bare(section.text("AccessType")),
            _bare(section.text("DefaultValue")),
            _bare(section.text("ParameterValue")),
            bool(whole(section, "PDOMapping")),
        )

    @property
    def kind(self) -> Kind | None:
        return next((each for each in Kind if each == self.data_type), None)

    @property
    def writable(self) -> bool:
        return self.access in ("rw", "rwr", "rww", "wo")

    @property
    def default(self) -> Number | None:
        return parse_number(self.default_text)

    @property
    def value(self) -> Number | None:
        return parse_number(self.configured_text or self.default_text)

    def line_of(self, key: str) -> int:
        found = self.section.keys.get(key.lower())
        return found.line if found else self.section.line


@dataclass
class SheetObject:
    section: Section
    entries: dict[int, SheetEntry] = field(default_factory=dict)

    @property
    def shape(self) -> int:
        code = whole(self.section, "ObjectType")
        return Shape.VAR if code is None else code


class DataSheet:
    def __init__(self, sections: Iterable[Section]) -> None:
        self.sections: dict[str, Section] = {}
        self.objects: dict[int, SheetObject] = {}
        self.flaws: list[tuple[int, str]] = []
        """What is wrong with the form of the file, by line."""
        for section in sections:
            self.flaws += section.flaws
            if self.sections.setdefault(section.name.lower(), section) is not section:
                self.flaws.append((section.line, f"[{section.name}] is given twice"))
        self._collect_objects()
        for index, described in self.objects.items():
            self._complete(index, described)
        self._check_lists()
        self.flaws.sort()

    @property
    def device_info(self) -> Section | None:
        return self.sections.get("deviceinfo")

    @property
    def node(self) -> int | None:
        """A DCF's node id. The standard spells its section with one m."""
        names = ("devicecomissioning", "devicecommissioning")
        return next(filter(None, (whole(self.sections.get(n), "NodeID") for n in names)), None)

    def entry(self, address: Address) -> SheetEntry | None:
        described = self.objects.get(address.object)
        return described.entries.get(address.sub) if described else None

    def value(self, address: Address) -> int | None:
        entry = self.entry(address)
        return entry.value.at(self.node or 0) if entry and entry.value else None

    def _collect_objects(self) -> None:
        named = [(_OBJECT.fullmatch(name), each) for name, each in self.sections.items()]
        for found, section in named:
            if found and found[2] is None:
                self.objects[int(found[1], 16)] = SheetObject(section)
        for found, section in named:
            if not found or found[2] is None:
                continue
            if parent := self.objects.get(int(found[1], 16)):
                parent.entries[int(found[2], 16)] = SheetEntry.of(section)
            else:
                self.flaws.append((section.line, f"[{section.name}] belongs to no object"))

    def _complete(self, index: int, described: SheetObject) -> None:
        section, entries = described.section, described.entries
        if compact := whole(section, "CompactSubObj"):
            values = self.sections.get(f"{index:04x}value", Section("", 0))
            configured = {parse_number(key.name): key.value for key in values.keys.values()}
            template = SheetEntry.of(section)
            entries.setdefault(0, SheetEntry(section, Kind.UNSIGNED8, "ro", str(compact)))
            for sub in range(1, min(compact, 254) + 1):
                text = _bare(configured.get(Number(sub), ""))
                entries.setdefault(sub, replace(template, configured_text=text))
        elif not entries and described.shape not in (Shape.ARRAY, Shape.RECORD):
            entries[0] = SheetEntry.of(section)
        elif (stated := whole(section, "SubNumber")) != len(entries):
            flaw = f"[{section.name}] has {len(entries)} entries, but SubNumber {stated}"
            self.flaws.append((section.line, flaw))
        if index >= _FIRST_OBJECT and described.shape in tuple(Shape):
            for entry in entries.values():
                if entry.data_type is None or entry.access not in _ACCESS:
                    flaw = f"[{entry.section.name}] lacks a valid DataType or AccessType"
                    self.flaws.append((entry.section.line, flaw))

    def _check_lists(self) -> None:
        for name in ("FileInfo", "DeviceInfo", _LISTS[0]):
            if name.lower() not in self.sections:
                self.flaws.append((1, f"there is no [{name}]"))
        listed = set()
        for section in filter(None, (self.sections.get(name.lower()) for name in _LISTS)):
            keys = [key for key in section.keys.values() if key.name.isdigit()]
            if whole(section, "SupportedObjects") != len(keys):
                flaw = f"[{section.name}] lists {len(keys)} objects, but states another number"
                self.flaws.append((section.line, flaw))
            for key in keys:
                listed.add(index := whole(section, key.name))
                if index not in self.objects:
                    self.flaws.append((key.line, f"{key.value} is listed, but has no section"))
        for index, described in self.objects.items():
            if index >= _FIRST_OBJECT and index not in listed:
                self.flaws.append((described.section.line, f"{index:04X}h is in no list"))
