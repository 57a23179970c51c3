"""Judges an EDS or a DCF against the profile. A file never passes a device's requirement."""

from collections import defaultdict
from collections.abc import Iterable

from conformance.core.ledger import Ledger
from conformance.core.requirements import Requirement
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import problems
from conformance.protocols.cia418 import requirements as need
from conformance.protocols.cia418.claims import (
    FIRST_DEVICE_ONLY,
    OFFSETS,
    Claims,
    has_several_devices,
    profile_text,
    shifted,
    type_address,
)
from conformance.protocols.cia418.data_sheet import DataSheet, SheetEntry, SheetObject, whole
from conformance.protocols.cia418.entries import Entry, Object, Pdo, Shape
from conformance.protocols.cia418.problems import Problem
from conformance.protocols.cia418.wire import CAN_ID, NODES

JUDGED = (
    need.EDS_FORM,
    need.EDS_BIT_RATE,
    need.EDS_OBJECTS,
    need.EDS_ENTRIES,
    need.EDS_TYPES,
    need.EDS_ACCESS,
    need.EDS_DEFAULTS,
    need.EDS_VALUES,
    need.EDS_FLAGS,
    need.EDS_MAPPABLE,
)
"""What is judged once the file is known to describe a battery."""
_MOST_LISTED = 12
_ANY_NODE = 1
_UNFLAGGED_BATTERY = 0xFFFF_0000 | o.PROFILE


def judge_sheet(sheet: DataSheet, ledger: Ledger) -> None:
    entry, claims = sheet.entry(o.DEVICE_TYPE.address), _claims(sheet)
    place = f" (line {entry.line_of('DefaultValue')})" if entry else ""
    if claims and claims.battery_offsets:
        ledger.held(need.EDS_PROFILE)
        _Judge(sheet, claims).judge(ledger)
    elif entry and not entry.default_text and not claims:
        # The profile prescribes no default for 1000h, so a file may leave it out.
        why = f"the file gives no value for 1000h{place}: add its DefaultValue"
        for each in (need.EDS_PROFILE, need.EDS_FLAGS):
            ledger.undecided(each, why)
        if {o.TEMPERATURE.address.object, o.PARAMETERS.index} <= sheet.objects.keys():
            _Judge(sheet, Claims(_UNFLAGGED_BATTERY, {}, _pdos_in(sheet))).judge(ledger)
    else:
        observed = profile_text(claims.device_type) if claims else "no device type"
        observed += f"{place}, so nothing else in the file was judged"
        ledger.broke(need.EDS_PROFILE, "1000h with profile 418, a battery module", observed)


def listing(texts: list[str]) -> str:
    more = f"; and {len(texts) - _MOST_LISTED} more" * (len(texts) > _MOST_LISTED)
    return "; ".join(texts[:_MOST_LISTED]) + more


def _claims(sheet: DataSheet) -> Claims | None:
    device_type = sheet.value(o.DEVICE_TYPE.address)
    if device_type is None:
        return None
    offsets = OFFSETS if has_several_devices(device_type) else ()
    logical = {each: found for each in offsets if (found := sheet.value(type_address(each)))}
    return Claims(device_type, logical, _pdos_in(sheet))


def _pdos_in(sheet: DataSheet) -> list[Pdo]:
    return [pdo for pdo in o.PDOS if pdo.communication.index in sheet.objects]


