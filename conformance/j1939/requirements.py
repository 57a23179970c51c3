"""The requirements that a message table and the transport protocol imply."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from conformance.core.fields import Check, Field
from conformance.core.requirements import Catalogue, Requirement
from conformance.core.timing import duration
from conformance.j1939.identifier import show_addresses
from conformance.j1939.table import Message, Table
from conformance.j1939.transport_aspects import Aspect, Part


class FieldRow(NamedTuple):
    message: Message
    field: Field
    check: Check

    def __str__(self) -> str:
        return f"{self.message}.{self.field}.{self.check.name}"


class TableRequirements:
    """Each mapping is keyed by the row that its requirement is about."""

    def __init__(self, catalogue: Catalogue, table: Table, *, fill_clause: str) -> None:
        self.table = table
        self.identifier: dict[Message, Requirement] = {}
        self.length: dict[Message, Requirement] = {}
        self.fill: dict[Message, Requirement] = {}
        self.period: dict[Message, Requirement] = {}
        self.fields: dict[FieldRow, Requirement] = {}
        for message in table.messages:
            self._add_format(catalogue, message, fill_clause)
            self._add_fields(catalogue, message)
        self.by_check = {
            (row.message, row.field.name, row.check.name): requirement
            for row, requirement in self.fields.items()
        }
        aspects = (self.identifier, self.length, self.fill)
        self.format = {
            message: [aspect[message] for aspect in aspects if message in aspect]
            for message in table.messages
        }

    def _add_format(self, catalogue: Catalogue, message: Message, fill_clause: str) -> None:
        def shall(aspect: str, text: str, clause: str = message.clause) -> Requirement:
            return catalogue.shall(message.sender, f"{message}.{aspect}", clause, text)

        self.identifier[message] = shall(
            "identifier",
            f"{message} ({message.title}) is sent with {describe_identifier(message)}.",
        )
        self.length[message] = shall(
            "length", f"{message} is {describe_length(message, self.table)}."
        )
        if message.layout.unused_mask:
            self.fill[message] = shall(
                "fill", f"The unused bits of {message} are ones.", fill_clause
            )
        if message.period:
            self.period[message] = shall(
                "period", f"{message} repeats every {duration(message.period)}."
            )

    def _add_fields(self, catalogue: Catalogue, message: Message) -> None:
        for field in message.layout.all_fields():
            for check in field.checks:
                row = FieldRow(message, field, check)
                spn = f" (SPN {field.spn})" if field.spn else ""
                self.fields[row] = catalogue.add(
                    check.level,
                    message.sender,
                    str(row),
                    check.clause or message.field_clause,
                    f"In {message}, {field.name.replace('_', ' ')}{spn} is {check.expected}.",
                    weak=check.weak,
                )


def describe_identifier(message: Message) -> str:
    # A transfer's frames have the transport's own priority, so the table's never shows.
    priority = "" if message.is_long else f", priority {message.priority}"
    return (
        f"PGN {message.pgn:06X}h{priority}, from {show_addresses(message.sources)} "
        f"to {show_addresses(message.destinations)}"
    )


def describe_length(message: Message, table: Table) -> str:
    chosen_only = [each for each in message.forms if each.reading and not each.reading.detectable]
    forms = [each for each in (message.default_form, *message.forms) if each not in chosen_only]
    spans = dict.fromkeys((form.layout.shortest, form.layout.longest) for form in forms)
    sizes = " or ".join(str(low) if low == high else f"{low} to {high}" for low, high in spans)
    text = f"{sizes} byte{'' if sizes == '1' else 's'} long"
    if table.padding and message.layout.longest < 8:
        text += f", or filled to 8 with {' or '.join(f'{each:02X}h' for each in message.padding)}"
    for form in chosen_only:
        if form.reading and (form.layout.shortest, form.layout.longest) not in spans:
            text += f" ({form.layout.shortest} where the {form.reading.id} is {form.option})"
    return text


@dataclass(frozen=True)
class TransportRequirements:
    parts: dict[str, Part]
    """What each role plays."""
    by_aspect: dict[Aspect, dict[str, Requirement]]

    def get(self, aspect: Aspect, role: str) -> Requirement | None:
        return self.by_aspect[aspect].get(role)

    def plays(self, role: str, part: Part) -> bool:
        return bool(self.parts.get(role, Part(0)) & part)


_LEAVING = "its only long message ends the session, after which it need not keep a connection"


def transport_requirements(
    catalogue: Catalogue,
    clause: str,
    originators: Collection[str],
    responders: Collection[str],
    *,
    broadcasters: Collection[str] = (),
    listeners: Collection[str] = (),
    leaving: Collection[str] = (),
) -> TransportRequirements:
    """`leaving` are the originators whose only long message ends a session."""
    parts: dict[str, Part] = {}
    for part, roles in zip(Part, (originators, responders, broadcasters, listeners), strict=True):
        for role in roles:
            parts[role] = parts.get(role, Part(0)) | part

    def add(aspect: Aspect, role: str) -> Requirement:
        demand = aspect.value
        weak = _LEAVING if demand.lasting and role in leaving else demand.weak
        key = f"transport.{aspect.key}"
        return catalogue.add(demand.level, role, key, clause, demand.text, weak=weak)

    return TransportRequirements(
        parts,
        {
            aspect: {role: add(aspect, role) for role in parts if parts[role] & aspect.value.parts}
            for aspect in Aspect
        },
    )
