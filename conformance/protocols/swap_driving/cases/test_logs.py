"""Drive the battery with known values, then charge it: it must hand over what was driven."""

import asyncio
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import groupby, pairwise
from typing import Any

from conformance.core.bench import Bench, Charged
from conformance.core.cases import hazard, needs, observes, verifies
from conformance.core.controls import Hazard
from conformance.core.errors import Inconclusive, NotRun
from conformance.core.requirements import Requirement
from conformance.core.timing import Clock
from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.swap.pack import CHARGE_MODE, DRIVE_MODE, MASTER, SLAVE
from conformance.protocols.swap_charging.readings import LOG_UNITS
from conformance.protocols.swap_driving import codes, controls
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need
from conformance.protocols.swap_driving.cases.causes import other_vin
from conformance.protocols.swap_driving.cases.handover import (
    GRANULARITY,
    Handover,
    empty_the_logs,
    enter_mode,
    hand_over,
)
from conformance.protocols.swap_driving.cases.steps import WATCH, answer_wrongly
from conformance.protocols.swap_driving.recorder import AMBIENT_PERIOD, VEHICLE_RECORDS
from conformance.protocols.swap_driving.vehicle_tester import VehicleTester

pytestmark = [needs(controls.CHARGE_MODE), hazard(Hazard.WRITE_SETTINGS)]

# Speed, odometer, and amperes above the bench's load. Together they outlast VDL's period.
_LEGS = ((17, 50_042, 0.4), (42, 50_043, 1.2), (29, 50_045, 0.8))
_LEG_TIME = 22.0
_SHORT_DRIVE = 7.0
_DRIFT = 0.05


@contextmanager
def _judging(bench: Bench, requirement: Requirement) -> Iterator[None]:
    """One wrong record type does not keep the others from being judged."""
    with suppress(Charged), bench.judging(requirement):
        yield


async def _drive_the_legs(vehicle: VehicleTester) -> None:
    role, load = vehicle.role, vehicle.bench.declared.load_current
    for number, (speed, odometer, current) in enumerate(_LEGS):
        role.speed, role.odometer, role.current = speed, odometer, round(load + current, 1)
        role.open_commands = {f"oc{each}": 1000 * each + 10 * (number + 1) for each in range(1, 5)}
        await vehicle.run_until_driving()
        vehicle.bench.step(f"Drive at {speed} km/h for {_LEG_TIME:g} s")
        await asyncio.sleep(_LEG_TIME)
    with vehicle.bench.preparing():
        await vehicle.expect(m.BEV, since=vehicle.bench.now)
    vehicle.suspend(codes.SWITCHED_OFF)
    await vehicle.run_until(m.VST)
    await asyncio.sleep(WATCH)


async def _drive_briefly(vehicle: VehicleTester) -> None:
    await vehicle.run_until_driving()
    await asyncio.sleep(_SHORT_DRIVE)


@observes(
    need.LOGS_START,
    need.LOGS_OWN_STATE,
    need.LOGS_VEHICLE_START,
    need.LOGS_VEHICLE_STOP,
    list(need.LOGS_VEHICLE_DATA.values()),
)
async def test_hands_over_what_was_driven(bench: Bench, vehicle: VehicleTester) -> None:
    await empty_the_logs(vehicle)
    await _drive_the_legs(vehicle)
    driven = {
        message: [each for each in vehicle.heard(message) if each.readable]
        for message in m.TABLE.messages
    }
    logs = await hand_over(vehicle)
    with _judging(bench, need.LOGS_START):
        own = {"bin": driven[m.BHM][0].bin, "firmware": driven[m.BHM][0].firmware}
        agreed = {"mode": MASTER, "version": driven[m.BPC][0].version, "vin": vehicle.role.vin}
        start = _expect_record(bench, "BBDO", logs.battery.one_time, own | agreed)
        _check_energy(bench, start["energy"], driven[m.BEV])
    with _judging(bench, need.LOGS_OWN_STATE):
        _check_own_state(bench, logs, driven[m.BEV])
    with _judging(bench, need.LOGS_VEHICLE_START):
        started_with = {**driven[m.VHM][0].fields, **driven[m.VPE][0].fields}
        _expect_record(bench, "BRVO", logs.vehicle.one_time, started_with)
    with _judging(bench, need.LOGS_VEHICLE_STOP):
        _expect_record(bench, "VT1", logs.records("VT1"), {"code": codes.SWITCHED_OFF.value})
    for message, numbers in VEHICLE_RECORDS.items():
        for name, number in numbers.items():
            with _judging(bench, need.LOGS_VEHICLE_DATA[name]):
                sent = [each.fields[name] for each in driven[message]]
                logged = [each.get(name) for each in logs.records(f"VT{number}")]
                _check_course(bench, f"VT{number} ({name})", message, sent, logged)


