"""A protocol's messages as data. Codec, rules, cases, faults and DBC all derive from it."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from conformance.core.layout import Layout
from conformance.core.readings import Reading


@dataclass(frozen=True, eq=False)
class Form:
    """How a message looks under one option of a reading."""

    reading: Reading | None
    option: str
    layout: Layout
    when: Callable[[bytes], bool] | None = None
    """Tells this form from another of the same length."""
    pgn: int | None = None
    priority: int | None = None
    period: float | None = None
    filled: bool = True
    """False where nothing is demanded of the unused bits."""


@dataclass(frozen=True, eq=False)
class Message:
    code: str
    title: str
    pgn: int
    priority: int
    period: float | None
    """In seconds; None for a message that is only sent on an event."""
    sender: str
    sources: frozenset[int]
    destinations: frozenset[int]
    layout: Layout
    clause: str
    field_clause: str
    forms: Sequence[Form] = ()
    answers: str = ""
    """The request whose every repeat may draw one answer, in place of a period of its own."""
    thread: Callable[[bytes], Hashable] | None = None
    """Tells apart conversations that share their addresses."""
    stepwise: bool = False
    """Other content is another message, sent as soon as it is ready."""
    zero_ends: bool = False
    """All zeros, at any length, mean "nothing more" and hold no fields."""
    final: bool = False
    """It ends a session, so nobody may be left to receive its repeats."""
    optional: bool = False
    padding: bytes = b"\xff"
    """The bytes that may fill it to a whole frame, where the table allows padding."""

    @property
    def pf(self) -> int:
        return self.pgn >> 8 & 0xFF

    @cached_property
    def default_form(self) -> Form:
        reading = self.forms[0].reading if self.forms else None
        return Form(reading, reading.default if reading else "", self.layout)

    @property
    def is_long(self) -> bool:
        return self.layout.shortest > 8

    def is_terminator(self, data: bytes) -> bool:
        """Its zeros may be filled with FFh to a whole frame, or to two whole packets."""
        if not (self.zero_ends and data):
            return False
        filled = len(data) in (8, 14) and data[:4] == bytes(4)
        return not any(data.rstrip(b"\xff") if filled else data)

    def __repr__(self) -> str:
        return self.code


@dataclass(frozen=True, eq=False)
class Table:
    messages: Sequence[Message]
    addresses: Mapping[str, frozenset[int]]
    """Every address that each role may send from."""
    ends: Mapping[Message, Collection[Message]] = field(default_factory=dict)
    """The repeats that a message ends: a gap that spans it is no interval."""
    byte_order: Reading | None = None
    """With the options `little` and `big`."""
    padding: Reading | None = None
    """With the options `exact` and `padded`. Without it, a padded message is too long."""
    answer_pace: Reading | None = None
    """With the options `periodic` and `per-request`."""

    @cached_property
    def roles(self) -> dict[int, str]:
        return {each: role for role, owned in self.addresses.items() for each in owned}

    @cached_property
    def by_code(self) -> dict[str, Message]:
        return {message.code: message for message in self.messages}

    def sent_by(self, role: str) -> list[Message]:
        return [message for message in self.messages if message.sender == role]
