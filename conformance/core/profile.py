"""A profile: the device under test, how to reach it, and what its maker declares."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from conformance.core.controls import Hazard
from conformance.core.links import Settings
from conformance.core.protocol import Protocol, Role
from conformance.core.readings import Readings
from conformance.core.timing import Tolerances

BUILT_IN = "builtin"
"""The adapter type that stands for the reference device, on virtual time."""


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Identity(Table):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    maker: str = ""
    model: str = ""
    serial: str = ""
    firmware: str = ""


class Binding(Table):
    """How the bench carries out one control."""

    command: list[str] | str | None = Field(None, min_length=1)
    http: str | None = Field(None, pattern=r"^https?://\S+$")
    method: Literal["GET", "POST", "PUT"] = "POST"
    python: str | None = Field(None, pattern=r"^.+:\w+$")
    prompt: str | Literal[True] | None = None
    timeout_s: float | None = Field(None, gt=0)
    settle_s: float = Field(0, ge=0)

    @model_validator(mode="after")
    def _exactly_one_way(self) -> Self:
        if sum(way is not None for way in (self.command, self.http, self.python, self.prompt)) != 1:
            raise ValueError("give exactly one of command, http, python and prompt")
        return self


class RunSettings(Table):
    seed: int | None = None
    examples: int | None = Field(None, ge=1)


class Document(Table):
    """The file as written. Tables that depend on the protocol are checked afterwards."""

    format: Literal[1] = 1
    protocol: str
    role: str
    allow: list[Hazard] = []
    device: Identity = Identity()
    adapter: dict[str, Any]
    adapters: dict[str, dict[str, Any]] = {}
    controls: dict[str, Binding] = {}
    declare: dict[str, Any] = {}
    readings: dict[str, str] = {}
    tolerances: Tolerances = Tolerances()
    run: RunSettings = RunSettings()


@dataclass(frozen=True)
class Profile:
    name: str
    source: str
    """What the user typed: a path, or a built-in name."""
    folder: Path
    """Relative paths in the profile start here."""
    document: Document
    protocol: Protocol
    role: Role
    declared: Any
    readings: Readings
    links: Mapping[str, Settings]
    """Each link's settings, with the role's defaults and without `type`."""

    rehearsal: bool = False
    """The reference device stands in for the real one, to learn what a run would do."""

    @property
    def built_in(self) -> bool:
        return self.rehearsal or self.document.adapter["type"] == BUILT_IN

    @property
    def stands_in(self) -> bool:
        """Whether the reference device plays the part of a real one, for a rehearsal."""
        return self.rehearsal and self.document.adapter["type"] != BUILT_IN

    def allows(self, hazard: Hazard) -> bool:
        return self.document.adapter["type"] == BUILT_IN or hazard in self.document.allow
