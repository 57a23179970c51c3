"""What a pytest item says about itself, read from its marks and parameters."""

import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pytest

from conformance.core.controls import Control, Hazard
from conformance.core.requirements import Requirement


@dataclass(frozen=True)
class Plan:
    id: str
    title: str
    verifies: tuple[Requirement, ...] = ()
    observes: tuple[Requirement, ...] = ()
    needs: tuple[Control | Hazard, ...] = ()
    links: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()

    @property
    def requirements(self) -> tuple[Requirement, ...]:
        return tuple(dict.fromkeys(self.verifies + self.observes))


def is_case(item: pytest.Item) -> bool:
    return any(item.get_closest_marker(name) for name in ("verifies", "observes"))


def plan_of(item: pytest.Function, protocol: str, role: str) -> Plan:
    """Keeps only the requirements of the role under test; a case with none is not for this run."""
    parameters = item.callspec.params if hasattr(item, "callspec") else {}

    def marked(name: str) -> tuple[Any, ...]:
        arguments = [each for mark in item.iter_markers(name) for each in mark.args]
        return tuple(_flattened(arguments, list(parameters.values())))

    def own(name: str) -> tuple[Requirement, ...]:
        return tuple(
            each for each in marked(name) if (each.protocol, each.role) == (protocol, role)
        )

    needs, aliases = marked("needs"), marked("known_as")
    return Plan(
        id=f"{item.path.stem.removeprefix('test_')}/{item.name.removeprefix('test_')}",
        title=" ".join([*aliases, _title(item, parameters)]),
        verifies=own("verifies"),
        observes=own("observes"),
        needs=tuple(each for each in needs if isinstance(each, Control)) + marked("hazard"),
        links=tuple(each for each in needs if isinstance(each, str)),
        aliases=aliases,
    )


def _flattened(argument: Any, rows: list[Any]) -> Iterator[Any]:
    if isinstance(argument, Mapping):
        for row in rows:
            if _is_key(row, argument):
                yield from _flattened(argument[row], rows)
    elif isinstance(argument, list | tuple | set | frozenset):
        for each in argument:
            yield from _flattened(each, rows)
    elif argument is not None:
        yield argument


def _is_key(row: Any, mapping: Mapping[Any, Any]) -> bool:
    try:
        return row in mapping
    except TypeError:
        return False


def _title(item: pytest.Function, parameters: Mapping[str, Any]) -> str:
    """The docstring's first line with `{parameter}` filled in, or the function's name in words."""
    if docstring := inspect.getdoc(item.function):
        return docstring.splitlines()[0].format(**parameters).rstrip(".")
    words = item.originalname.removeprefix("test_").replace("_", " ").capitalize()
    return f"{words}: {item.callspec.id}" if parameters else words
