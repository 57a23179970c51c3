"""Planted faults of the battery: at least one for each requirement that is judged."""

from collections.abc import Callable, Iterator
from typing import Any

from conformance.core.faults import Fault, Plant, setting, together, wrapping
from conformance.core.gatt import AttError, Property, Refused
from conformance.protocols.swap.identifiers import EXAMPLE_BIN, EXAMPLE_VIN
from conformance.protocols.swap.pack import DRIVE_MODE
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_ble import requirements as r
from conformance.protocols.swap_ble.battery import Battery

_OTHER_BIN = EXAMPLE_BIN[:15] + "FFF03"
_STORED_AS = {"mode": "lock_mode"}


def offering(row: c.Row, properties: Property) -> Plant:
    return lambda battery: battery.service.properties.update({row: properties})


def without(row: c.Row) -> Plant:
    return lambda battery: battery.service.properties.pop(row)


def giving(row: c.Row, change: Callable[[bytes], bytes]) -> Plant:
    def value_of(original: Callable[[c.Row], bytes], asked: c.Row) -> bytes:
        return change(original(asked)) if asked is row else original(asked)

    return wrapping("service.value_of", value_of)


def reporting(row: c.Row, name: str, change: Callable[[Any], Any]) -> Plant:
    def fields_of(original: Callable[[c.Row], dict[str, Any]], asked: c.Row) -> dict[str, Any]:
        fields = original(asked)
        return fields | {name: change(fields[name])} if asked is row else fields

    return wrapping("service.fields_of", fields_of)


def _always(value: Any) -> Callable[[Any], Any]:
    return lambda held: value


def _refuse(value: bytes) -> bytes:
    raise Refused(AttError.READ_NOT_PERMITTED)


def _taking_writes(row: c.Row, *, confirms: bool) -> Plant:
    """Without `confirms`, only a write without response gets through."""

    def plant(battery: Battery) -> None:
        def take(original: Callable[..., None], to: c.Row, data: bytes, response: bool) -> None:
            if to is not row or (response and not confirms):
                original(to, data, response)
            elif row in c.SINGLES:
                setattr(
                    battery.pack, _STORED_AS.get(row.name, row.name), *row.decode(data).values()
                )

        wrapping("service.take", take)(battery)

    return plant


def _storing(change: Callable[[dict[str, Any], dict[str, Any]], dict[str, Any]]) -> Plant:
    """`change` gets what was written and what is held, and gives what is stored instead."""

    def plant(battery: Battery) -> None:
        def associate(original: Callable[..., None], written: dict[str, Any]) -> None:
            original(written | change(written, battery.service.fields_of(c.ASSOCIATION)))

        wrapping("service.associate", associate)(battery)

    return plant


def _keeping(name: str) -> Plant:
    return _storing(lambda written, held: {name: held[name]})


def _fill_up(original: Callable[..., None], row: c.Row, data: bytes, response: bool) -> None:
    original(row, data.ljust(row.size, b"0"), response)


def _any_mode(original: Callable[..., None], row: c.Row, data: bytes, response: bool) -> None:
    original(row, bytes([min(data[0], DRIVE_MODE)]) + data[1:], response)


def _forget_at_power_off(battery: Battery) -> None:
    delivered = battery.service.fields_of(c.ASSOCIATION)

    async def stop(original: Callable[[], Any]) -> None:
        await original()
        battery.service.associate(delivered)

    wrapping("stop", stop)(battery)


def _table_faults() -> Iterator[Fault]:
    for row, requirement in r.PRESENT.items():
        yield Fault(f"{row}-missing", requirement, without(row))
    for row, requirement in r.PROPERTIES.items():
        yield Fault(f"{row}-notifies", requirement, offering(row, row.properties | Property.NOTIFY))
    both_ways = Property.READ | Property.WRITE
    for row in (c.VIN, c.ASSOCIATION):
        yield Fault(f"{row}-declares-read-and-write", r.PROPERTIES[row], offering(row, both_ways))
    for row in c.READ_ONLY:
        yield Fault(f"{row}-refuses-reads", r.READABLE[row], giving(row, _refuse))
        yield Fault(f"{row}-takes-writes", r.READ_ONLY[row], _taking_writes(row, confirms=True))
    for row in (c.BIN, c.VIN, c.MODE):
        yield Fault(f"{row}-takes-commands", r.READ_ONLY[row], _taking_writes(row, confirms=False))
    for row, requirement in r.LENGTH.items():
        yield Fault(f"{row}-too-short", requirement, giving(row, lambda value: value[:-1]))
    for row in (c.BIN, c.VIN):
        yield Fault(f"{row}-too-long", r.LENGTH[row], giving(row, lambda value: value + b"7"))
    for each, requirement in r.FIELD_CHECKS.items():
        illegal = reporting(each.row, each.field.name, _always(each.check.counterexample))
        yield Fault(f"{str(each).replace('.', '-')}-wrong", requirement, illegal)
    for row, requirement in r.LITTLE_ENDIAN.items():
        yield Fault(f"{row}-big-endian", requirement, giving(row, lambda v: v[1::-1] + v[2:]))
    stale: dict[c.Row, Callable[[Any], Any]] = {
        c.ENERGY: lambda energy: energy + 25,
        c.BIN: _always(_OTHER_BIN),
        c.VIN: lambda vin: vin[:-1] + "9",
        c.MODE: lambda mode: 1 - mode,
    }
    for row, change in stale.items():
        yield Fault(
            f"statistics-{row}-differs", r.AGREES[row], reporting(c.STATISTICS, row.name, change)
        )


