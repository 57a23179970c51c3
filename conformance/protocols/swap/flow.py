"""The terms in which a swap protocol's order is described."""

from dataclasses import dataclass

from conformance.j1939.table import Message


@dataclass(frozen=True)
class Stage:
    name: str
    clause: str
    messages: tuple[Message, ...]

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Wait:
    awaited: Message
    under_way: bool = False
    """The message has been coming, and ceases."""
    or_named: tuple[Message, ...] = ()
    """What the time-out may name instead, where the waiting side cannot know what comes next."""
    occasion: str = ""
    """Tells apart two waits for the same message."""

    def __str__(self) -> str:
        suffix = "ceases" if self.under_way else self.occasion
        return f"{self.awaited}-{suffix}" if suffix else str(self.awaited)
