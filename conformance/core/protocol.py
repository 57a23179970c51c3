"""What a protocol package hands to the suite."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict

from conformance.core.controls import Control
from conformance.core.course import Signal
from conformance.core.faults import Fault, Variant
from conformance.core.links import Link, Settings
from conformance.core.readings import Reading, Readings
from conformance.core.requirements import Catalogue
from conformance.core.rules import Rule, RuleContext
from conformance.core.timing import NOTICEABLE_STALL
from conformance.core.trace import Decoder, Record

if TYPE_CHECKING:
    from conformance.core.bench import Bench

MAIN_LINK = "main"
"""The link that a profile's `[adapter]` describes; others are `[adapters.<name>]`."""


class Declaration(BaseModel):
    """A role's `[declare]` table: what the maker claims, and values that cases need."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(frozen=True)
class LinkUse:
    adapter: str
    defaults: Settings = field(default_factory=dict)


@dataclass(frozen=True)
class DeviceSetup:
    links: Mapping[str, Link]
    declared: Any
    readings: Readings
    random: Random


class Device(ABC):
    """A reference device. Cases reach it only through its links and its controls."""

    @abstractmethod
    async def start(self) -> None: ...

    @abstractmethod
    async def stop(self) -> None: ...

    @abstractmethod
    def controls(self) -> Mapping[Control, Callable[..., Awaitable[None] | None]]:
        """What each control does to it. A control's arguments come by keyword."""


@dataclass(frozen=True)
class Role:
    """A side of a protocol that can be put under test."""

    name: str
    device: Callable[[DeviceSetup], Device]
    probe: Callable[["Bench"], Awaitable[None]]
    """A short exchange that raises `Violation` or `Inconclusive` unless the device is there."""
    links: Mapping[str, LinkUse]
    declaration: type[Declaration] = Declaration
    controls: Sequence[Control] = ()
    faults: Callable[[], Iterable[Fault]] = tuple
    variants: Callable[[], Iterable[Variant]] = tuple
    silence_hints: Sequence[str] = ()


@dataclass(frozen=True)
class Protocol:
    id: str
    title: str
    specification: str
    requirements: Catalogue
    decoder: Callable[[RuleContext], Decoder]
    rules: Callable[[RuleContext], Iterable[Rule]]
    recognise: Callable[[Sequence[Record]], int]
    """How many of these records, of whatever kind, are evidently this protocol's."""
    readings: Sequence[Reading] = ()
    roles: Sequence[Role] = ()
    cases: str = ""
    """The package that holds the pytest cases."""
    exporters: Mapping[str, Callable[[], str]] = field(default_factory=dict)
    """File contents by format, such as `dbc`."""
    stages: Mapping[str, str] = field(default_factory=dict)
    """The stage that each event's name belongs to, for the report's timeline."""
    signals: Sequence[Signal] = ()
    skim: Callable[[Sequence[Rule], Decoder, Iterator[Record]], Iterator[Record]] | None = None
    """For `check`: yields the records that need decoding, and tells the rules of the rest."""
    tolerable_stall: float = NOTICEABLE_STALL
    """How late the bench may be before a breach stops counting. Well below any deadline."""
