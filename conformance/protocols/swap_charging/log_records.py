"""The records of a log on the wire, in every form that the readings accept."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from conformance.core.layout import ByteOrder, Layout
from conformance.j1939.codec import Codec
from conformance.j1939.events import Received
from conformance.protocols.swap.log_types import STAMP_SIZE, LogType
from conformance.protocols.swap.logbook import Values
from conformance.protocols.swap_charging import flow, readings

PLAIN, PADDED, WITH_SIZE = readings.LOG_RECORD.options
UNTYPED = "untyped"

_FRAME, _TABLE_LENGTH = 8, 14
_FIRST_PEER_CODE = 0x4000
_VT1_SIZES = range(10, 1, -1)
"""Its size is "based on the reason": a code, and up to two values."""


@dataclass(frozen=True)
class LogEntry:
    stamp: datetime | int
    number: int
    data: bytes
    form: str
    layout: Layout | None
    """None for a type that only its maker knows."""
    order: ByteOrder

    @property
    def values(self) -> Values:
        """In physical units."""
        return self.layout.decode(self.data, self.order) if self.layout else {}


def listed_sizes(kind: LogType, size: int) -> dict[str, int]:
    """What a list gives for data of this size, by option of the reading `tsg-size`."""
    printed = size + kind.listed_size - kind.layout.size
    return dict(zip(readings.TSG_SIZE.options, (printed, size + STAMP_SIZE, size), strict=True))


def data_sizes(kind: LogType) -> Sequence[int]:
    if kind.name == "VT1":
        return _VT1_SIZES
    return list(dict.fromkeys(each.size for each in (kind.layout, *kind.other_layouts.values())))


class RecordWriter:
    def __init__(self, codec: Codec, log: flow.Exchange) -> None:
        self._order, self._readings = codec.order, codec.readings
        self._form = codec.readings.chosen(readings.LOG_RECORD)
        if log is flow.CHARGING_LOG and codec.readings.chosen(readings.BCAD_TYPE) == UNTYPED:
            self._form = UNTYPED
        elif log is flow.CHARGING_LOG and self._form == PADDED:
            self._form = PLAIN

    def _layout(self, kind: LogType) -> Layout:
        chosen = (self._readings.chosen(each) for each in (readings.LOG_UNITS, readings.VT7))
        return next(filter(None, map(kind.other_layouts.get, chosen)), kind.layout)

    def list_entry(self, kind: LogType) -> Values:
        size = listed_sizes(kind, self._layout(kind).size)[self._readings.chosen(readings.TSG_SIZE)]
        return {"type": kind.number, "size": size, "granularity": kind.granularity}

    def record(self, kind: LogType, stamp: datetime, values: Values) -> Values:
        data = self._layout(kind).encode(values, self._order)
        if self._form == WITH_SIZE:
            data = (
                b"".join(n.to_bytes(2, self._order) for n in (len(data), kind.granularity)) + data
            )
        elif self._form == PADDED:
            data = data.ljust(_TABLE_LENGTH - STAMP_SIZE - 1, b"\xff")
        rest = data if self._form == UNTYPED else bytes([kind.number]) + data
        return {"timestamp": stamp, "type": rest[0], "record": rest[1:]}


class RecordReader:
    """For one log of one battery. A record can only be read by the type that was asked for."""

    def __init__(self, codec: Codec, log: flow.Exchange) -> None:
        self.kinds = {each.number: each for each in log.kinds}
        self.listed: dict[int, Received] = {}
        self._order, self._units = codec.order, codec.readings.chosen(readings.LOG_UNITS)
        self._may_lack_type = log is flow.CHARGING_LOG
        self._lacked_type = False

    def sizes(self, number: int) -> Sequence[int]:
        """What the data of this type may have; nothing when neither table nor list says."""
        kind, entry = self.kinds.get(number), self.listed.get(number)
        told = [n for n in (entry.size, entry.size - STAMP_SIZE) if n > 0] if entry else []
        if kind is None:
            return told
        allowed = data_sizes(kind)
        return ([n for n in allowed if n in told] or allowed) if kind.name == "VT7" else allowed

    def read(self, event: Received, number: int) -> LogEntry | None:
        found = [each for size in self.sizes(number) for each in self._fits(event, number, size)]
        if not found:
            return None
        # Eight bytes can fit with and without a type, so earlier records settle it.
        form, data = min(found, key=lambda each: (each[0] == UNTYPED) != self._lacked_type)
        self._lacked_type = form == UNTYPED
        layout = self._layout(number, len(data))
        return LogEntry(event.timestamp, number, data, form, layout, self._order)

    def _layout(self, number: int, size: int) -> Layout | None:
        if (kind := self.kinds.get(number)) is None:
            return None
        layouts = (kind.other_layouts.get(self._units, kind.layout), *kind.other_layouts.values())
        return next((each for each in layouts if each.size == size), kind.layout)

    def _fits(self, event: Received, number: int, size: int) -> Iterator[tuple[str, bytes]]:
        length, rest = len(event.data), event.data[STAMP_SIZE:]

        def holds(data: bytes, *filled_lengths: int) -> bool:
            filled = (
                len(data) > size and length in filled_lengths and not data[size:].strip(b"\xff")
            )
            return len(data) == size or filled

        if rest[:1] == bytes([number]):
            if holds(rest[1:], _FRAME):
                yield PLAIN, rest[1 : 1 + size]
            elif holds(rest[1:], _TABLE_LENGTH):
                yield PADDED, rest[1 : 1 + size]
            if holds(rest[5:]) and self._header_fits(rest[1:5], number, size):
                yield WITH_SIZE, rest[5:]
        if self._may_lack_type and holds(rest, _FRAME):
            yield UNTYPED, rest[:size]
        elif length == _TABLE_LENGTH and holds(rest) and self._starts_with_code(rest, number):
            yield PADDED, rest

    def _starts_with_code(self, rest: bytes, number: int) -> bool:
        """A type byte, with a byte missing further on, must not pass for half of a code."""
        code = int.from_bytes(rest[:2], self._order)
        return rest[0] != number or code in (number, _FIRST_PEER_CODE + number)

    def _header_fits(self, header: bytes, number: int, size: int) -> bool:
        told_size, granularity = (int.from_bytes(header[at : at + 2], self._order) for at in (0, 2))
        described = self.listed.get(number) or self.kinds[number]
        return told_size in (size, size + STAMP_SIZE) and granularity == described.granularity
