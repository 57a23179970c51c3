"""Where each value of a battery's logs goes in the notifications to the OMS."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from conformance.core.fields import Number
from conformance.core.layout import Layout
from conformance.j1939.events import Received
from conformance.protocols.swap_charging.decoder import LogRecord
from conformance.protocols.swap_charging.flow import (
    BATTERY_LOG,
    CHARGING_LOG,
    VEHICLE_LOG,
    Exchange,
)
from conformance.protocols.swap_charging.log_records import LogEntry
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms.bodies import Values

KILO = 0.001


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

    def converted(self, fields: Values, logged_in: Layout | None = None) -> Values:
        """With `logged_in`, a quantity without a unit in JSON keeps the log's whole number."""
        values = {}
        for name, target in self.keys.items():
            if name not in fields:
                continue
            field = logged_in.fields[name] if logged_in else None
            if isinstance(target, tuple):
                values[target[0]] = round(fields[name] * target[1], 6)
            elif isinstance(field, Number):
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
    layout: Layout | None = None
    """Of a typed record."""


def summaries(messages: Iterable[Received]) -> Iterator[Logged]:
    """The one-time records among a battery's messages, each once."""
    for event in {(each.name, each.data): each for each in messages}.values():
        if event.name in ROUTES and isinstance(event.fields.get("timestamp"), datetime):
            yield Logged(ROUTES[event.name], event.timestamp, dict(event.fields))


def typed_records(log: Exchange, entries: Iterable[LogEntry]) -> Iterator[Logged]:
    """Those that have a place in JSON, each once."""
    routes = {each.number: ROUTES.get(each.name) for each in log.kinds}
    for entry in dict.fromkeys(entries):
        if (route := routes.get(entry.number)) and isinstance(entry.stamp, datetime):
            yield Logged(route, entry.stamp, dict(entry.values), entry.layout)


def records_in(messages: Sequence[Received]) -> Iterator[Logged]:
    """Every record among the messages that `ChargingDecoder` made."""
    yield from summaries(messages)
    for log in (BATTERY_LOG, VEHICLE_LOG, CHARGING_LOG):
        own = (e for e in messages if isinstance(e, LogRecord) and e.message is log.records[1])
        yield from typed_records(log, (each.entry for each in own if each.entry))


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
