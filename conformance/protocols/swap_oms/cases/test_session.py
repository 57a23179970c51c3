"""Across both links: what the battery hands over on CAN reaches the OMS."""

from math import isclose
from typing import Any

from conformance.core.bench import Bench
from conformance.core.cases import for_each, needs, observes, verifies
from conformance.core.errors import Inconclusive, Violation
from conformance.core.readings import Reading
from conformance.protocols.swap.pack import MASTER, SLAVE
from conformance.protocols.swap_charging import codes
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import readings
from conformance.protocols.swap_oms import requirements as need
from conformance.protocols.swap_oms.battery_tester import BatteryTester
from conformance.protocols.swap_oms.bodies import Values, quoted
from conformance.protocols.swap_oms.cases.steps import charge, compare, notice, shown_by_notice
from conformance.protocols.swap_oms.events import Asked
from conformance.protocols.swap_oms.log_mapping import Logged, candidates
from conformance.protocols.swap_oms.oms_tester import OmsTester
from conformance.protocols.swap_oms.rules import CLOCK_SLACK, read_session_id, session_ids
from conformance.protocols.swap_oms.slot import CAN_LINK
from conformance.protocols.swap_oms.tester import is_request

pytestmark = needs(CAN_LINK)

_FORWARDED_IN = {
    update: [each for route, each in need.FORWARDED.items() if route.operation is update]
    for update in op.LOG_UPDATES
}
_MODES = {"master": MASTER, "slave": SLAVE}
_Form = tuple[Values, Reading | None, str]


def _forms(record: Logged) -> list[_Form]:
    """Each way in which the record may be written, with the reading that it shows."""
    route, fields = record.route, record.fields
    usual, as_logged = route.converted(fields), route.converted(fields, as_logged=True)
    if route.source == "BCOD":
        # The states of charge have no unit on CAN, so they may be taken as hundredths.
        socs = {key: usual[key] / 100 for key in ("startsoc", "endsoc") if key in usual}
        return [(usual, None, ""), (usual | socs, None, "")]
    if "balancing" in fields:
        telling = readings.BALANCING if fields["balancing"] > 1 else None
        flags: list[_Form] = [({t.BALANCING.name: each}, telling, "flag") for each in (0, 1)]
        return [(usual, telling, "mask"), *flags]
    if usual == as_logged:
        return [(usual, None, "")]
    return [(usual, readings.UNITS, "physical"), (as_logged, readings.UNITS, "as-logged")]


def _same(due: Any, found: Any) -> bool:
    """A number may have passed through a float of 32 bits."""
    if isinstance(due, str) or not isinstance(found, int | float):
        return bool(due == found)
    return isclose(due, found, rel_tol=1e-6, abs_tol=1e-6)


def _find(record: Logged, updates: list[Asked]) -> tuple[Asked, _Form] | None:
    for update in updates:
        for entry in candidates([update.values], record.route, record.time):
            for form in _forms(record):
                if all(_same(due, entry.get(key)) for key, due in form[0].items()):
                    return update, form
    return None


def _judge_record(oms: OmsTester, record: Logged, updates: list[Asked]) -> None:
    bench, route = oms.bench, record.route
    requirement, due = need.FORWARDED[route], route.converted(record.fields)
    if found := _find(record, updates):
        update, (_, reading, option) = found
        bench.ledger.held(requirement)
        if reading:
            bench.context.saw(reading, option, requirement, update)
        return
    entries = candidates([each.values for each in updates], route, record.time)
    rivals = [{key: each[key] for key in due if key in each} for each in entries]
    nearest = max(rivals, key=lambda e: sum(_same(due[key], e[key]) for key in e), default={})
    wrong = [key for key in due if not _same(due[key], nearest.get(key))]
    expected = ", ".join(f"{key} = {quoted(due[key])}" for key in wrong) + f" for {record.time}"
    observed = ", ".join(f"{key} = {quoted(nearest[key])}" for key in wrong if key in nearest)
    if observed or bench.declared.notice_s:
        charge(bench, requirement, Violation(expected, observed or "none such", updates[-1]))
    else:
        bench.ledger.undecided(requirement, f"no {expected} yet. Set declare.notice_s")


