"""The record types of the three logs (3.5.4.5 and 3.5.7.5)."""

from dataclasses import dataclass
from typing import Literal

from conformance.core.fields import Field, Number
from conformance.core.layout import Layout
from conformance.protocols.swap.fields import vehicle_id, volts, word

_STAMP_SIZE = 4


@dataclass(frozen=True, eq=False)
class LogType:
    name: str
    number: int
    granularity: int
    """Seconds between records; 0 for events."""
    layout: Layout
    one_for_each: Literal["", "cells", "sensors"] = ""

    @property
    def listed_size(self) -> int:
        """The vehicle's table leaves the timestamp out of its sizes."""
        return self.layout.size + (0 if self.name.startswith("VT") else _STAMP_SIZE)

    def __str__(self) -> str:
        return self.name


def _type(
    name: str, granularity: int, *fields: Field, each: Literal["", "cells", "sensors"] = ""
) -> LogType:
    return LogType(name, int(name[2:]), granularity, Layout(*fields), each)


def _deci(name: str, unit: str, *, signed: bool = False) -> Number:
    return Number(name, 2, scale=0.1, unit=unit, signed=signed)


_CODE = Number("code", 2, hexadecimal=True)
_SUSPENSION = (_CODE, word("threshold"), word("breach"))
_CELL = (Number("cell", 1), volts("voltage"))
_SENSOR = (Number("sensor", 1), _deci("temperature", "°C", signed=True))

BATTERY_TYPES = (
    _type("BT1", 1, Number("energy", 2, unit="Wh")),
    _type("BT2", 1, _deci("max_current", "A")),
    _type("BT3", 1, _deci("voltage", "V")),
    _type("BT4", 1, _deci("current", "A")),
    _type("BT5", 1, *_CELL, each="cells"),
    _type("BT6", 1, *_SENSOR, each="sensors"),
    _type("BT7", 1, word("balancing")),
    _type("BT8", 0, *_SUSPENSION),
    _type("BT9", 0, _CODE, vehicle_id()),
    _type("BT10", 900, Number("lock_mode", 1), _deci("temperature", "°C", signed=True)),
)
VEHICLE_TYPES = (
    _type("VT1", 0, *_SUSPENSION),
    _type("VT2", 1, _deci("speed", "km/h")),
    _type("VT3", 10, Number("oc1", 2)),
    _type("VT4", 10, Number("oc2", 2)),
    _type("VT5", 60, Number("oc3", 2)),
    _type("VT6", 60, Number("oc4", 2)),
    _type("VT7", 1, Number("odometer", 4, unit="km")),
    _type("VT8", 1, _deci("current", "A")),
)
CHARGING_TYPES = (
    _type("CT1", 10, word("balancing")),
    _type("CT2", 10, *_CELL, each="cells"),
    _type("CT3", 10, *_SENSOR, each="sensors"),
)
