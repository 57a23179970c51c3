"""What can be wrong with an object, whether it was read from a device, a capture or a file."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from conformance.protocols.cia418 import battery_types as types
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418.claims import Claims, has_several_devices
from conformance.protocols.cia418.entries import Entry, Need, Object, Pdo, Shape
from conformance.protocols.cia418.wire import DISABLED, NO_REMOTE_REQUESTS, RESERVED_BIT

Values = Mapping[int, int]
"""By sub-index."""


class Problem(NamedTuple):
    expected: str
    observed: str
    tolerated: bool = False
    """The specification is unclear here, so it only warns."""


Problems = Iterator[Problem]


def absence(described: Object, claims: Claims) -> Problems:
    need = claims.need(described)
    if need is not Need.OPTIONAL:
        named = f"{described} ({described.name})"
        yield Problem(f"object {named}", f"no {named}", need is Need.ADVISED)


def structure(described: Object, subs: Collection[int], highest: int | None) -> Problems:
    """`subs` are the sub-indices that exist, and `highest` is the value of sub-index 0."""
    if described.shape is Shape.VAR:
        return
    owed = {each.address.sub for each in described.entries if not each.optional}
    pdo = o.PDO_OF.get(described)
    is_mapping = pdo is not None and described is pdo.mapping
    if described.shape is Shape.ARRAY and highest is not None:
        owed.update(range(min(highest, 127) + 1))
    if missing := sorted(owed - set(subs)):
        listed = ", ".join(map(str, missing))
        yield Problem(f"{described} sub {listed}", f"{described} has no sub {listed}")
    elif described is o.PARAMETERS and highest not in (None, max(owed)):
        yield Problem(f"{described} sub 0 to be {max(owed)}", f"{described} sub 0 is {highest}")
    elif highest is not None and highest != max(subs) and not is_mapping:
        as_printed = pdo is not None and pdo.transmitted and highest == 5
        if described not in o.MOST_CHARACTERS:
            truth = (
                f"sub {max(subs)} exists" if max(subs) > highest else f"there is no sub {highest}"
            )
            observed = f"{described} sub 0 is {highest}, but {truth}"
            yield Problem("sub 0 to give the highest sub-index", observed, as_printed)


def size(entry: Entry, found: int) -> Problems:
    if found != entry.kind.size:
        expected = f"{entry.address} as {entry.kind.name}, {_bytes(entry.kind.size)}"
        yield Problem(expected, f"{entry.address} has {_bytes(found)}")


def _bytes(count: int) -> str:
    return f"{count} byte{'s' * (count != 1)}"


def default(entry: Entry, value: int, node: int) -> Problems:
    assert entry.default is not None
    wanted = entry.default + node * entry.per_node
    differing = (value ^ wanted) & ~(NO_REMOTE_REQUESTS if entry.per_node else 0)
    if entry.per_node and differing == DISABLED:
        pdo = o.PDO_OF[o.owner(entry)]
        printed, found = ("enabled", "disabled") if value & DISABLED else ("disabled", "enabled")
        yield Problem(f"{pdo} to start {printed}", f"{pdo} starts {found} ({entry.address})", True)
    elif differing:
        expected = f"{entry.address} ({entry.name}) = {entry.show(wanted)}"
        yield Problem(expected, f"{entry.address} is {entry.show(value)}")


def read_only_is_tolerated(entry: Entry, value: int | None) -> bool:
    """An enabled PDO and a running heartbeat work without ever being configured."""
    if value is None:
        return False
    return not value & DISABLED if entry.per_node else entry is o.HEARTBEAT_TIME and value > 0


def flags(claims: Claims, as_in_profile: Collection[Pdo]) -> Problems:
    """`as_in_profile` are the PDOs that exist with the profile's mapping."""
    said = f"1000h is {claims.device_type:08X}h"
    if claims.flags is None:
        yield Problem("the flags in 67FFh", f"{said}, and there is no 67FFh to give them", True)
    if claims.swaps_flags:
        observed = f"{said}, which fits the PDOs only with the two bits swapped"
        yield Problem("bit 17 for RPDO3 and bit 18 for TPDO2", observed, True)
    for pdo in (each for each in o.PDOS if each.flag):
        bit = f"bit {pdo.flag.bit_length() - 1}"
        if pdo in claims.pdos and pdo not in claims.present:
            yield Problem(f"{bit} clear without {pdo}", f"{said}, but {pdo} is not there")
        elif pdo in claims.present and pdo not in claims.pdos:
            own = pdo not in as_in_profile
            observed = f"{said}, but {pdo} is there" + ", with a mapping of its own" * own
            yield Problem(f"{bit} set with {pdo}", observed, own)


