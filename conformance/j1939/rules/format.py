"""Judges each message against its row of the table: identifier, length, fill and fields.

A trace repeats itself, so each shape and each value is judged once and then only counted.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from conformance.core.fields import Check, Field, Text
from conformance.core.layout import Layout
from conformance.core.ledger import Finding
from conformance.core.requirements import Requirement
from conformance.core.rules import Rule, RuleContext
from conformance.core.trace import Event, hex_bytes
from conformance.j1939.events import Received
from conformance.j1939.requirements import TableRequirements, describe_identifier, describe_length

_MOST_REMEMBERED = 8192
_NO_LENGTHS = "the capture does not record lengths"
_SPLICED = "the trace has lost records, so its packets may be those of two transfers"
_TOO_OFTEN_FOR_A_SPLICE = 4


@dataclass(slots=True)
class _Breach:
    requirement: Requirement
    finding: Finding
    doubt: str
    """What would excuse it, if that turns out to be so of the capture."""


@dataclass(slots=True)
class _Shape:
    """Messages that differ in nothing but their content."""

    first: Received
    mask: int
    """The bits of the content that anything is demanded of."""
    count: int = 0
    verdicts: dict[int, tuple[_Breach, ...]] = field(default_factory=dict)
    broken: list[Requirement] = field(default_factory=list)
    """What the shape itself breaks, and so each of its repeats."""


class FormatRule(Rule):
    def __init__(self, context: RuleContext, requirements: TableRequirements) -> None:
        super().__init__(context)
        self._requirements = requirements
        self._table = requirements.table
        self.names = self._table.by_code
        self._shapes: dict[Hashable, _Shape] = {}
        self._doubtful: dict[tuple[Requirement, str], tuple[Finding, int]] = {}
        self._may_be_other_order = False

    def observe(self, event: Event) -> None:
        if event.by_tester or not isinstance(event, Received):
            return
        shape = self._shape_of(event)
        shape.count += 1
        if shape.mask:
            bits = int.from_bytes(event.data, "little") & shape.mask
            breaches = shape.verdicts.get(bits)
            if breaches is None:
                breaches = self._judge_content(shape, bits, event)
            for breach in breaches:
                self._charge(breach)

    def observe_many(self, contents: Sequence[bytes], event_at: Callable[[int], Received]) -> None:
        """Messages of one shape. Only the first with each demanded content becomes an event."""
        shape = self._shape_of(event_at(0))
        shape.count += len(contents)
        if not shape.mask:
            return
        mask, number = shape.mask, int.from_bytes
        values = [number(each, "little") & mask for each in contents]
        for bits, times in Counter(values).items():
            breaches = shape.verdicts.get(bits)
            if breaches is None:
                breaches = self._judge_content(shape, bits, event_at(values.index(bits)))
            for breach in breaches:
                self._charge(breach, times)

    def finish(self, end: float) -> None:
        self._close_shapes()
        evidence = self.context.evidence
        for (requirement, doubt), (finding, times) in self._doubtful.items():
            spliced = evidence.lossy and times < _TOO_OFTEN_FOR_A_SPLICE
            if spliced if doubt == _SPLICED else not evidence.lengths_known:
                self.ledger.undecided(requirement, doubt)
            else:
                self.ledger.charge(requirement, finding, times)

    # Identifier and length

    def _shape_of(self, event: Received) -> _Shape:
        message, data = event.message, event.data
        key = (
            message,
            event.priority,
            event.source,
            event.destination,
            len(data),
            event.transported,
            event.fit,
            message.zero_ends and event.is_terminator,
        )
        return self._shapes.get(key) or self._new_shape(key, event)

    def _new_shape(self, key: Hashable, event: Received) -> _Shape:
        if len(self._shapes) >= _MOST_REMEMBERED:
            self._close_shapes()
        has_content = event.readable and not event.is_terminator
        shape = _Shape(event, _demanded_bits(event.fit.form.layout) if has_content else 0)
        self._shapes[key] = shape
        self._judge_shape(shape, self._requirements.identifier[event.message], self._identifier)
        if not self._length_can_wait(event):
            self._judge_shape(shape, self._requirements.length[event.message], self._length)
        return shape

    def _length_can_wait(self, event: Received) -> bool:
        """A reader may learn only at the last record that its file holds no lengths."""
        return not (self.context.live or event.transported)

    def _close_shapes(self) -> None:
        for shape in self._shapes.values():
            if self._length_can_wait(shape.first):
                length = self._requirements.length[shape.first.message]
                self._judge_shape(shape, length, self._length)
            for requirement in shape.broken:
                self.ledger.tallies[requirement].broken += shape.count - 1
        self._shapes.clear()

    def _judge_shape(
        self,
        shape: _Shape,
        requirement: Requirement,
        judge: Callable[[Requirement, Received], None],
    ) -> None:
        tally = self.ledger.tallies[requirement]
        before = tally.broken
        judge(requirement, shape.first)
        if tally.broken > before:
            shape.broken.append(requirement)

    def _identifier(self, requirement: Requirement, event: Received) -> None:
        message, fit = event.message, event.fit
        if not (
            event.source in message.sources
            and event.destination in message.destinations
            and (event.transported or self._priority_fits(event))
        ):
            priority = "" if event.transported else f"priority {event.priority}, "
            observed = f"{priority}from {event.source:02X}h to {event.destination:02X}h"
            self.ledger.broke(requirement, describe_identifier(message), observed, event)
        elif fit.doubt and not event.transported and event.priority != message.priority:
            self.ledger.undecided(requirement, fit.doubt)
        else:
            self.ledger.held(requirement)

    def _priority_fits(self, event: Received) -> bool:
        message, fit = event.message, event.fit
        # A long message squeezed into one frame is the length rule's to report.
        cut_short = message.is_long and not fit.whole
        allowed = (message.priority, *(form.priority for form in (fit.form, *fit.rivals)))
        return cut_short or event.priority in allowed

    def _length(self, requirement: Requirement, event: Received) -> None:
        message, fit = event.message, event.fit
        if not event.transported and not self.context.evidence.lengths_known:
            self.ledger.undecided(requirement, _NO_LENGTHS)
        elif not fit.whole:
            observed = f"{len(event.data)} bytes: {hex_bytes(event.data)}"
            expected = f"{message} {describe_length(message, self._table)}"
            self.ledger.broke(requirement, expected, observed, event)
        elif fit.doubt and not message.layout.fits(len(event.data)):
            self.ledger.undecided(requirement, f"{len(event.data)} bytes, and {fit.doubt}")
        elif not event.is_terminator:
            self.ledger.held(requirement)
            if fit.form.reading and fit.form.reading.detectable:
                self.context.saw(fit.form.reading, fit.form.option, requirement, event)
            if self._table.padding and fit.form.layout.longest < 8:
                option = "padded" if fit.padded else "exact"
                self.context.saw(self._table.padding, option, requirement, event)

    # Fill and fields

    def _judge_content(self, shape: _Shape, bits: int, event: Received) -> tuple[_Breach, ...]:
        self._may_be_other_order = False
        breaches = (*self._fill(event), *self._fields(event))
        # The byte order may be settled later, and such a value must then be judged again.
        if not self._may_be_other_order:
            if len(shape.verdicts) >= _MOST_REMEMBERED:
                shape.verdicts.clear()
            shape.verdicts[bits] = breaches
        return breaches

    def _charge(self, breach: _Breach, times: int = 1) -> None:
        if breach.doubt:
            key = (breach.requirement, breach.doubt)
            first, before = self._doubtful.get(key, (breach.finding, 0))
            self._doubtful[key] = (first, before + times)
        else:
            self.ledger.charge(breach.requirement, breach.finding, times)

    def _breach(
        self, requirement: Requirement, expected: str, observed: str, event: Received, bit: int
    ) -> _Breach:
        forms = (event.message.default_form, *event.message.forms)
        beyond_a_form = bit >= 8 * min(form.layout.shortest for form in forms)
        doubt = ""
        if beyond_a_form and len(event.data) == 8 and self._length_can_wait(event):
            doubt = _NO_LENGTHS
        elif event.transported and not self.context.live:
            doubt = _SPLICED
        return _Breach(requirement, Finding(expected, observed, event), doubt)

    def _fill(self, event: Received) -> Iterator[_Breach]:
        form = event.fit.form
        requirement, mask = self._requirements.fill.get(event.message), form.layout.unused_mask
        if requirement is None or not mask:
            return
        zeros = mask & ~int.from_bytes(event.data, "little")
        if event.fit.doubt and (zeros or mask != event.message.layout.unused_mask):
            self.ledger.undecided(requirement, f"observed {event!r}, and {event.fit.doubt}")
        elif form.filled and zeros:
            expected = f"ones in the bits {hex_bytes(mask.to_bytes(form.layout.size, 'little'))}"
            lowest = (zeros & -zeros).bit_length() - 1
            yield self._breach(requirement, expected, repr(event), event, lowest)
        elif form.filled:
            self.ledger.held(requirement)

    def _fields(self, event: Received) -> Iterator[_Breach]:
        layout, by_check = event.fit.form.layout, self._requirements.by_check
        for each, value in layout.values(event.data, event.order):
            for check in each.checks:
                requirement = by_check.get((event.message, each.name, check.name))
                if requirement is None:
                    continue
                if value is None or check.holds(value):
                    self.ledger.held(requirement)
                    continue
                observed = _in_place(each, value, event)
                if self._order_is_a_guess() and self._fits_other_order(each, check, event):
                    self._doubt_the_order(requirement, observed)
                else:
                    start = layout.starts.get(each, 0)
                    expected = f"{each.name.replace('_', ' ')} to be {check.expected}"
                    yield self._breach(requirement, expected, observed, event, start)

    def _doubt_the_order(self, requirement: Requirement, observed: str) -> None:
        self._may_be_other_order = True
        why = f'{observed} is only legal high byte first: set readings.byte-order = "big"'
        self.ledger.undecided(requirement, f'{why}, or "little" if that is what it uses')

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


def _in_place(field: Field, value: Any, event: Received) -> str:
    """One frame is short enough to quote whole. Of a longer message, the position says more."""
    shown = field.show(value)
    if isinstance(field, Text) and not (value.isascii() and value.isprintable()):
        shown = hex_bytes(value.encode("latin-1"))
    if len(event.data) <= 8:
        return f"{shown} in {event!r}"
    if (start := event.fit.form.layout.starts.get(field)) is None:
        return f"{shown} in {event.name}"
    first, last = start // 8 + 1, (start + field.bits - 1) // 8 + 1
    place = f"byte {first}" if first == last else f"bytes {first} to {last}"
    return f"{shown} in {place} of {event.name}"


def _demanded_bits(layout: Layout) -> int:
    item = layout.tail.item if layout.tail else None
    if item and any(each.checks for each in item.starts):
        return -1
    checked = (each.ones << start for each, start in layout.starts.items() if each.checks)
    return layout.unused_mask | sum(checked)
