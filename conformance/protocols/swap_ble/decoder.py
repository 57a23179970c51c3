"""Turns GATT records into events that name their characteristic, and CAN frames into messages."""

from collections.abc import Mapping, Sequence
from typing import Any

from conformance.core.can import Frame
from conformance.core.gatt import GattRecord, Operation, Property, Refused
from conformance.core.rules import RuleContext
from conformance.core.trace import Decoder, Event, Record
from conformance.j1939.decoder import J1939Decoder
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_charging import messages as charging
from conformance.protocols.swap_driving import messages as driving

WRITES = (Operation.WRITE, Operation.COMMAND)
_IN_A_VEHICLE = {driving.VEHICLE_ADDRESS, *driving.ADDRESSES}


class GattEvent(Event):
    __slots__ = ("address", "offset", "operation", "row")

    def __init__(self, record: GattRecord) -> None:
        self.operation = record.operation
        self.address = record.address
        self.offset = record.offset
        self.row = c.BY_UUID.get(record.uuid)
        ends = (c.HANDHELD, c.BATTERY) if record.operation.by_central else (c.BATTERY, c.HANDHELD)
        name = f"{record.operation} {self.row or record.uuid}".strip()
        super().__init__(record, name, *ends, record.data)

    @property
    def route(self) -> str:
        return self.address + (f" from byte {self.offset}" if self.offset else "")

    def decode(self) -> Mapping[str, Any]:
        if self.operation is Operation.OFFER:
            return {"properties": str(Property(self.data[0]))}
        if self.operation is Operation.REFUSED:
            return {"error": str(Refused(self.data[0]))}
        return self.row.decode(self.data) if self.row and not self.offset else {}

    def shown_fields(self) -> dict[str, str]:
        if self.row and self.row.layout and self.operation in (Operation.VALUE, *WRITES):
            return self.row.layout.show(self.fields)
        return super().shown_fields()


class Offer(GattEvent):
    """Discovery repeats at every connection, and would crowd a report's excerpt."""

    __slots__ = ()
    framing = True


class SwapBleDecoder(Decoder):
    def __init__(self, context: RuleContext) -> None:
        self._driving = J1939Decoder(driving.TABLE, context.readings)
        self._charging = J1939Decoder(charging.TABLE, context.readings)

    def feed(self, record: Record) -> Sequence[Event]:
        if isinstance(record, GattRecord):
            return [(Offer if record.operation is Operation.OFFER else GattEvent)(record)]
        if isinstance(record, Frame):
            ends = {record.identifier & 0xFF, record.identifier >> 8 & 0xFF}
            return (self._driving if ends & _IN_A_VEHICLE else self._charging).feed(record)
        return ()


def recognise(records: Sequence[Record]) -> int:
    return sum(isinstance(each, GattRecord) and each.uuid in c.BY_UUID for each in records)
