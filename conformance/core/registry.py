"""Protocols, adapters and capture readers, found through entry points."""

from functools import cache
from importlib.metadata import EntryPoint, EntryPoints, entry_points
from types import ModuleType
from typing import Any, cast

from conformance.core.errors import UserError, suggest
from conformance.core.faults import Fault
from conformance.core.links import Adapter
from conformance.core.protocol import Protocol, Role


@cache
def _all_points() -> EntryPoints:
    return entry_points()  # type: ignore[return-value,unused-ignore]


@cache
def _points(group: str) -> list[EntryPoint]:
    return sorted(_all_points().select(group=group), key=lambda point: point.name)


def _registered(kind: str) -> dict[str, EntryPoint]:
    return {point.name: point for point in _points(f"bmscheck.{kind}s")}


def names(kind: str) -> list[str]:
    return list(_registered(kind))


def load(kind: str, name: str) -> Any:
    point = _registered(kind).get(name.lower())
    if point is None:
        raise UserError(f"There is no {kind} '{name}'. {suggest(name.lower(), names(kind))}")
    return point.load()


def protocol(name: str) -> Protocol:
    found = cast(Protocol, load("protocol", name))
    added_cases(found.id)
    return found


def added_cases(protocol_id: str) -> list[ModuleType]:
    """Other packages' cases for a protocol. Importing one declares its requirements."""
    return [point.load() for point in _points("bmscheck.cases") if point.name == protocol_id]


def faults(protocol: Protocol, role: Role) -> list[Fault]:
    added = [
        each for package in added_cases(protocol.id) for each in getattr(package, "FAULTS", ())
    ]
    return [*role.faults(), *(each for each in added if each.requirement.role == role.name)]


def protocols() -> list[Protocol]:
    return [protocol(name) for name in names("protocol")]


def adapter(name: str) -> Adapter:
    return cast(Adapter, load("adapter", name))
