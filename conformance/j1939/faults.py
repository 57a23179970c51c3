"""Planted faults on the wire, derived from a table. The device must have a `steering`."""

from collections.abc import Callable, Iterator
from typing import Any

from conformance.core.can import Frame
from conformance.core.faults import Fault, Plant
from conformance.j1939.events import Received
from conformance.j1939.identifier import GLOBAL_ADDRESS, Identifier
from conformance.j1939.requirements import FieldRow, TableRequirements
from conformance.j1939.steering import Steering
from conformance.j1939.table import Message
from conformance.j1939.transport_frames import Kind

_NOBODY = 0x70


def steered(change: Callable[[Steering], object]) -> Plant:
    return lambda device: change(device.steering)


def altering(message: Message, **values: Any) -> Plant:
    return steered(lambda steering: steering.alter(message, **values))


def editing(message: Message, **changes: Any) -> Plant:
    return steered(lambda steering: steering.edit(message, **changes))


def withholding(message: Message) -> Plant:
    return steered(lambda steering: steering.withhold(message))


def ignoring(*messages: Message) -> Plant:
    return steered(lambda steering: steering.ignore(*messages))


def repeating(message: Message, period: float) -> Plant:
    return steered(lambda steering: steering.periods.update({message: period}))


def waiting(message: Message, seconds: float) -> Plant:
    return steered(lambda steering: steering.timeouts.update({message: seconds}))


def hearing(change: Callable[[Received], Received | None]) -> Plant:
    return steered(lambda steering: setattr(steering, "hearing", change))


def on_each_node(plant: Plant) -> Plant:
    """Apply a plant to the device's nodes, and so to their `originator` and `responder`."""
    return steered(lambda steering: steering.node_setups.append(plant))


def editing_transport(pgn: int, kind: Kind | None, change: Callable[[bytes], bytes]) -> Plant:
    def edit(frame: Frame) -> Frame:
        if Identifier.parse(frame.identifier).pgn == pgn and kind in (None, frame.data[0]):
            return Frame(frame.identifier, change(frame.data))
        return frame

    return steered(lambda steering: setattr(steering, "frame_edit", edit))


def table_faults(requirements: TableRequirements, role: str) -> Iterator[Fault]:
    for message in requirements.table.sent_by(role):
        yield from _format_faults(requirements, message)
    for row, requirement in requirements.fields.items():
        if row.message.sender == role:
            yield Fault(f"{row}-broken", requirement, _bad_value(row))


def _format_faults(requirements: TableRequirements, message: Message) -> Iterator[Fault]:
    identifier = requirements.identifier[message]
    if message.is_long or message.layout.tail:
        to_all = GLOBAL_ADDRESS in message.destinations
        misdirected = editing(message, destination=_NOBODY if to_all else GLOBAL_ADDRESS)
        yield Fault(f"{message}-wrong-destination", identifier, misdirected)
    else:
        wrong = editing(message, priority=(message.priority + 1) % 8)
        yield Fault(f"{message}-wrong-priority", identifier, wrong)
    layouts = [form.layout for form in (message.default_form, *message.forms)]
    if message.layout.tail:
        cut = min(layout.shortest for layout in layouts) - 1
        too_short = editing(message, data=lambda data: data[:cut])
        yield Fault(f"{message}-too-short", requirements.length[message], too_short)
    else:
        longer = max(layout.longest for layout in layouts) + 1
        too_long = editing(message, data=lambda data: data.ljust(longer, b"\x55"))
        yield Fault(f"{message}-too-long", requirements.length[message], too_long)
    if message in requirements.fill:
        zeroed = editing(message, data=lambda data: _without_fill(message, data))
        yield Fault(f"{message}-zero-fill", requirements.fill[message], zeroed)
    if message.period:
        slow = repeating(message, message.period * 1.45)
        yield Fault(f"{message}-slow", requirements.period[message], slow)


def _without_fill(message: Message, data: bytes) -> bytes:
    kept = int.from_bytes(data, "little") & ~message.layout.unused_mask
    return kept.to_bytes(len(data), "little")


def _bad_value(row: FieldRow) -> Plant:
    bad, tail = {row.field.name: row.check.counterexample}, row.message.layout.tail
    if tail and row.field not in row.message.layout.starts:
        return altering(row.message, **{tail.name: lambda items: [{**items[0], **bad}, *items[1:]]})
    return altering(row.message, **bad)
