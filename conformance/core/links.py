"""Links, and the adapters that open them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

from conformance.core.errors import BenchError
from conformance.core.timing import Clock
from conformance.core.trace import Record

Settings = Mapping[str, Any]

_PLACE_KEYS = ("interface", "channel", "port", "url", "listen", "transport", "address")


class Link:
    """One end of a connection. Each kind adds its own way to send and to receive."""

    def __init__(self) -> None:
        self.clock = Clock.HOST
        self.tap: Callable[[Record], None] = lambda record: None
        """Gets every record in either direction, stamped with the loop's time."""
        self.failure: BenchError | None = None
        """Set once the link is broken. Nothing is held against the device after that."""
        self.disturbed: Callable[[str], None] = lambda what: None
        """Call when the link itself lost or garbled traffic: the case is then tried again."""
        self.notes: list[str] = []
        """What the report should say about this link."""

    async def close(self) -> None:
        """Release whatever the link holds."""


class Adapter(ABC):
    """Opens one kind of link. `settings` are the role's defaults under the profile's table."""

    silence_hints: tuple[str, ...] = ()
    """What to check when no device answers."""
    path_keys: tuple[str, ...] = ()
    """Settings that name files. They start at the profile's folder."""

    def resource(self, settings: Settings) -> str:
        """Names what the link occupies, so that two runs cannot share it by accident."""
        return " ".join(str(settings[key]) for key in _PLACE_KEYS if key in settings)

    def discover(self) -> list[Settings]:
        """A table for each adapter that this machine has, for `init` to offer."""
        return []

    @abstractmethod
    def validate(self, settings: Settings) -> None:
        """Raise `SettingError` for a key that is missing or wrong. Touches no hardware."""

    @abstractmethod
    async def open(self, settings: Settings) -> Link:
        """The tester's end of a real link. Raises `UserError` when it cannot be opened."""

    @abstractmethod
    async def pair(self, settings: Settings) -> tuple[Link, Link]:
        """The tester's and the device's end of a link in memory, on virtual time."""

    @abstractmethod
    async def serve(self, settings: Settings, *, chosen: bool) -> tuple[Link, Settings]:
        """The device's end of a real link, and the table by which a profile reaches it.

        Unless the user has `chosen` an adapter, the link is on a free loopback port.
        """


class SettingError(Exception):
    """A bad key of a table. The profile loader adds the file and the table's name."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key = key
        self.problem = problem
