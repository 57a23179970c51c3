"""The record types of the three logs (3.5.4.5 and 3.5.7.5)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from conformance.core.fields import Field, Number
from conformance.core.layout import Layout
from conformance.protocols.swap.fields import amperes, vehicle_id, volts, word
from conformance.protocols.swap.suspension import BATTERY_CODES, PEER_CODES

STAMP_SIZE = 4
FIRST_MAKERS_TYPE = 101


@dataclass(frozen=True, eq=False)
class LogType:
    name: str
    number: int
    granularity: int
    """Seconds between records; 0 for events."""
    layout: Layout
    one_for_each: Literal["", "cells", "sensors"] = ""
    other_layouts: Mapping[str, Layout] = field(default_factory=dict)
    """By the option of a reading that selects them."""

    @property
    def every_second(self) -> bool:
        return self.granularity == 1

    @property
    def listed_size(self) -> int:
        """The vehicle's table leaves the timestamp out of its sizes."""
        return self.layout.size + (0 if self.name.startswith("VT") else STAMP_SIZE)

    def __str__(self) -> str:
        return self.name


def _type(
    name: str, granularity: int, *fields: Field, each: Literal["", "cells", "sensors"] = ""
) -> LogType:
    return LogType(name, int(name[2:]), granularity, Layout(*fields), each)


def _deci(name: str, unit: str, *, signed: bool = False) -> Number:
    return Number(name, 2, scale=0.1, unit=unit, signed=signed)


def _or_centi(name: str, centi: Number) -> LogType:
    return replace(
        _type(name, 1, _deci(centi.name, centi.unit)), other_layouts={"centi": Layout(centi)}
    )


def _suspension(*ranges: tuple[int, int]) -> tuple[Field, ...]:
    return Number("code", 2, ranges=ranges, hexadecimal=True), word("threshold"), word("breach")


_MISMATCH = Number("code", 2, values={1: "BIN and VIN do not match"})
_LOCK_MODE = Number("lock_mode", 1, values={0: "charge", 1: "drive"})
_CELL = (Number("cell", 1), volts("voltage"))
_SENSOR = (Number("sensor", 1), _deci("temperature", "°C", signed=True))

BATTERY_TYPES = (
    _type("BT1", 1, Number("energy", 2, unit="Wh")),
    _or_centi("BT2", amperes("max_current")),
    _or_centi("BT3", volts("voltage")),
    _or_centi("BT4", amperes("current")),
    _type("BT5", 1, *_CELL, each="cells"),
    _type("BT6", 1, *_SENSOR, each="sensors"),
    _type("BT7", 1, word("balancing")),
    _type("BT8", 0, *_suspension(*BATTERY_CODES)),
    _type("BT9", 0, _MISMATCH, vehicle_id()),
    _type("BT10", 900, _LOCK_MODE, _deci("temperature", "°C", signed=True)),
)
VEHICLE_TYPES = (
    _type("VT1", 0, *_suspension(*PEER_CODES)),
    _type("VT2", 1, _deci("speed", "km/h")),
    _type("VT3", 10, Number("oc1", 2)),
    _type("VT4", 10, Number("oc2", 2)),
    _type("VT5", 60, Number("oc3", 2)),
    _type("VT6", 60, Number("oc4", 2)),
    replace(
        _type("VT7", 1, Number("odometer", 4, unit="km")),
        other_layouts={"2-bytes": Layout(Number("odometer", 2, unit="km"))},
    ),
    _or_centi("VT8", amperes("current")),
)
CHARGING_TYPES = (
    _type("CT1", 10, word("balancing")),
    _type("CT2", 10, *_CELL, each="cells"),
    _type("CT3", 10, *_SENSOR, each="sensors"),
)
MAKERS_EXAMPLE = _type("BT101", 10, _deci("voltage", "V"), _deci("current", "A"))
"""The example of 5.3, which the reference battery offers as a type of its maker."""
