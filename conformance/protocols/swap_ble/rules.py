"""Rules on every value that a battery gives and every write that a handheld makes."""

from conformance.core.gatt import Operation
from conformance.core.ledger import Ledger
from conformance.core.requirements import Requirement
from conformance.core.rules import Rule
from conformance.core.trace import Event, hex_bytes
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_ble import requirements as r
from conformance.protocols.swap_ble.decoder import WRITES, GattEvent


def unreadable(row: c.Row, data: bytes) -> str:
    return f"the {len(data)} bytes of {row} do not fit the {row.size} of reading gatt-layout"


def _judge_length(ledger: Ledger, requirement: Requirement, row: c.Row, event: Event) -> None:
    expected, observed = f"{row.size} bytes", f"{len(event.data)}: {hex_bytes(event.data)}"
    # Clause 2.1 fixes the length of the identifiers; every other size is our reading.
    overlong_identifier = row in (c.BIN, c.VIN) and not row.is_readable(event.data)
    if len(event.data) > row.size and not overlong_identifier:
        ledger.warn(requirement, f"{expected}, though the draft gives no size", observed, event)
    else:
        ledger.judge(requirement, len(event.data) == row.size, expected, observed, event)


class ValueRule(Rule):
    names = frozenset(f"{Operation.VALUE} {row}" for row in c.FORMATTED)

    def observe(self, event: Event) -> None:
        assert isinstance(event, GattEvent) and event.row
        if event.by_tester:
            return
        row = event.row
        _judge_length(self.ledger, r.LENGTH[row], row, event)
        for each, requirement in r.FIELD_CHECKS.items():
            if each.row is row:
                self._judge_field(each, requirement, event)
        if "bin" in event.fields and row.is_readable(event.data):
            self.ledger.identity["serial"] = self.ledger.observed["bin"] = event.bin

    def _judge_field(self, each: r.FieldCheck, requirement: Requirement, event: Event) -> None:
        if not each.row.is_readable(event.data):
            self.ledger.undecided(requirement, unreadable(each.row, event.data), event)
            return
        value = event.fields[each.field.name]
        if each.field.name != "vin" or not c.is_blank(value):
            holds, shown = each.check.holds(value), each.field.show(value)
            self.ledger.judge(requirement, holds, each.check.expected, shown, event)


class WriteRule(Rule):
    names = frozenset(f"{operation} {row}" for operation in WRITES for row in c.ROWS)

    def observe(self, event: Event) -> None:
        assert isinstance(event, GattEvent) and event.row
        allowed = event.row.writable
        expected = "writes only to association"
        self.ledger.judge(r.WRITES_ONLY_ASSOCIATION, allowed, expected, repr(event), event)
        if allowed:
            _judge_length(self.ledger, r.WRITTEN_LENGTH, event.row, event)