def _expect_record(
    bench: Bench,
    what: str,
    records: Sequence[Received | Mapping[str, Any]],
    wanted: Mapping[str, Any],
) -> Mapping[str, Any]:
    found = [each.fields if isinstance(each, Received) else each for each in records]
    shown = [{name: each.get(name) for name in wanted} for each in found]
    observed = ascii(shown[-1]) if shown else "no such record"
    bench.check(wanted in shown, f"{what} with {dict(wanted)!a}", observed)
    return found[shown.index(dict(wanted))]


def _check_energy(bench: Bench, logged: float, reports: Sequence[Received]) -> None:
    """BEV holds back a reserve, which the log need not."""
    least = min(each.energy for each in reports)
    expected = f"a logged energy of at least the {least} Wh in BEV"
    bench.check(logged >= least * (1 - _DRIFT), expected, f"{logged} Wh")


def _check_own_state(bench: Bench, logs: Handover, reports: Sequence[Received]) -> None:
    least = int(len(_LEGS) * _LEG_TIME / (GRANULARITY + 1)) - 1
    for name in (f"BT{number}" for number in range(1, 8)):
        moments = len({each["timestamp"] for each in logs.records(name)})
        bench.check(moments >= least, f"{name} from at least {least} moments", f"{moments}")
    _check_energy(bench, min(each.get("energy", 0) for each in logs.records("BT1")), reports)
    limits = [each.max_current for each in reports]
    for logged in {each.get("max_current", 0) for each in logs.records("BT2")}:
        if not min(limits) * (1 - _DRIFT) <= logged <= max(limits) * (1 + _DRIFT):
            bench.warn(f"BT2 near the {limits[0]} A in BEV", f"{logged} A")


def _check_course(
    bench: Bench, what: str, message: Message, sent: list[Any], logged: list[Any]
) -> None:
    """The same values in the same order. Zero stands where nothing had been received."""
    course, found = ([value for value, _ in groupby(each) if value] for each in (sent, logged))
    in_hundredths = [round(each / 10, 1) for each in found] == course and message is m.VDS
    if in_hundredths and not bench.readings.is_declared(LOG_UNITS):
        advice = f'set readings.{LOG_UNITS.id} = "centi", or "deci" if that is what it uses'
        bench.ledger.undecided(bench.under_judgement[0], f"{what} only fits hundredths: {advice}")
        return
    if (message.period or 0) < _LEG_TIME:
        holds = found == course
    else:
        # It logs at a pace of its own, and may not have come round to the last value.
        holds = bool(found) and found == [each for each in course if each in found]
    bench.check(holds, f"{what} to run through {course}", str(found[:8]) if logged else "no record")


@verifies(need.SLAVE_LOGS_NO_VEHICLE)
async def test_slave_has_no_vehicle_log(bench: Bench, vehicle: VehicleTester) -> None:
    await empty_the_logs(vehicle)
    vehicle.make_slave()
    await _drive_briefly(vehicle)
    logs = await hand_over(vehicle)
    _expect_record(bench, "BBDO", logs.battery.one_time, {"mode": SLAVE, "vin": vehicle.role.vin})
    bench.check(bool(logs.records("BT1")), "records of its own energy", "none")
    count = len(logs.vehicle.one_time) + sum(map(len, logs.vehicle.records.values()))
    bench.check(count == 0, "an empty vehicle log", f"{count} records")


