"""What must hold of the values that a BMS reports."""

from collections import Counter

from conformance.core.rules import Rule, RuleContext
from conformance.core.trace import Event
from conformance.protocols.jk import registers as r
from conformance.protocols.jk import requirements as need
from conformance.protocols.jk.events import Packet
from conformance.protocols.jk.frames import BMS, EVERYTHING, HOST, Command
from conformance.protocols.jk.records import has_bare_cells
from conformance.protocols.jk.registers import Register

# Healthy devices go beyond these ranges, on one side only.
_HABITUALLY_ABOVE, _HABITUALLY_BELOW = r.by_id(0x98), r.by_id(0x9B, 0x9C)
# No accuracy is specified. Past the first the measurement is poor; past the second, the unit.
_SUM_WARNS, _SUM_FAILS = 0.01, 0.05
_SUM_ROUNDING = 0.05
_CONNECTED = "battery_connected"
_LIVE_CELL_MILLIVOLTS = 500


class ValueRule(Rule):
    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._asked_for: list[int | None] = []
        self._latest: Packet | None = None

    def observe(self, event: Event) -> None:
        if not isinstance(event, Packet):
            return
        if event.sender == HOST:
            self._asked_for = [*self._asked_for[-8:], event.subject]
        elif event.has_values and event.frame.sound:
            self._judge(event)
        if event.sender == BMS and event.is_reply:
            self._asked_for = []

    def _judge(self, packet: Packet) -> None:
        whole = packet.is_reply and packet.frame.command == Command.READ_ALL
        whole |= packet.is_reply and self._asked_for == [EVERYTHING] and len(packet.values) > 1
        whole |= packet.is_reply and {r.CELLS, r.SOC} <= packet.values.keys()
        records = packet.records
        if packet.is_reply and not whole and len(records.entries) < 2 and records.problem:
            self._misshapen_single(packet)
            return
        self._records(packet)
        if whole and (records.extended or not records.problem):
            self._presence(packet)
        for register, data in packet.values.items():
            if register in need.RANGE:
                self._range(register, data, packet)
        if r.CELLS in packet.values:
            self._cells(packet)
        if whole:
            self._latest = packet

    def _misshapen_single(self, packet: Packet) -> None:
        register = r.BY_ID.get(packet.subject or EVERYTHING)
        if register in need.READ:
            observed = f"{len(packet.frame.information) - 1} bytes after the id"
            self.ledger.broke(need.READ[register], "a value of its size", observed, packet)
        # How an id that cannot be read is refused is not specified.
        elif packet.subject not in self._asked_for:
            self._records(packet)

    def _records(self, packet: Packet) -> None:
        records, expected = packet.records, "ids and sizes as in the table"
        ids = Counter(each.register for each in records.entries)
        twice = [f"{each} twice" for each, count in ids.items() if count > 1]
        if has_bare_cells(packet.frame.information) and packet.frame.command == Command.READ_ALL:
            self.ledger.broke(need.RECORDS, expected, "79h without its length byte", packet)
        elif records.extended and not twice:
            self.ledger.warn(need.RECORDS, expected, records.problem, packet)
        elif ids or records.problem:
            problem = next(iter(twice), records.problem)
            self.ledger.judge(need.RECORDS, not problem, expected, problem, packet)

    def _presence(self, packet: Packet) -> None:
        if packet.frame.command == Command.READ_ALL:
            self.ledger.judge(need.READ_ALL, bool(packet.values), "values", "none", packet)
        for register, requirement in need.REPORTED.items():
            if register in packet.values:
                self.ledger.held(requirement, packet)
            elif register in r.MANDATORY and packet.values:
                self.ledger.broke(requirement, register.label, "a reply without it", packet)

    def _range(self, register: Register, data: bytes, packet: Packet) -> None:
        requirement = need.RANGE[register]
        if register.is_legal(data):
            self.ledger.held(requirement, packet)
            return
        expected, observed = need.legal_values(register), register.show(data)
        above = register.limits is not None and register.raw(data) > register.limits[1]
        if register in (_HABITUALLY_ABOVE if above else _HABITUALLY_BELOW):
            self.ledger.warn(requirement, expected, f"{observed}, as many devices have", packet)
        else:
            self.ledger.broke(requirement, expected, observed, packet)

    def _cells(self, packet: Packet) -> None:
        values, judge = packet.values, self.ledger.judge
        cells, size = r.cells(values[r.CELLS]), len(values[r.CELLS])
        numbers = [number for number, _ in cells]
        holds = bool(cells) and size % r.CELL_SIZE == 0
        holds &= sorted(numbers) == list(range(1, len(cells) + 1))
        judge(need.CELL_NUMBERS, holds, "cells from 1 up", f"{numbers} in {size} bytes", packet)
        if r.CELL_COUNT in values:
            count = r.CELL_COUNT.raw(values[r.CELL_COUNT])
            judge(need.CELL_COUNT, count == len(cells), f"{len(cells)}", f"{count}", packet)
        if r.PACK_VOLTAGE in values:
            self._sum(sum(millivolts for _, millivolts in cells) / 1000, packet)
        healthy = holds and all(millivolts > _LIVE_CELL_MILLIVOLTS for _, millivolts in cells)
        if r.STATUS in values and healthy and _CONNECTED not in packet.status_set:
            observed = "0, although every cell has its voltage"
            self.ledger.broke(need.STATUS[_CONNECTED], "1", observed, packet)

    def _sum(self, total: float, packet: Packet) -> None:
        miss = abs(packet.pack_voltage - total) - _SUM_ROUNDING
        finding = (f"about {total:g} V, the sum of the cells", f"{packet.pack_voltage} V", packet)
        if miss <= total * _SUM_WARNS:
            self.ledger.held(need.CELL_SUM, packet)
        # A cell whose wire is off drops out of the sum, but not out of the pack.
        elif miss <= total * _SUM_FAILS or min(packet.cell_voltages, default=1) == 0:
            self.ledger.warn(need.CELL_SUM, *finding)
        else:
            self.ledger.broke(need.CELL_SUM, *finding)

    def finish(self, end: float) -> None:
        if packet := self._latest:
            self._describe(packet)

    def _describe(self, packet: Packet) -> None:
        shown = packet.shown_fields()
        prefix = "" if self.context.live else f"{BMS} "
        for key, name in (
            ("firmware", "firmware"),
            ("id", "device_id"),
            ("maker's id", "maker_id"),
        ):
            if name in shown:
                self.ledger.identity[prefix + key] = shown[name].replace("\0", " ")
        self.ledger.observed["terminal"] = str(packet.frame.terminal)
        if "cell_count" in shown:
            self.ledger.observed["cells"] = shown["cell_count"]
        main = (r.CELL_COUNT, r.PACK_VOLTAGE, r.CURRENT, r.SOC)
        parts = [f"{each.title} {shown[each.name]}" for each in main if each.name in shown]
        self.context.summary.append(f"Last full reply: {', '.join(parts)}.")
