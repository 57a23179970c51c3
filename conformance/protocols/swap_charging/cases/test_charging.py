"""Configuration (3.5.5), charging (3.5.6) and its end (3.5.8)."""

import asyncio
from datetime import datetime, timedelta

from conformance.core.bench import Bench
from conformance.core.cases import hazard, needs, observes, verifies
from conformance.core.clock import wall_time
from conformance.core.controls import POWER_CYCLE, Hazard
from conformance.core.errors import Inconclusive, NotRun
from conformance.j1939.events import Received
from conformance.protocols.swap.fields import FAILURE, SUCCESS
from conformance.protocols.swap_charging import codes, controls, flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging import requirements as need
from conformance.protocols.swap_charging.battery_tester import BatteryTester
from conformance.protocols.swap_charging.charger_tester import ChargerTester

_CLOCK_SHIFT = timedelta(days=400, hours=3)
_CLOCK_SLACK = timedelta(seconds=3)
_CLOCK_WATCH = 4.0
# No ramp is specified, so the output gets as long as anything else in the protocol may take.
_SETTLING = 5.0
_LONGEST_RISE, _STAYS_DOWN = 30.0, 3.0


@observes(need.CONSISTENT_LIMITS, need.DEMANDS_WITHIN_LIMITS)
async def test_battery_keeps_to_its_own_limits(charger: ChargerTester) -> None:
    await charger.run_until_charging()


@verifies(need.SETS_CLOCK)
@hazard(Hazard.WRITE_SETTINGS)
async def test_battery_sets_its_clock(bench: Bench, charger: ChargerTester) -> None:
    async def set_it_back() -> None:
        charger.restore(m.CTS)
        await charger.begin()
        await charger.run_until(m.BCD)

    charger.role.most_records = None
    charger.skip_records()
    charger.alter(m.CTS, clock=lambda true: true + _CLOCK_SHIFT)
    sent = await charger.run_until(m.CTS)
    bench.on_exit(set_it_back)
    await charger.run_until(m.BCOD, lambda each: not each.is_terminator)
    await charger.run_until(m.BADS)
    # It may still hold the summaries of earlier charges.
    summaries = charger.fetched(flow.CHARGING_LOG).one_time
    stamps = [each.timestamp for each in summaries if isinstance(each.timestamp, datetime)]
    earliest, latest = sent.clock - _CLOCK_SLACK, wall_time() + _CLOCK_SHIFT + _CLOCK_SLACK
    in_step, record = any(earliest <= each <= latest for each in stamps), summaries[-1]
    observed = record.shown_fields()["timestamp"]
    bench.check(in_step, f"a log stamped at {sent.clock} or just after", observed, record)


@verifies(need.CLOCK_RUNS)
async def test_chargers_clock_runs(bench: Bench, battery: BatteryTester) -> None:
    first = await battery.run_until(m.CTS, lambda _: True)
    await asyncio.sleep(_CLOCK_WATCH)
    await battery.begin()
    second = await battery.run_until(m.CTS, lambda _: True)
    if not isinstance(first.clock, datetime) or not isinstance(second.clock, datetime):
        raise Inconclusive("CTS holds no date")
    elapsed, advanced = second.time - first.time, (second.clock - first.clock).total_seconds()
    in_step = abs(advanced - elapsed) <= 2 + bench.evidence.uncertainty
    bench.check(in_step, f"a clock {elapsed:.0f} s further on", f"{advanced:.0f} s", second)


@verifies(need.FOLLOWS_DEMAND)
async def test_charger_follows_a_falling_demand(bench: Bench, battery: BatteryTester) -> None:
    demand = await battery.run_until_charging()
    current, voltage = round(demand.current / 2, 2), round(demand.voltage * 0.93, 2)

    def exceeds(state: Received) -> bool:
        return bool(state.current > current * 1.1 + 0.5 or state.voltage > voltage * 1.05)

    above = battery.matcher(m.CCS, where=exceeds)
    below = battery.matcher(m.CCS, where=lambda each: not exceeds(each))
    bench.step("Let the output rise, so that it has something to fall from")
    if not await bench.first(above, within=_LONGEST_RISE, since=demand.time):
        raise NotRun(f"its output stays under {current} A and {voltage} V: connect a load")
    bench.step(f"Lower the demand to {current} A and {voltage} V")
    battery.alter(m.BCD, current=current, voltage=voltage)
    lowered = await battery.run_until(m.BCD, lambda each: each.current == current)
    what = f"CCS with about {current} A and {voltage} V at most"
    await bench.expect(what, below, within=_SETTLING + 1, since=lowered.time)
    settled = lowered.time + _SETTLING + 1
    during = settled + _STAYS_DOWN - bench.now
    await bench.expect_none("CCS above the demand again", above, during=during, since=settled)


@verifies(need.ENTERS_DRIVE_MODE)
async def test_battery_enters_drive_mode(bench: Bench, charger: ChargerTester) -> None:
    charger.allow_mode_change()
    await charger.run_until(m.CCM)
    answer = await charger.expect(m.BCM, lambda _: True)
    bench.check(answer.status == SUCCESS, "BCM with AAh", repr(answer), answer)
    await charger.expect_none(m.BBC, during=charger.patience + 2)
    await bench.control(controls.CHARGE_MODE)
    if bench.has(POWER_CYCLE):
        await bench.control(POWER_CYCLE)
    with bench.preparing():
        await charger.expect_restart(since=answer.time)


@verifies(need.REPORTS_MODE_FAILURE)
@needs(controls.BLOCK_MODE_CHANGE)
async def test_battery_reports_a_failed_mode_change(bench: Bench, charger: ChargerTester) -> None:
    charger.allow_mode_change()
    await charger.begin()
    await bench.control(controls.BLOCK_MODE_CHANGE)
    await charger.run_until(m.CCM)
    answer = await charger.expect(m.BCM, lambda _: True)
    bench.check(answer.status == FAILURE, "BCM with FFh", repr(answer), answer)


@verifies(need.SUSPENDS_ON_MODE_FAILURE)
async def test_charger_reports_a_failed_mode_change(battery: BatteryTester) -> None:
    battery.role.mode_blocked = True
    refusal = await battery.run_until(m.BCM)
    await battery.expect(m.CST, lambda each: each.code != codes.TARGET_REACHED.value, refusal.time)