@verifies(need.KEEPS_MASTER_FLAG)
async def test_old_master_keeps_the_vehicle_log(bench: Bench, vehicle: VehicleTester) -> None:
    await empty_the_logs(vehicle)
    await _drive_briefly(vehicle)
    speed = vehicle.role.speed
    vehicle.make_slave()
    await vehicle.restart()
    await _drive_briefly(vehicle)
    logs = await hand_over(vehicle)
    _expect_record(bench, "BBDO", logs.battery.one_time, {"mode": MASTER})
    _expect_record(bench, "BRVO", logs.vehicle.one_time, {"vin": vehicle.role.vin})
    kept = bool(logs.records("VT2"))
    bench.check(kept, f"records of its drive at {speed} km/h", "none")


@verifies(need.LOGS_OWN_STOP)
async def test_logs_its_own_suspension(bench: Bench, vehicle: VehicleTester) -> None:
    await empty_the_logs(vehicle)
    answer_wrongly(vehicle)
    suspension = await vehicle.run_until(m.BST, lambda _: True)
    await asyncio.sleep(WATCH)
    _expect_record(bench, "BT8", (await hand_over(vehicle)).records("BT8"), suspension.fields)


@verifies(need.LOGS_WRONG_VIN)
async def test_logs_a_refused_vin(bench: Bench, vehicle: VehicleTester) -> None:
    await empty_the_logs(vehicle)
    vin = vehicle.role.vin = other_vin(vehicle.role.vin)
    await vehicle.run_until(m.BST)
    await asyncio.sleep(WATCH)
    _expect_record(bench, "BT9", (await hand_over(vehicle)).records("BT9"), {"vin": vin})


@verifies(need.LOGS_AMBIENT)
async def test_logs_the_ambient_temperature(bench: Bench, vehicle: VehicleTester) -> None:
    """Left in drive mode for half an hour, it logs the ambient temperature twice."""
    await _expect_ambient_records(bench, vehicle, DRIVE_MODE)


@verifies(need.LOGS_AMBIENT)
async def test_logs_the_ambient_in_charge_mode(bench: Bench, vehicle: VehicleTester) -> None:
    """Left in charge mode for half an hour, it logs the ambient temperature twice."""
    await _expect_ambient_records(bench, vehicle, CHARGE_MODE)


async def _expect_ambient_records(bench: Bench, vehicle: VehicleTester, mode: int) -> None:
    asked, is_virtual = bench.declared.await_ambient_log, bench.evidence.clock is Clock.VIRTUAL
    if asked == "never" or (asked == "on-virtual-time" and not is_virtual):
        raise NotRun('needs a wait of 33 minutes: set declare.await_ambient_log = "always"')
    await empty_the_logs(vehicle)
    window = bench.tolerances.period(AMBIENT_PERIOD)
    with bench.unjudged():
        if mode == CHARGE_MODE:
            await enter_mode(bench, controls.CHARGE_MODE)
        bench.step("Leave it alone for two periods")
        await asyncio.sleep(2 * window.high)
    records = (await hand_over(vehicle)).records("BT10")
    stamps = [each["timestamp"] for each in records if each.get("lock_mode") == mode]
    bench.check(len(stamps) >= 2, f"two BT10 records with the mode {mode:02X}h", f"{len(stamps)}")
    if not all(isinstance(each, datetime) for each in stamps):
        raise Inconclusive("the timestamps of its records are no dates")
    # A change of mode may be logged as well, at any time.
    gaps = [(later - earlier).total_seconds() for earlier, later in pairwise(stamps)]
    holds = any(window.miss(gap) <= 0 for gap in gaps)
    bench.check(holds, f"records {window} apart", ", ".join(f"{gap:g} s" for gap in gaps[:8]))
