"""The requirements that a message table and the transport protocol imply."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from conformance.core.fields import Check, Field
from conformance.core.requirements import Catalogue, Requirement
from conformance.core.timing import duration
from conformance.j1939.identifier import show_addresses
from conformance.j1939.table import Message, Table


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
    forms = (message.default_form, *message.forms)
    spans = dict.fromkeys((form.layout.shortest, form.layout.longest) for form in forms)
    sizes = " or ".join(str(low) if low == high else f"{low} to {high}" for low, high in spans)
    text = f"{sizes} byte{'' if sizes == '1' else 's'} long"
    if table.padding and message.layout.longest < 8:
        text += f", or filled to 8 with {' or '.join(f'{each:02X}h' for each in message.padding)}"
    return text


@dataclass(frozen=True)
class TransportRequirements:
    """What any transfer shows. Each mapping is keyed by role."""

    announcement: dict[str, Requirement]
    packets: dict[str, Requirement]
    pace: dict[str, Requirement]
    answer: dict[str, Requirement]
    grant: dict[str, Requirement]
    acknowledgement: dict[str, Requirement]

    def of_originator(self, role: str) -> list[Requirement]:
        return [each[role] for each in (self.announcement, self.packets, self.pace)]

    def of_responder(self, role: str) -> list[Requirement]:
        return [each[role] for each in (self.answer, self.grant, self.acknowledgement)]


def transport_requirements(
    catalogue: Catalogue, clause: str, originators: Collection[str], responders: Collection[str]
) -> TransportRequirements:
    def shall(roles: Collection[str], key: str, text: str) -> dict[str, Requirement]:
        return {role: catalogue.shall(role, f"transport.{key}", clause, text) for role in roles}

    return TransportRequirements(
        shall(
            originators,
            "announcement",
            "A transfer is announced with a size of 9 to 1785 bytes and the matching packet "
            "count: by RTS to one node, by BAM to all.",
        ),
        shall(
            originators,
            "packets",
            "Data packets are those granted, in order, 8 bytes long, the last filled with FFh.",
        ),
        shall(originators, "pace", "Each data packet comes before its receiver would give up."),
        shall(responders, "answer", "An RTS is granted or refused within 200 ms."),
        shall(
            responders,
            "grant",
            "A clear-to-send names the transfer's PGN and a packet that is due, within the "
            "originator's cap.",
        ),
        shall(
            responders,
            "acknowledgement",
            "A complete transfer, and no other, is acknowledged with its size, count and PGN.",
        ),
    )
