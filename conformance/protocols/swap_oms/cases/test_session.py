"""Across both links: what the battery hands over on CAN reaches the OMS."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, needs, observes, verifies
from conformance.core.errors import Inconclusive
from conformance.protocols.swap.pack import MASTER, SLAVE
from conformance.protocols.swap_charging import codes, flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import requirements as need
from conformance.protocols.swap_oms.battery_tester import CHARGE, BatteryTester
from conformance.protocols.swap_oms.bodies import quoted
from conformance.protocols.swap_oms.cases.forwarding import all_arrived, judge_forwarding
from conformance.protocols.swap_oms.cases.steps import compare, shown_by_notice
from conformance.protocols.swap_oms.cases.visit import Visit
from conformance.protocols.swap_oms.log_mapping import KILO
from conformance.protocols.swap_oms.oms_tester import OmsTester
from conformance.protocols.swap_oms.rules import CLOCK_SLACK
from conformance.protocols.swap_oms.session_ids import session_ids
from conformance.protocols.swap_oms.slot import CAN_LINK
from conformance.protocols.swap_oms.tester import is_request

pytestmark = needs(CAN_LINK)

_FORWARDED_IN = {
    update: [each for route, each in need.FORWARDED.items() if route.operation is update]
    for update in op.LOG_UPDATES
}
_MODES = {"master": MASTER, "slave": SLAVE}


@observes({each: shown_by_notice(each) for each in op.LOG_UPDATES}, _FORWARDED_IN)
@observes(need.SESSION_FORM, {op.CHARGE_SUMMARY: [need.SUMMARY_UFD, need.TIMES_IN_ORDER]})
@for_each("update", op.LOG_UPDATES)
async def test_log_is_forwarded(bench: Bench, oms: OmsTester, update: op.Operation) -> None:
    """The battery's records arrive unchanged in {update}."""
    battery, visit = BatteryTester(bench), await Visit.announce(oms)
    await battery.run_until(m.BCM)
    records = [each for each in battery.handed_over() if each.route.operation is update]
    if not records:
        raise Inconclusive(f"blocked: the charger fetched no record for {update}")
    deadline = bench.now + oms.patience
    first = await visit.notice(update)
    # It may send a log in several parts.
    while not all_arrived(records, visit.heard(update)):
        later = oms.heard(update, since=visit.since)[-1].time + 1e-4
        if not await bench.first(is_request(update), within=deadline - bench.now, since=later):
            break
    judge_forwarding(bench, records, visit.heard(update))
    if update is op.CHARGE_SUMMARY:
        compare(bench, need.SUMMARY_UFD, first, {"ufd": battery.pack.ufd})


@observes(shown_by_notice(op.PROGRESS), need.STAGE_REPORTED, need.SESSION_FORM)
async def test_stage_is_reported(bench: Bench, oms: OmsTester) -> None:
    battery, visit = BatteryTester(bench), await Visit.announce(oms)
    await battery.run_until_charging()
    await visit.notice(op.PROGRESS)
    with bench.judging(need.STAGE_REPORTED):
        await oms.expect(
            op.PROGRESS,
            lambda values: values.get("currentstage") == t.CHARGING_STAGE,
            since=battery.heard(m.BCP)[0].time,
            what=f"{op.PROGRESS} with the {t.CHARGING_STAGE}",
        )
        for each in visit.heard(op.PROGRESS):
            stage = each.value("currentstage")
            # A charger may announce a stage as the one before it draws to its end.
            earlier = flow.STAGES[max(0, t.STAGES.index(stage) - 1)].messages
            reached = any(e.time <= each.time for one in earlier for e in battery.heard(one))
            in_time = reached and t.STAGES.index(stage) <= t.STAGES.index(t.CHARGING_STAGE)
            if visit.owns(each.values):
                bench.check(in_time, "no stage that is yet to come", stage, each)


@observes(shown_by_notice(op.COMPLETED), need.RESULT_RULE[op.COMPLETED], need.COMPLETION)
@observes(need.SESSION_FORM, need.TIMES_IN_ORDER)
@for_each("mode", _MODES)
async def test_completion_is_reported(bench: Bench, oms: OmsTester, mode: str) -> None:
    """The session of a battery that drove as {mode} is reported as completed."""
    battery, visit = BatteryTester(bench), await Visit.announce(oms)
    pack = battery.pack
    pack.mode = _MODES[mode]
    await battery.run_until(m.BCM)
    due = {"bin": pack.bin, "ufd": pack.ufd, "vin": pack.vin, "chargingcompletioncode": 0}
    due["binwasmaster"] = "true" if mode == "master" else "false"
    completed = await visit.notice(op.COMPLETED)
    compare(bench, need.COMPLETION, completed, due)
    # It may meter the energy itself, so only the order of magnitude is known.
    energy, most = completed.values.get("chargingenergy", 0), CHARGE["energy"] / 10
    expected = f"chargingenergy in kWh, of which the battery logged {CHARGE['energy'] * KILO:g}"
    bench.ledger.judge(need.COMPLETION, energy < most, expected, quoted(energy), completed)


@verifies(need.UNUSED_BATTERY)
async def test_unused_battery_is_reported(bench: Bench, oms: OmsTester) -> None:
    battery, visit = BatteryTester(bench), await Visit.announce(oms)
    battery.pack.was_driven = False
    await battery.run_until(m.BCM)
    completed = await visit.expect(op.COMPLETED)
    code = completed.value("chargingcompletioncode")
    bench.check(code == 0, "a completion with code 0", str(code), completed)
    if any(each.route.operation is op.BATTERY_RECORDS for each in battery.handed_over()):
        await visit.expect(op.BATTERY_RECORDS)


@verifies(need.BROKEN_OFF)
async def test_session_that_an_error_ends_is_no_success(bench: Bench, oms: OmsTester) -> None:
    battery, visit = BatteryTester(bench), await Visit.announce(oms)
    await battery.run_until_charging()
    battery.suspend(codes.CELL_TOO_HOT)
    completed = await visit.expect(op.COMPLETED)
    code = completed.value("chargingcompletioncode")
    bench.check(code != 0, "a code other than 0", str(code), completed)


@verifies(need.ONE_SESSION)
async def test_each_session_has_one_id_of_its_own(bench: Bench, oms: OmsTester) -> None:
    battery = BatteryTester(bench)
    for _ in range(2):
        visit = await Visit.announce(oms)
        await battery.begin()
        await battery.run_until(m.BCM)
        with bench.preparing():
            last = await visit.expect(op.COMPLETED)
        await battery.leave()
        own, started = last.value("sessionid"), visit.start_in(last.values)
        if started is None:
            raise Inconclusive("blocked: the session id is malformed")
        in_time = visit.not_before <= started <= last.value("ts") + CLOCK_SLACK
        bench.check(in_time, f"an id with a time after {visit.not_before}", quoted(own), last)
        for event in visit.heard(*op.OF_A_SESSION):
            for other in session_ids(event.values):
                bench.check(other == own, quoted(own), quoted(other), event)
