"""Planted faults of the handheld: at least one for each requirement that is judged."""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from typing import Any

from conformance.core.faults import Fault, Plant, setting, wrapping
from conformance.core.gatt import WRITE_OVERHEAD, Refused, Unreachable
from conformance.protocols.swap.pack import CHARGE_MODE, DRIVE_MODE
from conformance.protocols.swap.place_identifiers import place_faults
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_ble import requirements as r
from conformance.protocols.swap_ble.battery_tester import BYSTANDER_ADDRESS, ISSUED_ADDRESS
from conformance.protocols.swap_ble.client import BatteryClient
from conformance.protocols.swap_ble.handheld import Handheld, Task

Values = dict[str, Any]
Step = Callable[..., Awaitable[Any]]


def reading_only(*rows: c.Row) -> Plant:
    async def inspect(battery: BatteryClient) -> Values:
        return {row.name: row.decode(await battery.read(row)).get(row.name) for row in rows}

    return setting("inspect", inspect)


def programming(mode: int, /, **instead: Any) -> Plant:
    """Changes the associations that set this mode."""

    async def program(original: Step, battery: BatteryClient, values: Values) -> None:
        await original(battery, values | instead if values["mode"] == mode else values)

    return wrapping("program", program)


def sending(change: Callable[[bytes, BatteryClient], bytes]) -> Plant:
    return wrapping("send", lambda send, battery, data: send(battery, change(data, battery)))


def _what_fits(data: bytes, battery: BatteryClient) -> bytes:
    return data[: (battery.connection.mtu or 0) - WRITE_OVERHEAD]


def _write_then_read(handheld: Handheld) -> None:
    async def take_back(battery: BatteryClient) -> None:
        await handheld.program(battery, {"mode": CHARGE_MODE})
        await handheld.inspect(battery)

    setting("take_back", take_back)(handheld)


def _first_vin_for_ever(handheld: Handheld) -> None:
    vins: list[str] = []

    async def issue(original: Step, battery: BatteryClient) -> None:
        vins.append(handheld.vin)
        handheld.vin = vins[0]
        await original(battery)

    wrapping("issue", issue)(handheld)


async def _skip_second_issue(original: Step, address: str, task: Task) -> None:
    async def look(battery: BatteryClient) -> None:
        await battery.read(c.BIN)

    await original(address, look if address == ISSUED_ADDRESS.format(2) else task)


async def _nearest_battery(original: Step, address: str, task: Task) -> None:
    try:
        await original(BYSTANDER_ADDRESS, task)
    except Unreachable:
        await original(address, task)


async def _write_mode_too(original: Step, battery: BatteryClient, data: bytes) -> None:
    with suppress(Refused):
        await battery.write(c.MODE, data[:1])
    await original(battery, data)


async def _demand_error_codes(original: Step, battery: BatteryClient) -> Any:
    await battery.read(c.ERRORS)
    return await original(battery)


async def _no_write_on_return(original: Step, battery: BatteryClient, values: Values) -> None:
    if values["mode"] != CHARGE_MODE:
        await original(battery, values)


def faults() -> Iterator[Fault]:
    yield from place_faults(r.PLACES)
    yield Fault("takes-nearest-battery", r.SCANNED_ONLY, wrapping("serve", _nearest_battery))
    yield Fault("skips-energy", r.READS[c.ENERGY], reading_only(c.VIN))
    yield Fault("skips-vin", r.READS[c.VIN], reading_only(c.ENERGY))
    yield Fault("writes-before-reading", r.READS_FIRST, _write_then_read)
    yield Fault("leaves-drive-mode", r.SETS_CHARGE_MODE, programming(CHARGE_MODE, mode=DRIVE_MODE))
    yield Fault("sets-no-mode", r.SETS_CHARGE_MODE, wrapping("program", _no_write_on_return))
    yield Fault("wrong-vin", r.PROGRAMS_VIN, programming(DRIVE_MODE, vin="MC4FRMRA1P3000778"))
    yield Fault("vin-of-earlier-swap", r.PROGRAMS_VIN, _first_vin_for_ever)
    yield Fault("skips-second-battery", r.PROGRAMS_VIN, wrapping("serve", _skip_second_issue))
    yield Fault(
        "issues-in-charge-mode", r.SETS_DRIVE_MODE, programming(DRIVE_MODE, mode=CHARGE_MODE)
    )
    yield Fault("empty-ufd", r.PROGRAMS_UFD, programming(DRIVE_MODE, ufd="\0" * 8))
    yield Fault("ufd-with-hyphen", r.UFD_ALPHANUMERIC, programming(DRIVE_MODE, ufd="UFD-0001"))
    yield Fault("same-ufd-every-time", r.UFD_UNIQUE, setting("next_ufd", lambda: "UFD00001"))
    yield Fault("association-without-ufd", r.WRITTEN_LENGTH, sending(lambda data, _: data[:18]))
    yield Fault("writes-to-mode", r.WRITES_ONLY_ASSOCIATION, wrapping("send", _write_mode_too))
    yield Fault("no-long-writes", r.AT_DEFAULT_MTU, sending(_what_fits))
    yield Fault(
        "demands-error-codes", r.WITHOUT_ERROR_CODES, wrapping("inspect", _demand_error_codes)
    )
