"""The handshake (4.5.2) and version matching (annex A.2)."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, verifies
from conformance.core.errors import NotApplicable
from conformance.protocols.swap.fields import FAILURE, SUCCESS
from conformance.protocols.swap.versions import newer, older_declared, older_undeclared
from conformance.protocols.swap_driving import codes
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need
from conformance.protocols.swap_driving.battery_tester import BatteryTester
from conformance.protocols.swap_driving.cases.causes import other_vin
from conformance.protocols.swap_driving.cases.steps import Peer, own_of
from conformance.protocols.swap_driving.vehicle_tester import VehicleTester

_SILENCE = 2.0
_CASES = {
    role: {number: by_role[role] for number, by_role in need.VERSION_CASE.items()}
    for role in (m.BATTERY, m.VEHICLE)
}


@verifies(need.ANNOUNCES_BIN, need.ANNOUNCES_VIN)
async def test_announces_its_identifier(bench: Bench, peer: Peer) -> None:
    name = "bin" if peer.device == m.BATTERY else "vin"
    if (declared := getattr(bench.declared, name)) is None:
        raise NotApplicable(f"the profile declares no {name.upper()}")
    hello = await peer.run_until(own_of(peer, m.BHM, m.VHM)[0], lambda _: True)
    bench.check(hello.fields[name] == declared, declared, ascii(hello.fields[name]), hello)


@verifies(list(need.ANNOUNCES_VERSION.values()))
async def test_announces_its_newest_version(bench: Bench, peer: Peer) -> None:
    if not bench.declared.versions:
        raise NotApplicable("the profile declares no versions")
    hello = await peer.run_until(own_of(peer, m.BPV, m.VPV)[0], lambda _: True)
    newest = bench.declared.newest_version
    bench.check(hello.version == newest, f"version {newest}", hello.version, hello)


@verifies(need.CHECKS_VIN)
@for_each("position", [1, 9, 17])
async def test_battery_checks_the_vin(bench: Bench, vehicle: VehicleTester, position: int) -> None:
    """The battery refuses a VIN that differs from its own in character {position}."""
    await _expect_only_its_own_vin(bench, vehicle, position)


@verifies(need.CHECKS_VIN)
async def test_slave_checks_the_vin(bench: Bench, vehicle: VehicleTester) -> None:
    """As slave too, the battery refuses another VIN."""
    vehicle.make_slave()
    await _expect_only_its_own_vin(bench, vehicle, 17)


async def _expect_only_its_own_vin(bench: Bench, vehicle: VehicleTester, position: int) -> None:
    answer = await vehicle.run_until(m.BHM, lambda _: True)
    bench.check(answer.status == SUCCESS, "BHM with AAh for its own VIN", repr(answer), answer)
    vehicle.role.vin, vehicle.role.drives_on = other_vin(bench.declared.vin, position), True
    bench.step(f"In a new session, announce the VIN {vehicle.role.vin}")
    await vehicle.begin()
    await vehicle.run_until(m.VHM)
    answer = await vehicle.expect(m.BHM, lambda _: True)
    bench.check(answer.status == FAILURE, "BHM with FFh", repr(answer), answer)
    await vehicle.expect_none(m.BDR, m.BEV, during=_SILENCE, since=answer.time)


@verifies(need.HEEDS_VIN_REFUSAL)
async def test_vehicle_heeds_a_refused_vin(batteries: BatteryTester) -> None:
    batteries.alter(m.BHM, status=FAILURE)
    refusal = await batteries.run_until(m.BHM)
    await batteries.expect_none(m.VDS, m.VPM, during=batteries.patience, since=refusal.time)
    with batteries.bench.preparing():
        await batteries.expect_restart(since=refusal.time)


@verifies(_CASES[m.BATTERY])
@for_each("case", need.VERSION_CASE)
async def test_battery_case(bench: Bench, vehicle: VehicleTester, case: int) -> None:
    """The battery follows case {case} of version matching."""
    own = (await vehicle.run_until(m.BPV, lambda _: True)).version
    if case == 1:
        await _offer(vehicle, own, confirmed=own, status=SUCCESS)
    elif case in (2, 3):
        await _offer(vehicle, newer(own), confirmed=own, status=SUCCESS if case == 2 else FAILURE)
    elif case == 4:
        for older in older_declared(bench.declared):
            await _offer(vehicle, older, confirmed=older, status=SUCCESS)
    else:
        await _offer(vehicle, older_undeclared(bench.declared, own), confirmed=own, status=FAILURE)


async def _offer(vehicle: VehicleTester, version: str, *, confirmed: str, status: int) -> None:
    bench = vehicle.bench
    bench.step(f"In a new session, announce version {version} and answer BPC with {status:02X}h")
    vehicle.alter(m.VPV, version=version)
    vehicle.alter(m.VPC, status=status)
    await vehicle.begin()
    await vehicle.run_until(m.VPV)
    answer = await vehicle.expect(m.BPC, lambda _: True)
    bench.check(answer.version == confirmed, f"BPC {confirmed}", answer.version, answer)
    if status == SUCCESS:
        await vehicle.expect(m.BPE)
        return
    refusal = await vehicle.run_until(m.VPC)
    await vehicle.expect_none(m.BPE, m.BDR, m.BEV, during=_SILENCE, since=refusal.time)
    if vehicle.talk:
        vehicle.suspend(codes.VERSION_REFUSED)
        await vehicle.run_until(m.VST)
    await vehicle.expect_restart(since=refusal.time)


@verifies(_CASES[m.VEHICLE])
@for_each("case", need.VERSION_CASE)
async def test_vehicle_case(bench: Bench, batteries: BatteryTester, case: int) -> None:
    """The vehicle follows case {case} of version matching."""
    own = (await batteries.run_until(m.VPV, lambda _: True)).version
    if case == 1:
        await _present(batteries, own, own, SUCCESS)
    elif case == 2:
        for older in older_declared(bench.declared):
            await _present(batteries, older, older, SUCCESS)
    elif case == 3:
        older = older_undeclared(bench.declared, own)
        await _present(batteries, older, older, FAILURE)
    elif case == 4:
        await _present(batteries, newer(own), own, SUCCESS)
    else:
        await _present(batteries, newer(own), newer(own), FAILURE)


@verifies(_CASES[m.VEHICLE][5])
async def test_vehicle_checks_a_slaves_version(bench: Bench, batteries: BatteryTester) -> None:
    """The vehicle refuses a slave that alone insists on a newer version."""
    batteries.need_several()
    own = (await batteries.run_until(m.VPV, lambda _: True)).version
    slave = batteries.by_address()[-1]
    slave.version = slave.confirmed_version = newer(own)
    bench.step(f"The slave {slave.address:02X}h will insist on version {slave.version}")
    await batteries.restart()
    await batteries.run_until(m.BPC, lambda each: each.source == slave.address)
    answer = await batteries.expect(m.VPC, lambda each: each.destination == slave.address)
    bench.check(answer.status == FAILURE, "VPC with FFh", repr(answer), answer)


async def _present(batteries: BatteryTester, announced: str, confirmed: str, status: int) -> None:
    bench = batteries.bench
    bench.step(f"In a new session, announce version {announced} and confirm {confirmed}")
    batteries.alter(m.BPV, version=announced)
    batteries.alter(m.BPC, version=confirmed)
    await batteries.begin()
    await batteries.run_until(m.BPC)
    answer = await batteries.expect(m.VPC, lambda _: True)
    bench.check(answer.status == status, f"VPC with {status:02X}h", repr(answer), answer)
    if status == SUCCESS:
        await batteries.expect(m.VPE)
    else:
        await batteries.expect_none(m.VPE, m.VDS, during=_SILENCE, since=answer.time)
        await batteries.expect_restart(since=answer.time)
