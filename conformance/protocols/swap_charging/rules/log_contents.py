"""What a battery puts in its lists, its one-time records and its records."""

from dataclasses import dataclass, field

from conformance.core.requirements import Requirement
from conformance.core.rules import RuleContext
from conformance.j1939.events import Received
from conformance.protocols.swap.log_types import FIRST_MAKERS_TYPE, LogType
from conformance.protocols.swap_charging import flow, readings
from conformance.protocols.swap_charging import log_requirements as need
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.decoder import LogRecord
from conformance.protocols.swap_charging.log_records import (
    UNTYPED,
    LogEntry,
    data_sizes,
    listed_sizes,
)
from conformance.protocols.swap_charging.rules.sessions import SessionRule

_KINDS = {(log, kind.number): kind for kind, log in need.LOG_OF_KIND.items()}
_CT1_EXAMPLE_SIZE = 2
# Longer data fills 14 bytes anyway, and so does not show whether the battery pads.
_LONGEST_PADDED = 8


@dataclass
class _Session:
    bin: str | None = None
    asked: dict[flow.Exchange, int] = field(default_factory=dict)
    charging_records: dict[bool, tuple[Requirement, LogRecord]] = field(default_factory=dict)
    """The first with a type, and the first without."""


class LogContentsRule(SessionRule[_Session]):
    names = frozenset({"CAS", "BMH", *(message.code for message in flow.LOG_OF)})

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context, _Session)
        self._size_readings: dict[tuple[int, flow.Exchange], tuple[list[str], Received]] = {}

    def follow(self, state: _Session, event: Received) -> None:
        if event.message is m.BMH:
            state.bin = event.bin
            return
        log = flow.LOG_OF[event.message]
        if event.message is log.records[0]:
            state.asked[log] = event.type
        elif event.by_tester or event.is_terminator:
            return
        elif event.message is log.types[1]:
            self._list_entry(log, event)
        elif isinstance(event, LogRecord) and log in state.asked:
            self._record(state, log, event)
        elif event.message in (m.BBDO, m.BCOD) and state.bin is not None:
            expected, observed = f"{state.bin!a}, as in BMH", ascii(event.bin)
            self.ledger.judge(need.LOGS_OWN_BIN, event.bin == state.bin, expected, observed, event)

    def _list_entry(self, log: flow.Exchange, entry: Received) -> None:
        requirement, kind = need.LISTS[log], _KINDS.get((log, entry.type))
        observed = f"type {entry.type}, {entry.size} bytes, every {entry.granularity} s"
        if kind is None and entry.type < FIRST_MAKERS_TYPE:
            self.ledger.warn(requirement, "a defined type, or one from 101", observed, entry)
        elif kind is None:
            self.ledger.judge(requirement, entry.size > 0, "a size above 0", observed, entry)
        elif entry.granularity != kind.granularity:
            self.ledger.broke(requirement, f"{kind} every {kind.granularity} s", observed, entry)
        else:
            self._listed_size(log, kind, entry, observed)

    def _listed_size(
        self, log: flow.Exchange, kind: LogType, entry: Received, observed: str
    ) -> None:
        requirement = need.LISTS[log]
        fitting = {
            option: size
            for size in data_sizes(kind)
            for option, listed in listed_sizes(kind, size).items()
            if listed == entry.size
        }
        expected = f"{kind} with {kind.layout.size} bytes, or 4 more for the timestamp"
        if fitting:
            self.ledger.held(requirement)
            earlier, _ = self._size_readings.get((entry.source, log), (list(fitting), entry))
            self._size_readings[entry.source, log] = ([e for e in earlier if e in fitting], entry)
            if kind.name == "VT7":
                self.context.saw(readings.VT7, f"{max(fitting.values())}-bytes", requirement, entry)
        elif (kind.name, entry.size) == ("CT1", _CT1_EXAMPLE_SIZE):
            self.ledger.warn(requirement, expected, f"{observed}, as in the example", entry)
        # A type of no fixed size may well list none.
        elif (kind.name, entry.size) != ("VT1", 0):
            self.ledger.broke(requirement, expected, observed, entry)

    def finish(self, end: float) -> None:
        chosen = self.context.readings.chosen(readings.TSG_SIZE)
        for (_, log), (options, entry) in self._size_readings.items():
            seen = chosen if chosen in options else next(iter(options), "mixed")
            self.context.saw(readings.TSG_SIZE, seen, need.LISTS[log], entry)

    def _record(self, state: _Session, log: flow.Exchange, event: LogRecord) -> None:
        entry = event.entry
        number = entry.number if entry else state.asked[log]
        kind = _KINDS.get((log, number))
        requirement = need.RECORDS[kind] if kind else need.MAKERS_RECORDS
        if entry is None and event.sizes:
            sizes = " or ".join(map(str, sorted(event.sizes)))
            expected = f"a timestamp, the type {number} and {sizes} bytes of data"
            if event.transported or self.context.evidence.lengths_known:
                # Had the trace lost a request, this would be another type's record.
                self.context.missing(requirement, expected, repr(event), event)
        elif entry:
            self._values(requirement, entry, event)
            if log is flow.CHARGING_LOG:
                self._charging_form(state, requirement, entry, event)
            elif kind and len(data_sizes(kind)) <= 2 and len(entry.data) <= _LONGEST_PADDED:
                self.context.saw(readings.LOG_RECORD, entry.form, requirement, event)

    def _values(self, requirement: Requirement, entry: LogEntry, event: LogRecord) -> None:
        self.ledger.held(requirement)
        for each, value in entry.layout.values(entry.data, entry.order) if entry.layout else ():
            # BT9 holds the VIN of a stranger, which the battery can only log as it came.
            for check in each.checks if each.name != "vin" else ():
                if not check.holds(value):
                    expected = f"{each} {check.expected}"
                    self.context.missing(requirement, expected, each.show(value), event)

    def _charging_form(
        self, state: _Session, requirement: Requirement, entry: LogEntry, event: LogRecord
    ) -> None:
        """A record that is a byte short would pass for one without a type, but for the others."""
        untyped, seen = entry.form == UNTYPED, state.charging_records
        self.context.saw(readings.BCAD_TYPE, UNTYPED if untyped else "typed", requirement, event)
        if untyped not in seen:
            seen[untyped] = (requirement, event)
            if len(seen) == 2:
                blamed, short = seen[True]
                expected = f"a type byte, as in {seen[False][1]!r}"
                # After a lost request, a typed CT2 reads as a CT1 without a type.
                self.context.missing(blamed, expected, repr(short), short)
