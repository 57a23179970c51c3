"""Adds to the J1939 decoder what only a log's own history can tell: the fields of its records."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

from conformance.core.can import Frame
from conformance.core.readings import Readings
from conformance.core.trace import Event, Record
from conformance.j1939.codec import Codec, codec_for
from conformance.j1939.decoder import J1939Decoder
from conformance.j1939.events import Received
from conformance.j1939.identifier import Identifier
from conformance.protocols.swap_charging import flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.log_records import LogEntry, RecordReader

_MOST_CELLS = 255


@dataclass
class _Log:
    reader: RecordReader
    asked: int | None = None
    asked_before: int | None = None
    """While a record of that type may still be on its way."""
    ended: bool = False
    recent: deque[tuple[bytes, int]] = field(default_factory=lambda: deque(maxlen=_MOST_CELLS))

    def ask(self, number: int) -> None:
        if number != self.asked:
            self.asked_before = None if self.ended else self.asked
            self.asked, self.ended = number, False

    def read(self, event: Received, asked: int) -> LogEntry | None:
        if entry := self.reader.read(event, asked):
            self.recent.append((event.data, asked))
            return entry
        earlier = dict(self.recent).get(event.data, self.asked_before)
        return None if earlier is None else self.reader.read(event, earlier)


class LogRecord(Received):
    """A record whose request the trace shows. `entry` is None when it fits no accepted form."""

    __slots__ = ("entry", "sizes")

    def __init__(self, frame: Frame, plain: Received, codec: Codec, log: _Log, asked: int) -> None:
        identifier = Identifier(plain.priority, plain.pgn, plain.destination, plain.source)
        started = plain.started if plain.transported else None
        super().__init__(frame, plain.message, identifier, plain.data, codec, started)
        self.sizes = log.reader.sizes(asked)
        self.entry = log.read(plain, asked)

    def decode(self) -> Mapping[str, Any]:
        if (entry := self.entry) is None:
            return super().decode()
        return {
            "timestamp": entry.stamp,
            "type": entry.number,
            "record": entry.data,
            **entry.values,
        }

    def shown_fields(self) -> dict[str, str]:
        if (entry := self.entry) is None:
            return super().shown_fields()
        head = {name: self.fields[name] for name in ("timestamp", "type")}
        shown = self.message.layout.show(head if entry.layout else self.fields)
        return shown | (entry.layout.show(entry.values) if entry.layout else {})


class ChargingDecoder(J1939Decoder):
    def __init__(self, readings: Readings) -> None:
        super().__init__(m.TABLE, readings)
        self._records_codec = codec_for(m.TABLE, readings)
        self._logs: dict[tuple[int, flow.Exchange], _Log] = {}

    def feed(self, record: Record) -> Sequence[Event]:
        events = super().feed(record)
        event = events[-1] if events else None
        if not isinstance(event, Received) or not event.message.stepwise or not event.readable:
            return events
        exchange = flow.LOG_OF[event.message]
        key = (event.source if event.sender == m.BATTERY else event.destination, exchange)
        if event.message is exchange.one_time[0] or key not in self._logs:
            self._logs[key] = _Log(RecordReader(self._records_codec, exchange))
        log = self._logs[key]
        if event.is_terminator:
            log.ended |= event.message is exchange.records[1]
        elif event.message is exchange.types[1]:
            log.reader.listed[event.type] = event
        elif event.message is exchange.records[0]:
            log.ask(event.type)
        elif event.message is exchange.records[1] and log.asked is not None:
            typed = LogRecord(cast(Frame, record), event, self._records_codec, log, log.asked)
            return (*events[:-1], typed)
        return events
