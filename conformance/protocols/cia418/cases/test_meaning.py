"""Whether the values mean what the profile says: scales, the nameplate, and plausibility."""

from conformance.core.cases import for_each, needs, verifies
from conformance.core.errors import NotApplicable, NotRun
from conformance.protocols.cia418 import controls
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import requirements as need
from conformance.protocols.cia418.battery_types import CHEMISTRIES
from conformance.protocols.cia418.entries import Entry
from conformance.protocols.cia418.master import Master
from conformance.protocols.cia418.problems import packed_text

_NAMEPLATE = {
    "battery_type": o.BATTERY_TYPE,
    "capacity_ah": o.CAPACITY,
    "max_charge_current_a": o.MAX_CURRENT,
    "cells": o.CELLS,
}
_TELLING_CELSIUS = 40
_TELLING_PERCENT = 35
_SOC_TOLERANCE = 3


def _undeclared(*keys: str) -> NotRun:
    return NotRun(f"needs a known value: set {', '.join(f'declare.{key}' for key in keys)}")


async def _measured(master: Master, entry: Entry) -> float:
    value = entry.physical(await master.get(entry))
    if value is None:
        raise NotApplicable(f"{entry.address} is marked invalid")
    return value


@verifies(need.NAMEPLATE)
async def test_nameplate(master: Master) -> None:
    """The battery parameters are those of the nameplate."""
    for key, entry in _NAMEPLATE.items():
        found, declared = await master.get(entry), getattr(master.declared, key)
        master.bench.ledger.observed[key] = str(found)
        if declared is not None:
            expected = f"{entry.address} ({entry.name}) to be {declared}, as declared"
            master.bench.check(found == declared, expected, f"it is {found}")
    if missing := [key for key in _NAMEPLATE if getattr(master.declared, key) is None]:
        raise _undeclared(*missing)


@verifies(need.SERIAL_NUMBER)
async def test_serial_number(master: Master) -> None:
    """The serial number is the one on the label."""
    text = packed_text(await master.values(o.SERIAL_NUMBER)).partition(b"\0")[0]
    spelt, declared = text.decode("ascii", "backslashreplace"), master.declared.serial_number
    master.bench.ledger.observed["serial_number"] = spelt
    if declared is None:
        raise _undeclared("serial_number")
    master.bench.check(spelt.strip() == declared.strip(), f"'{declared}'", f"'{spelt}'")


@verifies(need.READINESS)
@needs(controls.BLOCK_CHARGING)
async def test_readiness(master: Master) -> None:
    """The status turns from ready to not ready when charging is blocked."""
    ready = await master.wait_for(o.BATTERY_STATUS, lambda value: bool(value & 1))
    with master.bench.preparing():
        master.bench.check(bool(ready & 1), "a battery that is ready to begin with", "it is not")
    await master.provoke(controls.BLOCK_CHARGING)
    status = await master.wait_for(o.BATTERY_STATUS, lambda value: not value & 1)
    master.bench.check(not status & 1, "bit 0 of 6000h to clear", "it stays set")


async def _expect_temperature(master: Master, celsius: float) -> int:
    slack, scale = master.declared.temperature_tolerance_c, o.TEMPERATURE.scale
    raw = await master.wait_for(o.TEMPERATURE, lambda each: abs(each * scale - celsius) <= slack)
    expected = f"{celsius:g} °C, give or take {slack:g}"
    observed = f"6010h is {o.TEMPERATURE.show(raw)}, or {raw * scale:g} °C"
    master.bench.check(abs(raw * scale - celsius) <= slack, expected, observed)
    return raw


async def _shows_eighths(master: Master, celsius: float) -> bool:
    """Near zero, tenths of a degree, which are the usual mistake, fit the tolerance too."""
    raw = await _expect_temperature(master, celsius)
    slack: float = master.declared.temperature_tolerance_c
    return abs(raw / 10 - celsius) > slack


