"""Legal devices that differ from the reference ones, and must pass all the same."""

import asyncio
from collections.abc import Callable, Iterator
from itertools import count

from conformance.core.faults import Variant, declared_reading, setting, together, wrapping
from conformance.core.gatt import DEFAULT_MTU, Property
from conformance.protocols.swap.pack import CHARGE_MODE
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_ble.battery import Battery
from conformance.protocols.swap_ble.battery_faults import giving, offering, reporting, without
from conformance.protocols.swap_ble.client import BatteryClient
from conformance.protocols.swap_ble.handheld_faults import (
    Step,
    Values,
    programming,
    reading_only,
    sending,
)

_LEADING_ZERO = c.PRINTED_SERVICE_UUID[:24] + "0" + c.PRINTED_SERVICE_UUID[24:]


def _draining(battery: Battery) -> None:
    reads = count()
    for row in (c.ENERGY, c.STATISTICS):
        reporting(row, "energy", lambda energy: energy - 10 * next(reads))(battery)


def _storing_late(associate: Callable[[Values], None], association: Values) -> None:
    asyncio.get_running_loop().call_later(2.5, associate, association)


async def _read_back(send: Step, battery: BatteryClient, association: bytes) -> None:
    await send(battery, association)
    await battery.read(c.STATISTICS)


async def _in_two_steps(program: Step, battery: BatteryClient, values: Values) -> None:
    await program(battery, values | {"ufd": ""})
    await asyncio.sleep(8)
    await program(battery, values)


def battery_variants() -> Iterator[Variant]:
    for name, uuid in {
        "leading-zero": _LEADING_ZERO,
        "last-digit-f": c.SERVICE_UUID[:-1] + "f",
    }.items():
        yield Variant(f"service-uuid-{name}", setting("service.uuid", uuid), cases="service/uuid")
    yield Variant("no-error-codes", without(c.ERRORS), cases="error-codes|service/uuid")
    yield Variant(
        "stored-error-codes", giving(c.ERRORS, lambda _: b"\x01\x00" * 20), cases="error-"
    )
    yield Variant(
        "default-mtu-only", setting("service.max_mtu", DEFAULT_MTU), cases="mtu|stores|statistics]"
    )
    for name, properties in {
        "both-writes": c.ANY_WRITE,
        "write-command-only": Property.WRITE_WITHOUT_RESPONSE,
    }.items():
        cases = r"properties\[association|stores\[vin"
        yield Variant(name, offering(c.ASSOCIATION, properties), cases=cases)
    yield Variant(
        "zeros-after-values",
        together(*(giving(row, lambda value: value + bytes(2)) for row in c.FORMATTED)),
        cases=r"^values/|stores\[vin",
    )
    yield Variant(
        "stores-after-2.5-s",
        wrapping("service.associate", _storing_late),
        cases="stores|association_at",
    )
    yield Variant("draining", _draining, cases=r"agree\[energy|values/statistics_at|live_value")
    yield Variant(
        "statistics-1-percent-behind",
        reporting(c.STATISTICS, "energy", lambda energy: energy + energy // 100),
        cases=r"agree\[energy",
    )
    yield Variant("above-its-rating", setting("pack.energy", 2490), cases="byte_order")
    yield Variant("in-charge-mode", setting("pack.lock_mode", CHARGE_MODE), cases="mode]")
    yield Variant(
        "never-issued",
        together(setting("pack.vin", "\0" * 17), setting("pack.ufd", "\xff" * 8)),
        cases="vin",
    )
    yield Variant(
        "demands-pairing", profile={"declare": {"pairing": True}}, cases=r"read\[bin|stores\[ufd"
    )
    yield Variant(
        "no-controls",
        profile={"adapter": {"controls": []}},
        cases="^(association/(?!any)|whole_swap)",
    )

    yield declared_reading("byte-order", "big", "whole_swap/whole")
    yield declared_reading("vpv", "6000", "whole_swap/charge_mode")


def handheld_variants() -> Iterator[Variant]:
    yield Variant("single-reads", reading_only(c.VIN, c.ENERGY))
    yield Variant("no-mtu-exchange", setting("mtu", DEFAULT_MTU), cases="swap$")
    yield Variant(
        "blanks-returned-battery",
        programming(CHARGE_MODE, vin="\0" * 17, ufd="\0" * 8),
        cases="swap$",
    )
    yield Variant("zero-after-association", sending(lambda data, _: data + b"\0"), cases="swap$")
    yield Variant("reads-back", wrapping("send", _read_back), cases="swap$")
    yield Variant("ufd-in-a-later-write", wrapping("program", _in_two_steps), cases="swap$")
    for batteries in (1, 5):
        profile = {"declare": {"batteries": batteries}}
        yield Variant(f"{batteries}-a-vehicle", profile=profile, cases="swap$|alone")
    yield Variant(
        "service-uuid-leading-zero",
        profile={"declare": {"service_uuid": _LEADING_ZERO}},
        cases="swap$",
    )
