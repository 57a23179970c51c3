"""How a case makes the tester misbehave, and how a planted fault makes a reference device."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from conformance.core.can import Frame
from conformance.j1939.table import Message

if TYPE_CHECKING:
    from conformance.j1939.events import Received
    from conformance.j1939.node import Node


@dataclass(frozen=True)
class Outgoing:
    pgn: int
    priority: int
    source: int
    destination: int
    data: bytes


Edit = Callable[[Outgoing], Iterable[Outgoing]]
"""Gives what is sent in a message's place: nothing, it changed, or more."""


@dataclass
class Hold:
    """Stops a role just before it first sends a message."""

    reached: asyncio.Event = field(default_factory=asyncio.Event)
    released: asyncio.Event = field(default_factory=asyncio.Event)


class Steering:
    """Outlives the nodes that obey it, so it stays in force across sessions and power cycles."""

    def __init__(self) -> None:
        self.values: defaultdict[Message, dict[str, Any]] = defaultdict(dict)
        self.edits: defaultdict[Message, list[Edit]] = defaultdict(list)
        self.periods: dict[Message, float] = {}
        self.timeouts: dict[Message, float] = {}
        """How long the role waits for a message, in place of the protocol's limit."""
        self.holds: dict[Message, Hold] = {}
        self.ignored: set[Message] = set()
        self.hearing: Callable[[Received], Received | None] = lambda event: event
        """Changes or drops each message before the role gets it."""
        self.frame_edit: Callable[[Frame], Frame | None] | None = None
        """Changes or drops each frame that the role sends, those of transfers included."""
        self.node_setups: list[Callable[[Node], object]] = []
        """Applied to each new node, to change its transport."""

    def alter(self, message: Message, **values: Any) -> None:
        """Replace fields. A callable gets the value that the role meant to send."""
        self.values[message].update(values)

    def edit(self, message: Message, **changes: Any) -> None:
        """Replace parts of the identifier, or the data. A callable gets the present part."""
        self.edits[message].append(lambda sent: [replace(sent, **_applied(changes, vars(sent)))])

    def withhold(self, message: Message) -> None:
        """The role goes on as if it had sent it."""
        self.edits[message].append(lambda sent: ())

    def hold(self, message: Message) -> Hold:
        return self.holds.setdefault(message, Hold())

    def ignore(self, *messages: Message) -> None:
        self.ignored.update(messages)

    def restore(self, message: Message) -> None:
        """Undo everything that was asked about this message."""
        self.values.pop(message, None)
        self.edits.pop(message, None)
        self.periods.pop(message, None)
        self.ignored.discard(message)
        if hold := self.holds.pop(message, None):
            hold.released.set()

    def steered_values(self, message: Message, meant: Mapping[str, Any]) -> Mapping[str, Any]:
        changes = self.values.get(message)
        if not changes or (message.zero_ends and not meant):
            return meant
        examples = {name: each.example for name, each in message.layout.fields.items()}
        return {**meant, **_applied(changes, examples | dict(meant))}

    def steered(self, message: Message, meant: Outgoing) -> list[Outgoing]:
        sent = [meant]
        for edit in self.edits.get(message, ()):
            sent = [edited for each in sent for edited in edit(each)]
        return sent


def _applied(changes: Mapping[str, Any], present: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: change(present.get(name)) if callable(change) else change
        for name, change in changes.items()
    }
