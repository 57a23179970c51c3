"""Turns frames into messages, reassembling transfers as a bystander."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from conformance.core.can import Frame
from conformance.core.readings import Readings
from conformance.core.trace import Decoder, Event, Record
from conformance.j1939.codec import codec_for
from conformance.j1939.events import Foreign, Received, TransportFrame
from conformance.j1939.identifier import Identifier
from conformance.j1939.table import Table
from conformance.j1939.transport_frames import NAMES, TP_CM, TP_DT, Connection, Kind, packets_for

_parse = lru_cache(maxsize=8192)(Identifier.parse)
_NAMES: dict[int, str] = {int(kind): name for kind, name in NAMES.items()}


@dataclass(slots=True)
class _Assembly:
    announced: Connection
    started: float
    packets: dict[int, bytes] = field(default_factory=dict)


class J1939Decoder(Decoder):
    def __init__(self, table: Table, readings: Readings) -> None:
        self._table = table
        self._codec = codec_for(table, readings)
        self._assemblies: dict[tuple[int, int], _Assembly] = {}

    def feed(self, record: Record) -> Sequence[Event]:
        if not isinstance(record, Frame):
            return ()
        if not record.extended or record.remote:
            return (Foreign(record),)
        identifier = _parse(record.identifier)
        _, pgn, destination, source = identifier
        if source not in self._table.roles:
            return (Foreign(record),)
        if pgn == TP_DT:
            return self._packet(record, identifier)
        if pgn == TP_CM:
            return (self._connection(record, identifier),)
        if message := self._codec.identify(pgn, source, destination):
            return (Received(record, message, identifier, record.data, self._codec),)
        return (Foreign(record, self._table.roles[source]),)

    def _connection(self, frame: Frame, identifier: Identifier) -> Event:
        name = _NAMES.get(frame.data[0], "TP.CM") if len(frame.data) == 8 else "TP.CM"
        if name != "TP.CM" and frame.data[0] in (Kind.RTS, Kind.BAM):
            pair = (identifier.source, identifier.destination)
            self._assemblies[pair] = _Assembly(Connection(frame.data), frame.time)
        elif name in ("TP.CTS", "TP.EoMA"):
            self._answered((identifier.destination, identifier.source), frame.data)
        return TransportFrame(frame, name, identifier, frame.data, self._table)

    def _answered(self, pair: tuple[int, int], data: bytes) -> None:
        """What the trace has lost of one transfer must not be made up from the next."""
        assembly = self._assemblies.get(pair)
        if assembly is None or not assembly.packets:
            return
        answer = Connection(data)
        if answer.kind == Kind.EOMA or answer.pgn != assembly.announced.pgn:
            del self._assemblies[pair]
        else:
            for number in range(answer.next_packet, answer.next_packet + answer.granted):
                assembly.packets.pop(number, None)

    def _packet(self, frame: Frame, identifier: Identifier) -> Sequence[Event]:
        event = TransportFrame(frame, "TP.DT", identifier, frame.data, self._table)
        pair = (identifier.source, identifier.destination)
        assembly = self._assemblies.get(pair)
        if assembly is None or not frame.data:
            return (event,)
        size = assembly.announced.size
        count = packets_for(size)
        if assembly.packets.get(frame.data[0], frame.data[1:]) != frame.data[1:]:
            del self._assemblies[pair]
            return (event,)
        if 1 <= frame.data[0] <= count:
            assembly.packets[frame.data[0]] = frame.data[1:]
        if len(assembly.packets) < count:
            return (event,)
        del self._assemblies[pair]
        data = b"".join(assembly.packets[number + 1] for number in range(count))[:size]
        message = self._codec.identify(assembly.announced.pgn, *pair)
        if message is None or len(data) < size:
            return (event,)
        carried = identifier._replace(pgn=assembly.announced.pgn)
        return event, Received(frame, message, carried, data, self._codec, assembly.started)


def count_recognised(table: Table, records: Sequence[Record]) -> int:
    decoder = J1939Decoder(table, Readings())
    return sum(
        isinstance(event, Received) and event.destination in event.message.destinations
        for record in records
        for event in decoder.feed(record)
    )
