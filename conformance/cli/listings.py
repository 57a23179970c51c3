"""The rows that `list` prints."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from conformance.core import registry
from conformance.core.errors import UserError, suggest
from conformance.core.profile_loader import built_in_names
from conformance.core.protocol import Protocol, Role

Rows = Iterator[dict[str, Any]]

COLUMNS = {
    "profiles": ("name", "title"),
    "requirements": ("id", "clause", "level", "text"),
    "faults": ("profile", "name", "requirement"),
    "controls": ("profile", "name", "action"),
    "readings": ("protocol", "id", "choices", "problem"),
}


@dataclass(frozen=True)
class Scope:
    protocols: list[Protocol]
    role: str = ""

    @classmethod
    def named(cls, name: str) -> "Scope":
        name = name.lower()
        if not name:
            return cls(registry.protocols())
        if name in registry.names("protocol"):
            return cls([registry.protocol(name)])
        if name not in built_in_names():
            fix = suggest(name, [*registry.names("protocol"), *built_in_names()])
            raise UserError(f"'{name}' is neither a protocol nor a built-in profile. {fix}")
        protocol, _, role = name.rpartition("-")
        return cls([registry.protocol(protocol)], role)

    def roles(self) -> Iterator[tuple[str, Protocol, Role]]:
        for protocol in self.protocols:
            for role in protocol.roles:
                if self.role in ("", role.name):
                    yield f"{protocol.id}-{role.name}", protocol, role


def profiles(scope: Scope) -> Rows:
    for name, protocol, role in scope.roles():
        title = f"{protocol.title}, with the {role.name} under test"
        yield {"name": name, "protocol": protocol.id, "role": role.name, "title": title}


def requirements(scope: Scope) -> Rows:
    for protocol in scope.protocols:
        for requirement in protocol.requirements:
            if scope.role in ("", requirement.role):
                yield vars(requirement)


def faults(scope: Scope) -> Rows:
    for name, protocol, role in scope.roles():
        for fault in registry.faults(protocol, role):
            yield {"name": fault.name, "profile": name, "requirement": fault.requirement.id}


def controls(scope: Scope) -> Rows:
    for name, _, role in scope.roles():
        for control in role.controls:
            yield {"name": control.name, "profile": name, "action": control.action}


def readings(scope: Scope) -> Rows:
    for protocol in scope.protocols:
        for each in protocol.readings:
            row = {**vars(each), "options": dict(each.options), "choices": "|".join(each.options)}
            yield {"protocol": protocol.id, **row}
