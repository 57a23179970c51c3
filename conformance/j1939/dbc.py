"""A message table as a DBC file."""

from collections.abc import Iterator

from cantools.database.can import Database, Signal
from cantools.database.can import Message as DbcMessage
from cantools.database.conversion import BaseConversion

from conformance.core.fields import Field, Number
from conformance.j1939.identifier import Identifier, show_addresses
from conformance.j1939.table import Message, Table

_DEFINITIONS = """VERSION ""
BS_:
BU_: {nodes}
BA_DEF_ "ProtocolType" STRING ;
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 3600000;
BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","reserved","J1939PG";
BA_DEF_ SG_ "SPN" INT 0 524287;
BA_DEF_DEF_ "ProtocolType" "J1939";
BA_DEF_DEF_ "GenMsgCycleTime" 0;
BA_DEF_DEF_ "VFrameFormat" "J1939PG";
BA_DEF_DEF_ "SPN" 0;
BA_ "ProtocolType" "J1939";
"""
_MOST_LISTED_BYTES = 64


def to_dbc(table: Table) -> str:
    """Where an address is assigned at run time, the identifier holds the lowest possible one."""
    database = Database(sort_signals=None)
    database.add_dbc_string(_DEFINITIONS.format(nodes=" ".join(table.addresses)))
    for message in table.messages:
        destination, source = min(message.destinations), min(message.sources)
        receivers = [table.roles[destination]] if destination in table.roles else []
        placed = list(_placed_fields(message))
        database.messages.append(
            DbcMessage(
                Identifier(message.priority, message.pgn, destination, source).bits,
                message.code,
                max(message.layout.size, *(-(-(at + field.bits) // 8) for _, field, at in placed)),
                [_signal(name, field, at, receivers) for name, field, at in placed],
                senders=[message.sender],
                is_extended_frame=True,
                cycle_time=round((message.period or 0) * 1000) or None,
                protocol="j1939",
                comment=f"{message.title}, from {show_addresses(message.sources)} "
                f"to {show_addresses(message.destinations)}",
            )
        )
    database.refresh()
    return str(database.as_dbc_string())


def _placed_fields(message: Message) -> Iterator[tuple[str, Field, int]]:
    """Name, field and first bit. DBC has no type for text or lists, so those go byte by byte."""
    layout = message.layout
    for field, start in layout.starts.items():
        if isinstance(field, Number):
            yield field.name, field, start
        else:
            for index in range(field.size):
                yield (
                    f"{field}_{index + 1}",
                    Number(field.name, 1, spn=field.spn),
                    start + 8 * index,
                )
    if tail := layout.tail:
        parts = tail.item.starts if tail.item else {Number(tail.name, 1): 0}
        for index in range(min(tail.most, _MOST_LISTED_BYTES // tail.step)):
            for field, start in parts.items():
                yield f"{field}_{index + 1}", field, (layout.size + index * tail.step) * 8 + start


def _signal(name: str, field: Field, start: int, receivers: list[str]) -> Signal:
    assert isinstance(field, Number)
    choices = {field.to_raw(value): text for value, text in field.values.items()}
    return Signal(
        name,
        start,
        field.bits,
        is_signed=field.signed,
        conversion=BaseConversion.factory(field.scale, field.offset, choices or None),  # type: ignore[arg-type]
        minimum=field.ranges[0][0] if field.ranges else None,
        maximum=field.ranges[-1][1] if field.ranges else None,
        unit=field.unit or None,
        receivers=receivers,
        spn=field.spn,
        comment=f"SPN {field.spn}" if field.spn else None,
    )
