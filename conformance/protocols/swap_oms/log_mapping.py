"""Where each value of a battery's logs goes in the notifications to the OMS."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from conformance.core.fields import Number
from conformance.j1939.events import Received
from conformance.protocols.swap.log_types import (
    BATTERY_TYPES,
    CHARGING_TYPES,
    VEHICLE_TYPES,
    LogType,
)
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms.bodies import Values

KILO = 0.001
_TYPES = {m.BBBD: BATTERY_TYPES, m.BRVD: VEHICLE_TYPES, m.BCAD: CHARGING_TYPES}
_LOG_TYPES = {each.name: each for types in _TYPES.values() for each in types}


@dataclass(frozen=True, eq=False)
class Route:
    source: str
    """A one-time message, or a record type."""
    operation: op.Operation
    lists: tuple[str, ...]
    """The nested lists that lead to the object with the record's time."""
    keys: dict[str, str | tuple[str, float]]
    """By field on CAN: its key, with a factor where the draft gives JSON a unit of its own."""
    items: str = ""
    """A list within that object, with an entry for each cell or sensor."""

    @property
    def time_key(self) -> str:
        return {op.CHARGE_RECORDS: "ts", op.CHARGE_SUMMARY: ""}.get(self.operation, "datats")

    def converted(self, fields: Values, *, as_logged: bool = False) -> Values:
        """`as_logged`: a quantity without a unit in JSON keeps the whole number of the log."""
        kind, values = _LOG_TYPES.get(self.source), {}
        for name, target in self.keys.items():
            if name not in fields:
                continue
            field = kind.layout.fields[name] if kind else None
            if isinstance(target, tuple):
                values[target[0]] = round(fields[name] * target[1], 6)
            elif as_logged and isinstance(field, Number):
                values[target] = round(fields[name] / field.scale)
            else:
                values[target] = fields[name]
        return values

    def __str__(self) -> str:
        return self.source


_ENERGY = ("availableenergy", KILO)
_CELL: dict[str, Any] = {"cell": "cellid", "voltage": "cellvoltage"}
_SENSOR: dict[str, Any] = {"sensor": "tempsensorid", "temperature": "temperature"}
_BALANCING: dict[str, Any] = {"balancing": "balancingcurrentstatus"}
_BATTERY, _VEHICLE, _CHARGE = op.BATTERY_RECORDS, op.VEHICLE_RECORDS, op.CHARGE_RECORDS

# fmt: off
ROUTES = {each.source: each for each in (
    Route("BBDO", op.BATTERY_SUMMARY, ("botdlist",), {
        "mode": "batterymode", "version": "drivingprotocolversion", "bin": "bin", "vin": "vin",
        "cells": "numofcells", "sensors": "numoftemperaturesensors", "energy": _ENERGY,
        "firmware": "bmsfwverdri"}),
    Route("BT1", _BATTERY, ("bpdlist",), {"energy": _ENERGY}),
    Route("BT2", _BATTERY, ("bpdlist",), {"max_current": "maxcurrent"}),
    Route("BT3", _BATTERY, ("bpdlist",), {"voltage": "batteryinstvolt"}),
    Route("BT4", _BATTERY, ("bpdlist",), {"current": "batteryinstcurrent"}),
    Route("BT5", _BATTERY, ("bpdlist",), _CELL, "cellvoltage"),
    Route("BT6", _BATTERY, ("bpdlist",), _SENSOR, "temperaturelist"),
    Route("BT7", _BATTERY, ("bpdlist",), _BALANCING),
    Route("BT8", _BATTERY, ("suspreasonlist",), {
        "code": "errorcode", "threshold": "thresholdvalue", "breach": "breachvalue"}),
    Route("BT9", _BATTERY, ("vinbinmismatchlist",), {"code": "errorcode", "vin": "vin"}),
    Route("BT10", _BATTERY, ("batambtemplist",), {
        "lock_mode": "locksmartmode", "temperature": "batteryambienttemperature"}),
    Route("BRVO", op.VEHICLE_SUMMARY, ("votdlist",), {
        "vin": "vin", "resistance": "powerpatheffres", "odometer": "odometer",
        "firmware": "vcufwver"}),
    Route("VT2", _VEHICLE, ("vpdlist", "somrList"), {"speed": ("speedometerreading", 100)}),
    Route("VT3", _VEHICLE, ("vpdlist", "vsd1List"), {"oc1": "oc1"}),
    Route("VT4", _VEHICLE, ("vpdlist", "vsd1List"), {"oc2": "oc2"}),
    Route("VT5", _VEHICLE, ("vpdlist", "vsd2List"), {"oc3": "oc3"}),
    Route("VT6", _VEHICLE, ("vpdlist", "vsd2List"), {"oc4": "oc4"}),
    Route("VT7", _VEHICLE, ("vpdlist", "somrList"), {"odometer": "odometer"}),
    Route("VT8", _VEHICLE, ("vpdlist", "vehcontrollerctList"), {"current": "vehcontrollerct"}),
    Route("BCOD", op.CHARGE_SUMMARY, (), {
        "bin": "bin", "cells": "numberofcells", "sensors": "numberoftempsensors",
        "start_soc": "startsoc", "end_soc": "endsoc", "energy": ("chargingenergy", KILO),
        "duration": "chargingdurationinseconds", "charges": "charginglifecyclenumber",
        "firmware": "bmsfwver", "charger_firmware": "chargerfwver"}),
    Route("CT1", _CHARGE, ("cpdlist",), _BALANCING),
    Route("CT2", _CHARGE, ("cpdlist",), _CELL, "cellvoltage"),
    Route("CT3", _CHARGE, ("cpdlist",), _SENSOR, "temperaturelist"),
)}
# fmt: on


class Logged(NamedTuple):
    route: Route
    time: datetime
    fields: Values
    event: Received


def logged(events: Iterable[Received]) -> Iterator[Logged]:
    """The log records among a battery's messages, each once, that have a place in JSON."""
    seen = set()
    for event in events:
        if (event.name, event.data) in seen or event.is_terminator or not event.readable:
            continue
        seen.add((event.name, event.data))
        source, fields = event.name, dict(event.fields)
        if kind := _type_of(event):
            source, fields = kind.name, dict(kind.layout.decode(event.record, event.order))
        if source in ROUTES and isinstance(event.timestamp, datetime):
            yield Logged(ROUTES[source], event.timestamp, fields, event)


def _type_of(event: Received) -> LogType | None:
    types = _TYPES.get(event.message, ())
    return next((each for each in types if each.number == event.fields.get("type")), None)


def place(document: Values, record: Logged, values: Values) -> None:
    """Add a record's converted values to the body of its notification."""
    route, holder = record.route, document
    for name in route.lists[:-1]:
        holder = holder.setdefault(name, [{}])[0]
    if route.lists:
        entries = holder.setdefault(route.lists[-1], [])
        at_that_time = (each for each in entries if each[route.time_key] == record.time)
        if (found := next(at_that_time, None)) is None:
            entries.append(found := {route.time_key: record.time})
        holder = found
    if route.items:
        holder.setdefault(route.items, []).append(values)
    else:
        holder.update(values)


def candidates(documents: Iterable[Values], route: Route, time: datetime) -> list[Values]:
    """The objects of these bodies in which a record of this time would stand."""
    found = list(documents)
    for name in route.lists:
        found = [entry for each in found for entry in each.get(name, ())]
    if route.time_key:
        found = [each for each in found if each.get(route.time_key) == time]
    return [item for each in found for item in each.get(route.items, ())] if route.items else found
