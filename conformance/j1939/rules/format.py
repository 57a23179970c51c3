"""Judges each message against its row of the table: identifier, length, fill and fields."""

from conformance.core.fields import Check, Field
from conformance.core.layout import Layout
from conformance.core.requirements import Requirement
from conformance.core.rules import Rule, RuleContext
from conformance.core.trace import Event, hex_bytes
from conformance.j1939.events import Received
from conformance.j1939.requirements import TableRequirements, describe_identifier, describe_length
from conformance.j1939.table import Message


class FormatRule(Rule):
    def __init__(self, context: RuleContext, requirements: TableRequirements) -> None:
        super().__init__(context)
        self._requirements = requirements
        self._table = requirements.table
        self.names = self._table.by_code
        self._checked: dict[Layout, bool] = {}

    def observe(self, event: Event) -> None:
        if not isinstance(event, Received) or event.by_tester:
            return
        self._identifier(event)
        self._length(event)
        if event.readable and not event.is_terminator:
            if event.fit.form.layout.unused_mask:
                self._fill(event)
            if self._has_checks(event.fit.form.layout):
                self._fields(event)

    def _identifier(self, event: Received) -> None:
        message = event.message
        requirement = self._requirements.identifier[message]
        if (
            event.source in message.sources
            and event.destination in message.destinations
            and (event.transported or self._priority_fits(event))
        ):
            self.ledger.held(requirement)
            return
        priority = "" if event.transported else f"priority {event.priority}, "
        observed = f"{priority}from {event.source:02X}h to {event.destination:02X}h"
        self.ledger.broke(requirement, describe_identifier(message), observed, event)

    def _priority_fits(self, event: Received) -> bool:
        message = event.message
        # A long message squeezed into one frame is the length rule's to report.
        cut_short = message.is_long and not event.fit.whole
        return cut_short or event.priority in (message.priority, event.fit.form.priority)

    def _length(self, event: Received) -> None:
        message, fit = event.message, event.fit
        requirement = self._requirements.length[message]
        if not event.transported and not self.context.evidence.lengths_known:
            self.ledger.undecided(requirement, "the capture does not record lengths")
        elif not fit.whole:
            observed = f"{len(event.data)} bytes: {hex_bytes(event.data)}"
            expected = f"{message} {describe_length(message, self._table)}"
            self.ledger.broke(requirement, expected, observed, event)
        elif not event.is_terminator:
            self.ledger.held(requirement)
            if fit.form.reading and fit.form.reading.detectable:
                self.context.saw(fit.form.reading, fit.form.option, requirement, event)
            if self._table.padding and fit.form.layout.longest < 8:
                option = "padded" if fit.padded else "exact"
                self.context.saw(self._table.padding, option, requirement, event)

    def _fill(self, event: Received) -> None:
        layout = event.fit.form.layout
        if (requirement := self._requirements.fill.get(event.message)) is None:
            return
        mask = layout.unused_mask
        if int.from_bytes(event.data[: layout.size], "little") & mask == mask:
            self.ledger.held(requirement)
        else:
            expected = f"ones in the bits {hex_bytes(mask.to_bytes(layout.size, 'little'))}"
            self.ledger.broke(requirement, expected, repr(event), event)

    def _has_checks(self, layout: Layout) -> bool:
        if layout not in self._checked:
            self._checked[layout] = any(field.checks for field in layout.all_fields())
        return self._checked[layout]

    def _fields(self, event: Received) -> None:
        for field, value in event.fit.form.layout.values(event.data, event.order):
            for check in field.checks:
                if requirement := self._requirement_for(event.message, field, check):
                    self._check(requirement, field, check, value, event)

    def _requirement_for(self, message: Message, field: Field, check: Check) -> Requirement | None:
        return self._requirements.by_check.get((message, field.name, check.name))

    def _check(
        self, requirement: Requirement, field: Field, check: Check, value: object, event: Received
    ) -> None:
        if value is None or check.holds(value):
            self.ledger.held(requirement)
            return
        observed = f"{field.show(value)} in {event!r}"
        if self._order_is_a_guess() and self._fits_other_order(field, check, event):
            why = f'{observed} is only legal high byte first: set readings.byte-order = "big"'
            self.ledger.undecided(requirement, f'{why}, or "little" if that is what it uses')
        else:
            self.ledger.broke(requirement, f"{field} {check.expected}", observed, event)

    def _order_is_a_guess(self) -> bool:
        """Neither the profile nor the traffic has settled it."""
        if (order := self._table.byte_order) is None:
            return False
        return not (
            self.context.readings.is_declared(order) or order.id in self.ledger.readings_seen
        )

    def _fits_other_order(self, field: Field, check: Check, event: Received) -> bool:
        swapped = event.fit.form.layout.values(event.data, "big")
        return all(check.holds(value) for each, value in swapped if each is field)
