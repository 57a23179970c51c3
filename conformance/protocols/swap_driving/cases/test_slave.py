"""The battery as a slave, and its changes of role (4.4, 4.5 and 7)."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, needs, observes, verifies
from conformance.core.controls import POWER_CYCLE
from conformance.j1939.events import Received, is_message
from conformance.protocols.swap.suspension import Code, Severity
from conformance.protocols.swap_driving import codes, controls
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need
from conformance.protocols.swap_driving.cases.steps import (
    DRIFT,
    WATCH,
    expect_it_to_drive_on,
    expect_it_to_stop,
)
from conformance.protocols.swap_driving.rules.totals import REACTION
from conformance.protocols.swap_driving.vehicle_tester import VehicleTester

_PERIOD_WATCH = 4.0
# The connector is checked before the drive, when a slave may not know where to report.
_WHILE_DRIVING = [code for code in controls.BATTERY_CAUSES if code is not codes.BAD_CONNECTION]


async def _expect_reports(vehicle: VehicleTester) -> None:
    """To the vehicle or to the master, as its role is. The role rule judges the rest."""
    await vehicle.run_until(m.VPC)
    to = m.VEHICLE_ADDRESS if vehicle.role.device_is_master else vehicle.master()
    for message in (m.BPE, m.BEV):
        report = await vehicle.expect(message)
        observed = f"to {report.destination:02X}h"
        vehicle.bench.check(report.destination == to, f"{message} to {to:02X}h", observed, report)


@verifies(need.ACTS_ITS_ROLE)
@for_each("role", ["master", "slave"])
async def test_reports_as(bench: Bench, vehicle: VehicleTester, role: str) -> None:
    """As {role} it reports to whom it should."""
    if role == "slave":
        vehicle.make_slave()
    await _expect_reports(vehicle)
    await bench.first(lambda _: False, within=WATCH * 2)


@verifies(need.FOLLOWS_ROLE)
async def test_slave_takes_over(vehicle: VehicleTester) -> None:
    vehicle.make_slave()
    await vehicle.run_until_driving()
    vehicle.bench.step("The master fails, and the battery is named in its place")
    vehicle.role.device_is_master, vehicle.role.expected = True, 1
    await vehicle.restart()
    await _expect_reports(vehicle)
    await vehicle.expect(m.BDR)


@verifies(need.FOLLOWS_ROLE)
async def test_master_steps_down(vehicle: VehicleTester) -> None:
    await vehicle.run_until_driving()
    vehicle.make_slave()
    await vehicle.restart()
    await _expect_reports(vehicle)


@verifies(need.RESUMES)
@needs(POWER_CYCLE)
async def test_old_master_returns(bench: Bench, vehicle: VehicleTester) -> None:
    """A master that lost power asks for its role by itself, and becomes a slave."""
    await vehicle.run_until_driving()
    await vehicle.stop_playing()
    failed = await bench.control(POWER_CYCLE)
    await bench.expect(
        "BMR without VSM", is_message(m.BMR), within=bench.declared.startup_s, since=failed
    )
    bench.step("Tell it that another battery is master now")
    vehicle.make_slave()
    vehicle.withhold(m.VSM)
    await vehicle.start_playing()
    await vehicle.run_until(m.VCA, lambda each: each.time > failed)
    to_master = vehicle.matcher(
        m.BPE, m.BEV, where=lambda each: each.destination == vehicle.role.master
    )
    await bench.expect("a report to the new master", to_master, within=vehicle.patience)


@observes(need.SLAVE_PERIOD)
async def test_slave_reports_at_its_period(bench: Bench, vehicle: VehicleTester) -> None:
    vehicle.make_slave()
    first = await vehicle.run_until_driving()
    await bench.first(lambda _: False, within=_PERIOD_WATCH)
    if len(vehicle.heard(m.BEV)) < 2:
        with bench.judging(need.SLAVE_PERIOD):
            bench.check(False, "BEV again", "only one", first)


@verifies(need.SLAVE_VALUES)
async def test_slave_reports_its_own_values(bench: Bench, vehicle: VehicleTester) -> None:
    bench.step("Drive it alone, to learn its own values")
    alone = await _settled_state(vehicle)
    bench.step("In a new session, make it a slave")
    vehicle.make_slave()
    await vehicle.begin()
    state = await _settled_state(vehicle)
    for report in (*vehicle.heard(m.BPE)[-1:], state):
        for name in (each for each in report.fields if each != "temperature"):
            own, given = alone.fields[name], report.fields[name]
            expected = f"{name} near {own:g} in {report.name}"
            bench.check(abs(given - own) <= own * DRIFT + 1, expected, f"{given:g}", report)


@verifies(need.SLAVE_ENDS_PARAMETERS)
async def test_slave_leaves_the_parameter_stage(vehicle: VehicleTester) -> None:
    vehicle.make_slave()
    await _settled_state(vehicle)
    await vehicle.expect_none(m.BPE, during=WATCH)


async def _settled_state(vehicle: VehicleTester) -> Received:
    first = await vehicle.run_until_driving()
    return await vehicle.run_until(m.BEV, lambda each: each.time > first.time + REACTION)


@verifies(need.SLAVE_SUSPENDS)
@needs(controls.BATTERY_CAUSES)
@for_each("code", _WHILE_DRIVING)
async def test_slave_sends(bench: Bench, vehicle: VehicleTester, code: Code) -> None:
    """As slave it sends {code} to the master when {code.reason}."""
    vehicle.make_slave()
    await vehicle.run_until_driving()
    master = vehicle.master()
    await bench.control(controls.BATTERY_CAUSES[code])
    event = await vehicle.expect(m.BST, lambda each: each.code == code.value)
    observed = f"to {event.destination:02X}h"
    bench.check(event.destination == master, f"BST to {master:02X}h", observed, event)
    warns = code.severity is Severity.WARNING
    await (expect_it_to_drive_on if warns else expect_it_to_stop)(vehicle, event.time)


@verifies(need.SLAVE_STOPS)
@for_each("code", [codes.SWITCHED_OFF, codes.ENERGY_LOW])
async def test_slave_stops(vehicle: VehicleTester, code: Code) -> None:
    """As slave it stops reporting on VST {code}."""
    vehicle.make_slave()
    await vehicle.run_until_driving()
    vehicle.suspend(code)
    sent = await vehicle.run_until(m.VST)
    await expect_it_to_stop(vehicle, sent.time)
    await vehicle.expect_restart(since=sent.time)
