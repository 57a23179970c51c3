"""The parts of a `Protocol` that follow from its table alone."""

from collections.abc import Sequence

from conformance.core.rules import Rule, RuleContext
from conformance.core.trace import Decoder, Record
from conformance.j1939.decoder import J1939Decoder, count_recognised
from conformance.j1939.requirements import TableRequirements, TransportRequirements
from conformance.j1939.rules.format import FormatRule
from conformance.j1939.rules.period import PeriodRule
from conformance.j1939.rules.transport import TransportRule


class ProtocolParts:
    def __init__(self, rows: TableRequirements, transport: TransportRequirements) -> None:
        self._rows = rows
        self._transport = transport
        self._table = rows.table

    def decoder(self, context: RuleContext) -> Decoder:
        return J1939Decoder(self._table, context.readings)

    def rules(self, context: RuleContext, periods: type[PeriodRule] = PeriodRule) -> list[Rule]:
        return [
            FormatRule(context, self._rows),
            periods(context, self._rows),
            TransportRule(context, self._table, self._transport),
        ]

    def recognise(self, records: Sequence[Record]) -> int:
        return count_recognised(self._table, records)

    def dbc(self) -> str:
        # cantools is slow to import, and only this needs it.
        from conformance.j1939.dbc import to_dbc

        return to_dbc(self._table)