@observes({each: shown_by_notice(each) for each in op.LOG_UPDATES}, _FORWARDED_IN)
@observes(need.SESSION_FORM, {op.CHARGE_SUMMARY: [need.SUMMARY_UFD, need.TIMES_IN_ORDER]})
@for_each("update", op.LOG_UPDATES)
async def test_log_is_forwarded(bench: Bench, oms: OmsTester, update: op.Operation) -> None:
    """The battery's records arrive unchanged in {update}."""
    battery = BatteryTester(bench)
    since = await battery.run_whole_session()
    records = [each for each in battery.handed_over(since) if each.route.operation is update]
    if not records:
        raise Inconclusive(f"blocked: the charger fetched no record for {update}")
    deadline = bench.now + oms.patience
    first = await notice(oms, update, since)
    # It may send a log in several parts.
    while not all(_find(each, oms.heard(update, since=since)) for each in records):
        later = oms.heard(update, since=since)[-1].time + 1e-4
        if not await bench.first(is_request(update), within=deadline - bench.now, since=later):
            break
    for record in records:
        _judge_record(oms, record, oms.heard(update, since=since))
    if update is op.CHARGE_SUMMARY:
        compare(bench, need.SUMMARY_UFD, first, {"ufd": battery.pack.ufd})


@observes(shown_by_notice(op.PROGRESS), need.STAGE_REPORTED, need.SESSION_FORM)
async def test_stage_is_reported(bench: Bench, oms: OmsTester) -> None:
    battery, since = BatteryTester(bench), bench.now
    await battery.run_until_charging()
    await notice(oms, op.PROGRESS, since)
    with bench.judging(need.STAGE_REPORTED):
        await oms.expect(
            op.PROGRESS,
            lambda values: values.get("currentstage") == t.CHARGING_STAGE,
            since=battery.heard(m.BCP)[0].time,
            what=f"{op.PROGRESS} with the {t.CHARGING_STAGE}",
        )
        reached = t.STAGES[: t.STAGES.index(t.CHARGING_STAGE) + 1]
        for each in oms.heard(op.PROGRESS, since=battery.heard(m.BMH)[0].time):
            stage = each.value("currentstage")
            bench.check(stage in reached, "no stage that is yet to come", stage, each)


@observes(shown_by_notice(op.COMPLETED), need.RESULT_RULE[op.COMPLETED], need.COMPLETION)
@observes(need.SESSION_FORM, need.TIMES_IN_ORDER)
@for_each("mode", _MODES)
async def test_completion_is_reported(bench: Bench, oms: OmsTester, mode: str) -> None:
    """The session of a battery that drove as {mode} is reported as completed."""
    battery = BatteryTester(bench)
    pack = battery.pack
    pack.mode = _MODES[mode]
    await battery.run_whole_session()
    completed = await notice(oms, op.COMPLETED, battery.heard(m.CCS)[0].time)
    due = {"bin": pack.bin, "ufd": pack.ufd, "vin": pack.vin, "chargingcompletioncode": 0}
    due["binwasmaster"] = "true" if mode == "master" else "false"
    compare(bench, need.COMPLETION, completed, due)


@verifies(need.BROKEN_OFF)
async def test_session_that_an_error_ends_is_no_success(bench: Bench, oms: OmsTester) -> None:
    battery = BatteryTester(bench)
    await battery.run_until_charging()
    since = bench.now
    battery.suspend(codes.CELL_TOO_HOT)
    completed = await oms.expect(op.COMPLETED, since=since)
    code = completed.value("chargingcompletioncode")
    bench.check(code != 0, "a code other than 0", str(code), completed)


@verifies(need.ONE_SESSION)
async def test_each_session_has_one_id_of_its_own(bench: Bench, oms: OmsTester) -> None:
    battery, earlier = BatteryTester(bench), set[str]()
    for _ in range(2):
        await oms.until_idle()
        before = await oms.clock()
        since = await battery.run_whole_session()
        with bench.preparing():
            last = await oms.expect(op.COMPLETED, since=battery.heard(m.CCS)[0].time)
        await battery.unplug()
        own = last.value("sessionid")
        bench.check(own not in earlier, "a new id for a new session", quoted(own), last)
        found = read_session_id(own, last.value("serialnumber"), last.value("connectorid"))
        if found is None:
            raise Inconclusive("blocked: the session id is malformed")
        in_time = before - 2 * CLOCK_SLACK <= found.started <= last.value("ts") + CLOCK_SLACK
        bench.check(in_time, f"an id with a time from {before} on", quoted(own), last)
        for event in oms.heard(*op.OF_A_SESSION, since=since):
            for other in set(session_ids(event)) - earlier:
                # A late message of a session before this case has an older id.
                read = read_session_id(other, last.values["serialnumber"], oms.connector)
                is_older = read is not None and read.started < before.replace(microsecond=0)
                bench.check(other == own or is_older, quoted(own), quoted(other), event)
        earlier.add(own)