@verifies(need.TEMPERATURE_SCALE)
async def test_temperature_scale(master: Master) -> None:
    """The temperature reads as a thermometer does."""
    celsius = master.declared.temperature_c
    if celsius is not None and await _shows_eighths(master, celsius):
        return
    if not master.bench.has(controls.SET_TEMPERATURE):
        raise _undeclared("temperature_c, far enough from 0 °C to tell eighths from tenths")
    await master.provoke(controls.SET_TEMPERATURE, celsius=_TELLING_CELSIUS)
    if not await _shows_eighths(master, _TELLING_CELSIUS):
        raise NotRun("tenths of a degree fit too: lower declare.temperature_tolerance_c")


@verifies(need.TEMPERATURE_SPAN)
@needs(controls.SET_TEMPERATURE)
@for_each("celsius", (-40, 85))
async def test_temperature_span(master: Master, celsius: int) -> None:
    """The temperature reaches {celsius} °C."""
    await master.get(o.TEMPERATURE)
    await master.provoke(controls.SET_TEMPERATURE, celsius=celsius)
    await _expect_temperature(master, celsius)


@verifies(need.VOLTAGE_SCALE)
async def test_voltage_scale(master: Master) -> None:
    """The voltage reads as a meter does."""
    volts, declared = await _measured(master, o.VOLTAGE), master.declared
    master.bench.ledger.observed["voltage_v"] = f"{volts:.3f}"
    if declared.voltage_v is None:
        raise _undeclared("voltage_v")
    slack = declared.voltage_tolerance_percent
    holds = abs(volts / declared.voltage_v - 1) * 100 <= slack
    in_millivolts = abs(volts * 1.024 / declared.voltage_v - 1) * 100 <= slack
    observed = f"{volts:.3f} V" + ", as if it counted millivolts" * in_millivolts
    master.bench.check(holds, f"{declared.voltage_v:g} V, give or take {slack:g} %", observed)
    if in_millivolts:
        raise NotRun("millivolts fit too: lower declare.voltage_tolerance_percent")


@verifies(need.SOC_SCALE)
async def test_state_of_charge_scale(master: Master) -> None:
    """The state of charge reads in percent."""
    await master.get(o.BATTERY_SOC)
    await master.provoke(controls.SET_SOC, percent=_TELLING_PERCENT)

    def is_right(percent: int) -> bool:
        return abs(percent - _TELLING_PERCENT) <= _SOC_TOLERANCE

    found = await master.wait_for(o.BATTERY_SOC, is_right)
    if found == o.BATTERY_SOC.invalid:
        raise NotApplicable("6081h is marked invalid")
    master.bench.check(is_right(found), f"6081h near {_TELLING_PERCENT}", f"it is {found}")


@verifies(need.PLAUSIBLE_PARAMETERS)
async def test_parameters_are_plausible(master: Master) -> None:
    for entry in (o.CAPACITY, o.MAX_CURRENT, o.CELLS):
        master.bench.check(await master.get(entry) > 0, f"{entry.name} above 0", "it is 0")


@verifies(need.PLAUSIBLE_VOLTAGE)
async def test_voltage_is_plausible(master: Master) -> None:
    volts, cells = await _measured(master, o.VOLTAGE), await master.get(o.CELLS)
    chemistry = CHEMISTRIES.get(await master.get(o.BATTERY_TYPE) >> 4)
    if chemistry is None or not cells:
        raise NotApplicable("6020h gives no chemistry or no number of cells")
    low, high = chemistry.cell_volts
    expected = f"{low:g} to {high:g} V a cell for {chemistry.name}"
    observed = f"{volts:.3f} V over {cells} cells, or {volts / cells:.3f} V each"
    master.bench.check(low <= volts / cells <= high, expected, observed)


@verifies(need.PLAUSIBLE_CURRENT)
async def test_requested_current_is_plausible(master: Master) -> None:
    amperes, limit = await _measured(master, o.REQUESTED_CURRENT), await master.get(o.MAX_CURRENT)
    master.bench.check(amperes <= limit, f"at most {limit} A", f"{amperes:g} A")


@verifies(need.PLAUSIBLE_CHARGE)
@for_each("entry", need.PLAUSIBLE_CHARGE)
async def test_charge_is_plausible(master: Master, entry: Entry) -> None:
    """{entry.name} is plausible for the capacity."""
    charge, capacity = await _measured(master, entry), await master.get(o.CAPACITY)
    master.bench.check(charge <= 2 * capacity, f"at most {2 * capacity} Ah", f"{charge:g} Ah")