class _Judge:
    def __init__(self, sheet: DataSheet, claims: Claims) -> None:
        self._sheet = sheet
        self._claims = claims
        self._found: defaultdict[Requirement, list[Problem]] = defaultdict(list)
        self._doubts: dict[Requirement, str] = {}

    def judge(self, ledger: Ledger) -> None:
        sheet, claims = self._sheet, self._claims
        for line, flaw in sheet.flaws:
            self._note(need.EDS_FORM, line, [Problem("a consistent file", flaw)])
        if not whole(sheet.device_info, "BaudRate_125"):
            line = sheet.device_info.line if sheet.device_info else 0
            self._note(need.EDS_BIT_RATE, line, [Problem("BaudRate_125=1", "it is not offered")])
        if why := self._pdos_hidden():
            for each in (need.EDS_OBJECTS, need.EDS_DEFAULTS, need.EDS_FLAGS):
                self._doubts[each] = why
        else:
            if claims.further_batteries:
                for each in (need.EDS_OBJECTS, need.EDS_FLAGS):
                    self._doubts[each] = FIRST_DEVICE_ONLY
            as_in_profile = [pdo for pdo in claims.present if self._maps_as_in_profile(pdo)]
            self._note(need.EDS_FLAGS, 0, problems.flags(claims, as_in_profile))
        for described in o.ALL:
            if claims.covers(described) and not (why and described in o.PDO_OF):
                application = described.index in o.APPLICATION
                for offset in claims.battery_offsets if application else [0]:
                    self._judge_object(described, offset)
        for requirement in JUDGED:
            self._enter(requirement, ledger)

    def _pdos_hidden(self) -> str:
        if self._claims.offset:
            return FIRST_DEVICE_ONLY
        implied = not self._claims.pdos.issubset(self._claims.present)
        if implied and whole(self._sheet.device_info, "CompactPDO"):
            return "the file leaves PDOs implied (CompactPDO); export it with them written out"
        return ""

    def _maps_as_in_profile(self, pdo: Pdo) -> bool:
        return all(self._sheet.value(each.address) == each.default for each in pdo.mapping.entries)

    def _note(self, requirement: Requirement, line: int, found: Iterable[Problem]) -> None:
        place = f" (line {line})" if line else ""
        self._found[requirement] += [e._replace(observed=e.observed + place) for e in found]

    def _enter(self, requirement: Requirement, ledger: Ledger) -> None:
        firm = [each for each in self._found[requirement] if not each.tolerated]
        tolerated = [each for each in self._found[requirement] if each.tolerated]
        expected = listing(list(dict.fromkeys(each.expected for each in firm or tolerated)))
        observed = listing([each.observed for each in firm or tolerated])
        if firm and tolerated:
            observed += f". Tolerated: {listing([each.observed for each in tolerated])}"
        if firm:
            ledger.broke(requirement, expected, observed)
        elif requirement in self._doubts:
            ledger.undecided(requirement, self._doubts[requirement])
        elif tolerated:
            ledger.warn(requirement, expected, observed)
        else:
            ledger.held(requirement)

    def _judge_object(self, described: Object, offset: int) -> None:
        written = self._sheet.objects.get(shifted(described.entry.address, offset).object)
        if written is None:
            claims = self._claims.of_battery_at(offset) if offset else self._claims
            at = f" at offset {offset:X}h" * bool(offset)
            absent = problems.absence(described, claims)
            self._note(need.EDS_OBJECTS, 0, [e._replace(observed=e.observed + at) for e in absent])
            return
        line = written.section.line
        if written.shape != described.shape:
            lists = {written.shape, described.shape} == {Shape.ARRAY, Shape.RECORD}
            observed = f"{described} has ObjectType {written.shape}"
            wrong = Problem(f"{described} as {described.shape.name}", observed, lists)
            self._note(need.EDS_TYPES, line, [wrong])
        values = self._values(described, written)
        found = problems.structure(described, written.entries.keys(), values.get(0))
        self._note(need.EDS_ENTRIES, line, found)
        if rule := problems.VALUE_RULES.get(described):
            # Tools write 0 for what the device fills in at run time.
            given = {sub: value for sub, value in values.items() if value}
            self._note(need.EDS_VALUES, line, rule.problems(given))
        for entry in described.entries:
            if stated := written.entries.get(entry.address.sub):
                self._judge_entry(entry, stated)

    def _values(self, described: Object, written: SheetObject) -> dict[int, int]:
        values = {}
        for entry in described.entries:
            stated = written.entries.get(entry.address.sub)
            if stated and stated.value:
                value = stated.value.at(self._sheet.node or _ANY_NODE)
                values[entry.address.sub] = _signed(entry, value)
        return values

    def _judge_entry(self, entry: Entry, stated: SheetEntry) -> None:
        if stated.data_type != entry.kind:
            name = stated.kind.name if stated.kind else f"of DataType {stated.data_type}"
            wrong = Problem(f"{entry.address} as {entry.kind.name}", f"{entry.address} is {name}")
            self._note(need.EDS_TYPES, stated.line_of("DataType"), [wrong])
        self._note(need.EDS_ACCESS, stated.line_of("AccessType"), _access(entry, stated))
        self._note(need.EDS_DEFAULTS, stated.line_of("DefaultValue"), self._default(entry, stated))
        self._note(need.EDS_VALUES, stated.line_of("LowLimit"), _limits(entry, stated))
        self._note(need.EDS_MAPPABLE, stated.line_of("PDOMapping"), self._mapping(entry, stated))

    def _default(self, entry: Entry, stated: SheetEntry) -> problems.Problems:
        if entry.default is None:
            return
        expected = f"{entry.address} = {entry.show(entry.default)}" + " + node id" * entry.per_node
        if stated.default is None:
            text = stated.default_text
            observed = f"{entry.address} has " + (f"default '{text}'" if text else "no default")
            yield Problem(expected, observed, tolerated=not text)
        else:
            node = self._sheet.node or _ANY_NODE
            if entry.per_node and not stated.default.per_node and not self._sheet.node:
                # A device with a fixed node id has no use for $NODEID.
                implied = (stated.default.constant & CAN_ID) - (entry.default & CAN_ID)
                node = implied if implied in NODES else node
            yield from problems.default(entry, stated.default.at(node), node)
        if entry.access == "const" and stated.value and stated.value != stated.default:
            yield from problems.default(entry, stated.value.constant, 0)

    def _mapping(self, entry: Entry, stated: SheetEntry) -> problems.Problems:
        carriers = {pdo for pdo in o.PDOS if entry in pdo.content}
        if carriers & self._claims.pdos and not stated.mappable:
            yield Problem("PDOMapping=1 on what a PDO carries", f"{entry.address} is not mappable")
        elif stated.mappable and not carriers and entry is not o.ERROR_REGISTER:
            yield Problem("PDOMapping=0 on the rest", f"{entry.address} is mappable")


