"""Protocols, adapters and capture readers, found through entry points."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, cast

from conformance.core.errors import UserError, suggest
from conformance.core.links import Adapter
from conformance.core.protocol import Protocol


@cache
def _registered(kind: str) -> dict[str, EntryPoint]:
    found = entry_points(group=f"bmscheck.{kind}s")
    return {point.name: point for point in sorted(found, key=lambda point: point.name)}


def names(kind: str) -> list[str]:
    return list(_registered(kind))


def load(kind: str, name: str) -> Any:
    point = _registered(kind).get(name.lower())
    if point is None:
        raise UserError(f"There is no {kind} '{name}'. {suggest(name.lower(), names(kind))}")
    return point.load()


def protocol(name: str) -> Protocol:
    return cast(Protocol, load("protocol", name))


def protocols() -> list[Protocol]:
    return [protocol(name) for name in names("protocol")]


def adapter(name: str) -> Adapter:
    return cast(Adapter, load("adapter", name))
