"""The battery as master of slaves that the tester plays (4.4, 4.5.3 and 4.5.4)."""

import asyncio
from collections.abc import Awaitable, Callable

from hypothesis import strategies as st

from conformance.core.bench import Bench
from conformance.core.cases import for_each, verifies
from conformance.core.clock import sleep_until
from conformance.core.errors import Inconclusive
from conformance.core.explore import explore
from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.swap.suspension import Code, Severity, Suspending
from conformance.protocols.swap_driving import codes
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need
from conformance.protocols.swap_driving.cases.steps import DRIFT, WATCH, expect_it_to_drive_on
from conformance.protocols.swap_driving.played import PlayedBattery
from conformance.protocols.swap_driving.readings import SLAVE_STOP
from conformance.protocols.swap_driving.rules.totals import REACTION
from conformance.protocols.swap_driving.vehicle_tester import VehicleTester

_MOST_SLAVES = len(m.ADDRESSES) - 1
# Five times this still fits BEV.
_MOST_CURRENT = 131.0
_SLAVE_ENERGY = 3000
_STEP = 2.0
_SENSOR_NOISE = 0.5


def _own_share(vehicle: VehicleTester, message: Message, field: str) -> float:
    vehicle.first_start()
    vehicle.bench.step("Drive it alone, to learn its own values")
    with vehicle.bench.preparing():
        return float(vehicle.bench.run(_latest(vehicle, message)).fields[field])


async def _latest(vehicle: VehicleTester, message: Message) -> Received:
    """What the master says once it has had time to settle, and to hear every slave."""
    await vehicle.run_until(message)
    with vehicle.bench.preparing():
        for slave in vehicle.present_companions:
            await vehicle.run_until_slave_sends(slave, message)
    await asyncio.sleep(REACTION)
    return await vehicle.expect(message, lambda _: True, vehicle.bench.now)


def _explore_slaves(
    vehicle: VehicleTester,
    field: str,
    values: st.SearchStrategy[float],
    check: Callable[[list[float]], Awaitable[None]],
) -> None:
    async def attempt(chosen: list[float]) -> None:
        vehicle.bench.step(f"In a new session, slaves report {field} as {chosen}")
        for slave, value in zip(vehicle.add_slaves(len(chosen)), chosen, strict=False):
            slave.state = {**slave.state, field: value}
        await vehicle.begin()
        await check(chosen)

    # The first examples are the simplest, so they must not be the case of one weak slave alone.
    counts = st.sampled_from([2, _MOST_SLAVES, 1, 3])
    lists = counts.flatmap(lambda count: st.lists(values, min_size=count, max_size=count))
    explore(vehicle.bench, lists, attempt)


@verifies({m.BPE: need.SUMS_PARAMETERS, m.BEV: need.SUMS_ENERGY})
@for_each("message", [m.BPE, m.BEV])
def test_sums_energy(bench: Bench, vehicle: VehicleTester, message: Message) -> None:
    """The energy in {message} is the sum over all batteries."""
    if message is m.BPE:
        vehicle.steering.hold(m.VPE)
    own = _own_share(vehicle, message, "energy")
    slack = own * DRIFT + 1
    most = int(0xFFFF - own - slack) // _MOST_SLAVES
    if most <= 4 * slack:
        raise Inconclusive(f"its own {own:g} Wh leave no room in the field for slaves")

    async def check(energies: list[float]) -> None:
        total, expected = await _latest(vehicle, message), own + sum(energies)
        holds = abs(total.energy - expected) <= slack
        bench.check(holds, f"{expected:g} Wh, with its own {own:g}", f"{total.energy} Wh", total)

    _explore_slaves(vehicle, "energy", st.integers(int(4 * slack), most), check)


