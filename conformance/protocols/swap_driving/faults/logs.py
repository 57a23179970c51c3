"""Planted faults in the lock-smart mode, and in what the battery logs of a drive."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from conformance.core.faults import Fault, Plant, wrapping
from conformance.protocols.swap.pack import DRIVE_MODE, SLAVE
from conformance.protocols.swap.plants import always
from conformance.protocols.swap_driving import requirements as need
from conformance.protocols.swap_driving.lock_smart import LockSmartBattery
from conformance.protocols.swap_driving.recorder import VEHICLE_RECORDS

_RECORDER = "driving.recorder"


def log_faults() -> Iterator[Fault]:
    for numbers in VEHICLE_RECORDS.values():
        for name, number in numbers.items():
            # As when a value is copied from the bus without its change of unit.
            wrong = _scaling("vehicle_log", number, name)
            yield Fault(f"logs-a-tenth-of-{name}", need.LOGS_VEHICLE_DATA[name], wrong)
    for name, requirement, plant in (
        ("drives-in-charge-mode", need.OBEYS_MODE, always("driving.answers_start", True)),
        ("keeps-address-through-swap", need.FORGETS_ADDRESS, always("forget_address", None)),
        ("logs-master-as-slave", need.LOGS_START, always(f"{_RECORDER}.logged_mode", SLAVE)),
        ("logs-a-tenth-of-energy", need.LOGS_OWN_STATE, _scaling("battery_log", 1, "energy")),
        ("logs-no-own-state", need.LOGS_OWN_STATE, _omitting("second")),
        ("logs-no-vehicle-start", need.LOGS_VEHICLE_START, _omitting("vehicle_start")),
        ("logs-first-speed-for-ever", need.LOGS_VEHICLE_DATA["speed"], _repeating_first_speed),
        ("logs-no-vehicle-stop", need.LOGS_VEHICLE_STOP, _omitting("vehicle_suspension")),
        ("logs-no-own-stop", need.LOGS_OWN_STOP, _omitting("own_suspension")),
        ("logs-no-wrong-vin", need.LOGS_WRONG_VIN, _omitting("wrong_vin")),
        ("slave-logs-the-vehicle", need.SLAVE_LOGS_NO_VEHICLE, _logging_speed_in_any_role),
        ("forgets-it-was-master", need.KEEPS_MASTER_FLAG, _overwriting_its_role),
        ("logs-no-ambient", need.LOGS_AMBIENT, _omitting("ambient")),
        ("logs-ambient-only-in-drive-mode", need.LOGS_AMBIENT, _resting_in_charge_mode),
    ):
        yield Fault(name, requirement, plant)


def _omitting(entry: str) -> Plant:
    return always(f"{_RECORDER}.{entry}", None)


def _scaling(log: str, wrong_type: int, name: str) -> Plant:
    def add(usual: Callable[..., None], number: int, stamp: Any, *items: Mapping[str, Any]) -> None:
        if number == wrong_type:
            items = tuple({name: each[name] / 10} for each in items)
        usual(number, stamp, *items)

    return wrapping(f"pack.{log}.add", add)


def _repeating_first_speed(battery: LockSmartBattery) -> None:
    def add(usual: Callable[..., None], number: int, stamp: Any, *items: Any) -> None:
        earlier = battery.pack.vehicle_log.records[number] if number == 2 else {}
        usual(number, stamp, *next(iter(earlier.values()), items))

    wrapping("pack.vehicle_log.add", add)(battery)


def _logging_speed_in_any_role(battery: LockSmartBattery) -> None:
    def second(usual: Callable[[float], None], current: float) -> None:
        usual(current)
        battery.pack.vehicle_log.add(2, battery.pack.time(), {"speed": 23})

    wrapping(f"{_RECORDER}.second", second)(battery)


def _resting_in_charge_mode(battery: LockSmartBattery) -> None:
    def ambient(usual: Callable[[], None]) -> None:
        if battery.pack.lock_mode == DRIVE_MODE:
            usual()

    wrapping(f"{_RECORDER}.ambient", ambient)(battery)


def _overwriting_its_role(battery: LockSmartBattery) -> None:
    def start(usual: Callable[..., None], version: str, *, is_master: bool) -> None:
        battery.pack.battery_log.one_time.clear()
        usual(version, is_master=is_master)

    wrapping(f"{_RECORDER}.start", start)(battery)