def _signed(entry: Entry, value: int) -> int:
    """Files give negative numbers either with a sign or as their bits."""
    return entry.kind.unpack(entry.kind.pack(value)) if value < 256**entry.kind.size else value


def _access(entry: Entry, stated: SheetEntry) -> problems.Problems:
    readable = stated.access in ("ro", "const", "rw", "rwr", "rww")
    if readable and (entry.access == "any" or stated.writable == (entry.access == "rw")):
        return
    value = stated.default.constant if stated.default else None
    tolerated = readable and not stated.writable and problems.read_only_is_tolerated(entry, value)
    found = "writable" if readable and stated.writable else f"'{stated.access}'"
    expected = f"{entry.address} {'readable' if entry.access == 'any' else entry.access}"
    yield Problem(expected, f"{entry.address} ({entry.name}) is {found}", tolerated)


def _limits(entry: Entry, stated: SheetEntry) -> problems.Problems:
    low, high = (whole(stated.section, key) for key in ("LowLimit", "HighLimit"))
    if entry is not o.TEMPERATURE or low == high:
        return
    low = -320 if low is None else _signed(entry, low)
    high = 680 if high is None else _signed(entry, high)
    if low > -320 or high < 680:
        yield Problem("6010h to span at least -320 to 680", f"its limits are {low} to {high}")