def packed_text(values: Values) -> bytes:
    words = [values[sub] for sub in range(1, values.get(0, 5) + 1) if sub in values]
    return b"".join(o.U32.pack(word) for word in words)


class ValueRule(NamedTuple):
    text: str
    problems: Callable[[Values], Problems]
    weak: str = ""


def _one(entry: Entry, text: str, holds: Callable[[int], bool], weak: str = "") -> ValueRule:
    def problems(values: Values) -> Problems:
        value = values.get(entry.address.sub)
        if value is not None and not holds(value):
            observed = f"{entry.address} is {entry.show(value)} ({value})"
            yield Problem(f"{entry.name}: {text}", observed, bool(weak))

    return ValueRule(f"{entry.name}: {text}", problems, weak)


def _flag(entry: Entry) -> ValueRule:
    return _one(entry, "bits 1 to 7 are 0", lambda value: value <= 1)


def _percentage(entry: Entry) -> ValueRule:
    weak = "the table allows the whole data type"
    return _one(entry, "0 to 100 %, or FFh", lambda value: value <= 100 or value == 0xFF, weak)


def _string(described: Object) -> ValueRule:
    most, words = o.MOST_CHARACTERS[described], len(described.entries) - 1

    def problems(values: Values) -> Problems:
        if not 1 <= values.get(0, 1) <= words:
            yield Problem(f"sub 0 from 1 to {words}", f"{described} sub 0 is {values[0]}")
        packed = packed_text(values)
        text, _, rest = packed.partition(b"\0")
        observed = f"{described} holds {packed!r}"
        if not text.isascii():
            yield Problem("7-bit characters", observed)
        elif len(text) > most:
            yield Problem(f"at most {most} characters", observed, len(text.rstrip()) <= most)
        elif any(rest) or not text.decode().isprintable():
            yield Problem("characters from the low byte up, then zeros", observed, True)
        elif any(value for sub, value in values.items() if sub > values.get(0, words)):
            yield Problem("no characters beyond sub 0's count", f"{observed}, and more", True)

    text = f"{described.name}: 1 to {words} words that pack at most {most} ASCII characters"
    return ValueRule(text, problems)


def _battery_type(values: Values) -> Problems:
    code = values.get(o.BATTERY_TYPE.address.sub)
    if code is not None and types.battery_type_name(code) is None:
        unused = types.without_reserved_bits(code) in types.NOT_USED
        why = "is marked as not used" if unused else "annex A leaves unassigned or reserved"
        yield Problem("a battery type of annex A", f"type {code:02X}h, which {why}", not unused)


VALUE_RULES: dict[Object, ValueRule] = {
    o.owner(o.DEVICE_TYPE): _one(
        o.DEVICE_TYPE,
        "bits 20 to 31 are 0, unless the upper word is FFFFh",
        lambda value: value >> 20 == 0 or has_several_devices(value),
    ),
    o.owner(o.ERROR_REGISTER): _one(
        o.ERROR_REGISTER, "bit 6 is 0", lambda value: not value & RESERVED_BIT
    ),
    o.IDENTITY: _one(o.IDENTITY[1], "not 0", bool, "CiA 418 itself does not say so"),
    o.owner(o.BATTERY_STATUS): _flag(o.BATTERY_STATUS),
    o.owner(o.CHARGER_STATUS): _flag(o.CHARGER_STATUS),
    o.owner(o.TEMPERATURE): _one(
        o.TEMPERATURE,
        "-40 to +85 °C, or 8000h",
        lambda value: -320 <= value <= 680 or value == o.TEMPERATURE.invalid,
        "the text makes this the least span, and only the table the whole range",
    ),
    o.PARAMETERS: ValueRule("Battery type: one that annex A defines", _battery_type),
    **{each: _string(each) for each in o.MOST_CHARACTERS},
    o.EQUALIZATION_DATE: _one(
        o.EQUALIZATION_DATE[1],
        "0 to 1439, as they count from midnight",
        lambda value: value < 24 * 60,
        "the table allows the whole data type",
    ),
    o.owner(o.CHARGER_SOC): _percentage(o.CHARGER_SOC),
    o.owner(o.BATTERY_SOC): _percentage(o.BATTERY_SOC),
    o.owner(o.WATER_LEVEL): _flag(o.WATER_LEVEL),
}
