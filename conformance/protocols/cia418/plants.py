"""Ways to change the reference battery, from which faults and variants are built."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from conformance.core.can import Frame
from conformance.core.faults import Plant, together, wrapping
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.claims import shifted, type_address
from conformance.protocols.cia418.entries import Entry, Object, Pdo
from conformance.protocols.cia418.reference.battery import Battery
from conformance.protocols.cia418.reference.dictionary import Cell
from conformance.protocols.cia418.wire import Address

ALL_FLAGS = sum(pdo.flag for pdo in o.PDOS)


def cell(entry: Entry, offset: int = 0, **changes: Any) -> Plant:
    def plant(battery: Battery) -> None:
        cells, address = battery.dictionary.cells, shifted(entry.address, offset)
        cells[address] = replace(cells[address], **changes)

    return plant


def holding(entry: Entry, value: int) -> Plant:
    return cell(entry, default=value)


def without(*removed: Object, offset: int = 0) -> Plant:
    return lambda battery: [battery.dictionary.remove(each.index + offset) for each in removed]


def without_pdo(pdo: Pdo) -> Plant:
    return without(pdo.communication, pdo.mapping)


def without_entry(entry: Entry, *, recount: bool = True) -> Plant:
    def plant(battery: Battery) -> None:
        del battery.dictionary.cells[entry.address]
        if recount:
            battery.dictionary.recount(entry.address.object)

    return plant


def with_entry(entry: Entry, *, recount: bool = True) -> Plant:
    def plant(battery: Battery) -> None:
        battery.dictionary.cells[entry.address] = Cell(entry.name, entry.kind, entry.access, 0)
        if recount:
            battery.dictionary.recount(entry.address.object)

    return plant


def spelling(described: Object, text: bytes) -> Plant:
    return lambda battery: battery.dictionary.spell(described, text)


def flagging(flags: int) -> Plant:
    return holding(o.DEVICE_TYPE, o.PROFILE | flags)


def logical_batteries(*offsets: int) -> Plant:
    """Further logical devices, each a copy of the first."""

    def plant(battery: Battery) -> None:
        dictionary = battery.dictionary
        own_type = Cell("Device type", o.U32, "ro", o.PROFILE | ALL_FLAGS)
        dictionary.add_variable(type_address(0).object, own_type)
        for offset in offsets:
            dictionary.copy_logical_device(offset)

    return together(flagging(0xFFFF_0000), plant)


def ignoring(method: str, when: Callable[..., object] = lambda *arguments: True) -> Plant:
    """The method does nothing for the arguments that `when` picks."""
    return wrapping(
        method, lambda original, *arguments: None if when(*arguments) else original(*arguments)
    )


def on_channel(pdo: Pdo, plant: Plant) -> Plant:
    return lambda battery: plant(battery.channels[pdo.name])


def with_battery(build: Callable[[Battery], Plant]) -> Plant:
    return lambda battery: build(battery)(battery)


def scaling(method: str, factor: float) -> Plant:
    return wrapping(method, lambda original, *arguments: original(*arguments) * factor)


def editing(function: int, edit: Callable[[bytes], bytes | None]) -> Plant:
    """Changes, or with None drops, what it sends on the CAN-ID of this function."""

    def send(original: Callable[[Frame], None], frame: Frame) -> None:
        data = edit(frame.data) if frame.identifier & 0x780 == function else frame.data
        if data is not None:
            original(wire.frame(frame.identifier, data))

    return wrapping("send", send)


def answering(edit: Callable[[bytes, bytes | None], bytes | None]) -> Plant:
    """`edit` gets an SDO request and the right reply."""
    return wrapping("sdo.answer", lambda original, request: edit(request, original(request)))


def aborting_with(code: int, instead: Callable[[Address], bytes | None]) -> Plant:
    def edit(request: bytes, reply: bytes | None) -> bytes | None:
        aborted = reply and reply[0] == wire.Reply.ABORT and wire.number(reply[4:]) == code
        return instead(Address.of_sdo(request)) if aborted else reply

    return answering(edit)


def eds_edit(old: str, new: str, section: str = "") -> Plant:
    """Replaces the first `old` from the section on, in the EDS alone."""

    def edit(original: Callable[[], str]) -> str:
        head, mark, rest = original().partition(section or "[")
        if old not in rest:
            raise ValueError(f"the EDS has no {old} after {mark}")
        return head + mark + rest.replace(old, new, 1)

    return wrapping("eds", edit)