@verifies(need.LIMITS_CURRENT)
@for_each("field", need.LIMITS_CURRENT)
def test_takes_the_minimum(bench: Bench, vehicle: VehicleTester, field: str) -> None:
    """BEV's {field} is the lowest of any battery, times their number."""
    own = _own_share(vehicle, m.BEV, field)

    async def check(limits: list[float]) -> None:
        total, count, lowest = await _latest(vehicle, m.BEV), len(limits) + 1, min(own, *limits)
        slack = count * (0.01 + (own * DRIFT if lowest >= own * (1 - DRIFT) else 0))
        given = total.fields[field]
        holds = abs(given - lowest * count) <= slack
        expected = f"{count} times {lowest:g} A, its own being {own:g} A"
        bench.check(holds, expected, f"{given} A", total)

    # As often below its own limit as above it, where the master is itself the weakest.
    top = int(min(_MOST_CURRENT, max(own * 2, 10)) * 100)
    limits = st.integers(100, top).map(lambda centi: centi / 100)
    _explore_slaves(vehicle, field, limits, check)
    if own < _MOST_CURRENT:
        for slave in vehicle.add_slaves(1):
            slave.state = {**slave.state, field: _MOST_CURRENT}
        bench.step("In a new session, the master is the weakest")
        bench.run(vehicle.begin())
        bench.run(check([_MOST_CURRENT]))


async def _drive_with_slaves(vehicle: VehicleTester) -> tuple[PlayedBattery, Received]:
    """Returns one of two slaves, and the master's BEV with both counted."""
    vehicle.role.drives_on = True
    for slave in vehicle.add_slaves(2):
        slave.state = {**slave.state, "energy": _SLAVE_ENERGY}
    await vehicle.run_until_driving()
    with vehicle.bench.preparing():
        total = await _latest(vehicle, m.BEV)
        counted = total.energy >= 2 * _SLAVE_ENERGY
        vehicle.bench.check(counted, "both slaves' energy in BEV", f"{total.energy} Wh", total)
    return slave, total


async def _drives_on_without(vehicle: VehicleTester, before: Received) -> bool:
    """False when it has stopped instead."""
    bench = vehicle.bench
    after = await bench.first(vehicle.matcher(m.BEV, where=lambda _: True), within=WATCH)
    if after:
        expected = before.energy - _SLAVE_ENERGY
        holds = abs(after.energy - expected) <= before.energy * DRIFT
        bench.check(holds, f"{expected} Wh, without that slave", f"{after.energy} Wh", after)
    return after is not None


@verifies(need.PASSES_ON)
@for_each("code", [codes.CELL_TOO_HOT, codes.OVERCURRENT, codes.BATTERY_WARM])
async def test_passes_on(bench: Bench, vehicle: VehicleTester, code: Code) -> None:
    """As master it passes on a slave's {code}: {code.reason}."""
    slave, before = await _drive_with_slaves(vehicle)
    bench.step(f"The slave {slave.address:02X}h sends BST {code}")
    if code.severity is Severity.WARNING:
        slave.provoke(code, 550, 612)
    elif slave.talk:
        slave.talk.interrupt(Suspending(code, 550, 612))
    with bench.preparing():
        await vehicle.run_until_slave_sends(slave, m.BST)
    passed = await vehicle.expect(
        m.BST, lambda each: (each.code, each.destination) == (code.value, m.VEHICLE_ADDRESS)
    )
    if code.severity is Severity.WARNING:
        await expect_it_to_drive_on(vehicle, passed.time)
        return
    await sleep_until(passed.time + REACTION)
    drives_on = await _drives_on_without(vehicle, before)
    bench.saw(SLAVE_STOP, "drives-on" if drives_on else "suspends", passed)


@verifies(need.NOTICES_LOST_SLAVE)
async def test_notices_a_silent_slave(bench: Bench, vehicle: VehicleTester) -> None:
    slave, before = await _drive_with_slaves(vehicle)
    bench.step(f"The slave {slave.address:02X}h falls silent")
    await slave.stop()
    await asyncio.sleep(vehicle.patience + REACTION)
    if not await _drives_on_without(vehicle, before):
        told = bool(vehicle.heard(m.BTM, m.BST))
        bench.check(told, "BTM or BST from a master that stops", "neither")


@verifies(need.NET_CURRENT)
async def test_net_current_follows_the_vehicle(bench: Bench, vehicle: VehicleTester) -> None:
    vehicle.add_slaves(1)
    await vehicle.run_until_driving()

    async def settled() -> Received:
        await asyncio.sleep(REACTION + WATCH)
        with bench.preparing():
            return await vehicle.expect(m.BMS, lambda _: True, bench.now)

    before = await settled()
    bench.step(f"Report {_STEP:g} A more in VDS")
    vehicle.role.current += _STEP
    after = await settled()
    moved = abs(after.net_current - before.net_current)
    observed = f"{before.net_current} A, then {after.net_current} A"
    bench.check(abs(moved - _STEP) <= _SENSOR_NOISE, f"a change of {_STEP:g} A", observed, after)