def _greeting_with(**instead: str) -> Plant:
    return wrapping("can.charging.hello", lambda hello: {**hello(), **instead})


def _clear_logs_on_return(battery: Battery) -> None:
    def associate(original: Callable[..., None], association: dict[str, Any]) -> None:
        original(association)
        battery.pack.battery_log.clear()

    wrapping("service.associate", associate)(battery)


def _show_only_written_mode(battery: Battery) -> None:
    written = [battery.pack.lock_mode]

    def associate(original: Callable[..., None], association: dict[str, Any]) -> None:
        written.append(association["mode"])
        original(association)

    wrapping("service.associate", associate)(battery)
    for row in (c.MODE, c.STATISTICS):
        reporting(row, "mode", lambda mode: written[-1])(battery)


def _swap_faults() -> Iterator[Fault]:
    yield Fault(
        "drives-in-charge-mode", r.MODE_SELECTS, setting("can.driving.answers_start", lambda: True)
    )
    yield Fault("never-drives", r.MODE_SELECTS, setting("can.driving.answers_start", lambda: False))
    yield Fault(
        "keeps-address", r.FORGETS_ADDRESS, setting("can.driving.forget_address", lambda: None)
    )
    for name, requirement, accepts in (
        ("knows-only-its-first-vehicle", r.OWN_VEHICLE, lambda vin: vin == EXAMPLE_VIN),
        ("drives-any-vehicle", r.OTHER_VEHICLE, lambda vin: True),
    ):
        yield Fault(name, requirement, setting("can.driving.is_my_vehicle", accepts))
    in_percent = [reporting(row, "energy", _always(41)) for row in (c.ENERGY, c.STATISTICS)]
    yield Fault("energy-in-percent", r.SAME_ENERGY, together(*in_percent))
    yield Fault("other-bin-for-charger", r.SAME_BIN, _greeting_with(bin=_OTHER_BIN))
    yield Fault("old-ufd-for-charger", r.SAME_UFD, _greeting_with(ufd="UFD00042"))
    yield Fault("association-clears-log", r.KEEPS_LOG, _clear_logs_on_return)
    yield Fault("hides-chargers-mode-change", r.SHOWS_DRIVE_MODE, _show_only_written_mode)


def faults() -> Iterator[Fault]:
    yield Fault("wrong-service-uuid", r.SERVICE, setting("service.uuid", "b" + c.SERVICE_UUID[1:]))
    yield from _table_faults()
    yield from _swap_faults()
    yield Fault(
        "association-answers-reads",
        r.WRITE_ONLY,
        wrapping("service.value_of", lambda value_of, row: b"" if row.writable else value_of(row)),
    )
    yield Fault("other-bin-than-label", r.OWN_BIN, setting("pack.bin", _OTHER_BIN))
    yield Fault("no-long-reads", r.LONG_READ, setting("service.long_reads", False))
    yield Fault("no-long-writes", r.LONG_WRITE, setting("service.long_writes", False))
    for name, requirement in r.STORES.items():
        yield Fault(f"keeps-old-{name}", requirement, _keeping(name))
    yield Fault(
        "keeps-last-character-of-vin",
        r.STORES["vin"],
        _storing(lambda written, held: {"vin": written["vin"][:-1] + held["vin"][-1]}),
    )
    yield Fault(
        "stores-ufd-in-capitals",
        r.LEGAL_VALUES,
        _storing(lambda written, held: {"ufd": written["ufd"].upper()}),
    )
    yield Fault("takes-short-association", r.MALFORMED, wrapping("service.take", _fill_up))
    yield Fault("takes-unknown-mode", r.MALFORMED, wrapping("service.take", _any_mode))
    yield Fault("forgets-association", r.PERSISTS, _forget_at_power_off)
