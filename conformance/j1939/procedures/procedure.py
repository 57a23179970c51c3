"""A transport case, and what it needs from the protocol that runs it."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from conformance.core.bench import Bench
from conformance.core.trace import Event
from conformance.j1939.steering import Outgoing, Steering
from conformance.j1939.table import Message
from conformance.j1939.transport_aspects import Aspect, Part

Hand = TypeVar("Hand")


class TransportPeer(ABC):
    """A protocol's tester. It needs only the methods for the parts that the device plays."""

    reaction_time = 5.0
    """The longest that the device may take to show that it received the message."""

    def __init__(self, bench: Bench, steering: Steering) -> None:
        self.bench = bench
        self.steering = steering
        """The tester's own. None of its nodes may exist yet."""

    @abstractmethod
    async def expect_alive(self) -> None:
        """Raise `Violation` unless the device still takes part in the protocol."""

    def sent_message(self) -> Message:
        """A long message that the device sends to the tester alone."""
        raise NotImplementedError

    async def prompt_sending(self) -> None:
        """Run the protocol until `sent_message` is due, without waiting for it."""
        raise NotImplementedError

    async def prompt_broadcasting(self) -> None:
        """Run the protocol until the device has broadcast a long message."""
        raise NotImplementedError

    async def prompt_receiving(self) -> Outgoing:
        """Run the protocol until the device would take a long message, and return it unsent.

        The device must stay in that state for 4 s, and get no other transfer from the tester.
        """
        raise NotImplementedError

    async def prompt_listening(self) -> Outgoing:
        """The same, for a message to all."""
        raise NotImplementedError

    def shows_receipt(self, event: Event) -> bool:
        """True for traffic that the device only sends once it has that message."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Procedure:
    name: str
    title: str
    part: Part
    """What the device plays."""
    run: Callable[[TransportPeer], Awaitable[None]]
    verifies: tuple[Aspect, ...]
    observes: tuple[Aspect, ...]

    def __str__(self) -> str:
        return self.name


class Procedures(list[Procedure], Generic[Hand]):
    """Those of one part. Each is a function of the hand that `opening` gives it."""

    def __init__(
        self, prefix: str, part: Part, opening: Callable[[TransportPeer], Awaitable[Hand]]
    ) -> None:
        super().__init__()
        self._prefix, self._part, self._opening = prefix, part, opening

    def add(
        self, *verifies: Aspect, observes: tuple[Aspect, ...] = ()
    ) -> Callable[[Callable[[Hand], Awaitable[None]]], None]:
        def register(body: Callable[[Hand], Awaitable[None]]) -> None:
            async def run(peer: TransportPeer) -> None:
                await body(await self._opening(peer))

            name = f"{self._prefix}-{body.__name__.replace('_', '-')}"
            title = (body.__doc__ or "").rstrip(".")
            self.append(Procedure(name, title, self._part, run, verifies, observes))

        return register
