"""Changes to a reference device: faults that must be caught, and variants that must not."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from conformance.core.readings import Readings
from conformance.core.requirements import Requirement

Plant = Callable[[Any], object]
"""Changes a reference device after it is built and before it starts."""


@dataclass(frozen=True)
class Fault:
    name: str
    requirement: Requirement
    plant: Plant
    profile: Mapping[str, Any] = field(default_factory=dict)
    """Merged into the built-in profile."""


@dataclass(frozen=True)
class Variant:
    """Another reading, the edge of a tolerance, or an option left out."""

    name: str
    plant: Plant = lambda device: None
    profile: Mapping[str, Any] = field(default_factory=dict)
    """Merged into the built-in profile."""
    cases: str = ""
    """A regular expression for the ids of the cases that it can affect; empty for all."""


def declared_reading(reading: str, option: str, cases: str = "") -> Variant:
    return Variant(f"{reading}={option}", profile={"readings": {reading: option}}, cases=cases)


def undeclared_reading(reading: str, option: str, cases: str = "") -> Variant:
    """Only the device's `readings` change: the tester, whose profile is silent, must find out."""
    return Variant(
        f"{reading}={option}", setting("readings", Readings({reading: option})), {}, cases
    )


def setting(name: str, value: Any) -> Plant:
    """Replace an attribute of the device. The name may be dotted."""

    def plant(device: Any) -> None:
        owner, attribute = _resolve(device, name)
        setattr(owner, attribute, value)

    return plant


def wrapping(name: str, wrapper: Callable[..., Any]) -> Plant:
    """Replace a method of the device by `wrapper(original, *arguments)`."""

    def plant(device: Any) -> None:
        owner, attribute = _resolve(device, name)
        setattr(owner, attribute, partial(wrapper, getattr(owner, attribute)))

    return plant


def together(*plants: Plant) -> Plant:
    return lambda device: [plant(device) for plant in plants]


def _resolve(device: Any, name: str) -> tuple[Any, str]:
    *path, attribute = name.split(".")
    for step in path:
        device = getattr(device, step)
    # A misspelt name would otherwise plant nothing, and a variant would pass for no reason.
    getattr(device, attribute)
    return device, attribute
