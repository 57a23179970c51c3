"""The vehicle names a master, and another when that one fails (4 and 4.5.1)."""

from conformance.core.bench import Bench
from conformance.core.cases import observes, verifies
from conformance.j1939.identifier import GLOBAL_ADDRESS, NULL_ADDRESS
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need
from conformance.protocols.swap_driving.battery_tester import BatteryTester
from conformance.protocols.swap_driving.cases.steps import WATCH, expect_it_to_drive_on
from conformance.protocols.swap_driving.played import PlayedBattery


async def _expect_role(batteries: BatteryTester, battery: int, master: int, since: float) -> None:
    told = await batteries.expect(m.VCA, lambda each: each.destination == battery, since)
    leads = told.role in m.MASTER_ROLES
    holds = leads == (battery == master) and told.fields.get("master", master) == master
    role = "master" if battery == master else f"a slave of {master:02X}h"
    batteries.bench.check(holds, f"VCA that makes {battery:02X}h {role}", repr(told), told)


async def _expect_roles(batteries: BatteryTester) -> int:
    """Every battery that is there is told that the lowest of them is master, which it returns."""
    present = [each.address for each in batteries.modules if each not in batteries.absent]
    for address in present:
        await _expect_role(batteries, address, min(present), batteries.began or 0)
    return min(present)


async def _restart_and_drive(batteries: BatteryTester) -> None:
    await batteries.restart()
    await batteries.run_until(m.BMR)
    master = await _expect_roles(batteries)
    await batteries.expect(m.VDS, lambda each: each.destination in (master, GLOBAL_ADDRESS))


async def _fail_the_master(batteries: BatteryTester) -> PlayedBattery:
    batteries.need_several()
    await batteries.run_until_driving()
    failed = batteries.by_address()[0]
    batteries.bench.step(f"The master, {failed.address:02X}h, falls silent")
    await failed.stop()
    batteries.absent.append(failed)
    with batteries.bench.preparing():
        await batteries.bench.expect(
            "VTM or VST", batteries.matcher(m.VTM, m.VST), within=batteries.patience * 2
        )
    return failed


@verifies(need.ELECTS)
async def test_lowest_address_becomes_master(batteries: BatteryTester) -> None:
    """The lowest address becomes master, at a first start and when it answers last."""
    await batteries.run_until(
        m.BCA, lambda _: all(each.address != NULL_ADDRESS for each in batteries.modules)
    )
    await _expect_roles(batteries)
    await batteries.restart()
    await batteries.run_until(m.VCA)
    await _expect_roles(batteries)


@verifies(need.ANSWERS_RESTART)
async def test_restart_needs_no_new_addresses(batteries: BatteryTester) -> None:
    await batteries.run_until_driving()
    await _restart_and_drive(batteries)


@observes(need.TALKS_TO_MASTER)
async def test_only_the_master_is_addressed(bench: Bench, batteries: BatteryTester) -> None:
    batteries.need_several()
    await batteries.run_until_driving()
    await bench.first(lambda _: False, within=WATCH * 2)


@verifies(need.REPLACES_MASTER)
async def test_next_address_takes_over(batteries: BatteryTester) -> None:
    await _fail_the_master(batteries)
    await _restart_and_drive(batteries)


@verifies(need.DEMOTES_OLD_MASTER)
async def test_old_master_returns_as_slave(bench: Bench, batteries: BatteryTester) -> None:
    old = await _fail_the_master(batteries)
    await batteries.restart()
    new = (await batteries.run_until_driving()).source
    bench.step(f"The old master, {old.address:02X}h, recovers and asks for its role")
    old.awaits_start, returned = False, bench.now
    await old.start()
    await _expect_role(batteries, old.address, new, returned)
    await bench.first(lambda _: False, within=WATCH)
    await expect_it_to_drive_on(batteries, bench.now)
    await batteries.expect_none(m.VST, m.VTM, during=0, since=returned)


@verifies(need.DRIVES_WITH_FEWER)
async def test_drives_without_a_slave(batteries: BatteryTester) -> None:
    batteries.need_several()
    await batteries.run_until_driving()
    batteries.absent.append(batteries.by_address()[-1])
    await _restart_and_drive(batteries)
