"""A charger fetches the logs (3.5.4, 3.5.7, 5, 7 and annex B)."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from conformance.core.bench import Bench
from conformance.core.cases import for_each, observes, verifies
from conformance.j1939.events import Received
from conformance.j1939.steering import Outgoing
from conformance.protocols.swap.fields import ANNEX_B_FIRST_STAMP, FIRST_STAMP
from conformance.protocols.swap.log_types import MAKERS_EXAMPLE, LogType
from conformance.protocols.swap_charging import flow
from conformance.protocols.swap_charging import log_requirements as need
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.battery_tester import BatteryTester
from conformance.protocols.swap_charging.cases.boundaries import BOUNDARIES, Boundary
from conformance.protocols.swap_charging.flow import BATTERY_LOG, CHARGING_LOG, VEHICLE_LOG

_START = datetime(2018, 1, 1, 10)
_NEXT_STAGE = {BATTERY_LOG: m.CCP, VEHICLE_LOG: m.CCP, CHARGING_LOG: m.CCM}


async def _granularity(battery: BatteryTester) -> int:
    """Stops short of the logs, so that they can be made to fit what the charger asks for."""
    await battery.run_until_due(m.BBA)
    return max(1, min(60, int(battery.heard(m.CPV)[-1].driving_granularity)))


def _load(
    battery: BatteryTester, start: datetime, seconds: int, *, only: Iterable[int] = (), **more: str
) -> None:
    pack = battery.role.pack
    pack.load_log(start.isoformat(), seconds, **more)
    for log in (pack.battery_log, pack.vehicle_log) if (kept := set(only)) else ():
        log.keep_only(kept)
    battery.restore(m.BBA)


async def _through(battery: BatteryTester, log: flow.Exchange) -> Received:
    """The charger gets through this log, and on to the next stage."""
    if log is CHARGING_LOG:
        await battery.end_charge()
    await battery.run_until(flow.BATTERY_LOG.one_time[0] if log is VEHICLE_LOG else log.one_time[0])
    return await battery.expect(_NEXT_STAGE[log])


def _check_asked_from(
    battery: BatteryTester, log: flow.Exchange, number: int, due: datetime
) -> None:
    asked = [each for each in battery.heard(log.records[0]) if each.readable]
    own = [each for each in asked if each.type == number]
    observed = f"at last {own[-1].shown_fields()['since']}" if own else "no request for it"
    holds = any(each.since == due for each in own)
    battery.bench.check(holds, f"a request for type {number} from {due}", observed, *own[-1:])


@verifies(need.FETCHES)
@for_each("log", flow.LOGS)
async def test_every_type(battery: BatteryTester, log: flow.Exchange) -> None:
    """It fetches every type of the {log} log to its end."""
    if log is not CHARGING_LOG:
        _load(battery, _START, await _granularity(battery) + 1)
    await _through(battery, log)
    asked = {each.type for each in battery.heard(log.records[0]) if each.readable}
    left = [str(kind) for kind in log.kinds if kind.number not in asked]
    battery.bench.check(not left, "a request for each type", f"none for {', '.join(left)}")


@observes(need.ASKS)
@for_each("log", flow.LOGS)
async def test_steps(battery: BatteryTester, log: flow.Exchange) -> None:
    """In the {log} log it asks with the timestamp of each record."""
    with battery.bench.preparing():
        await _through(battery, log)


@verifies(need.OPENS_FROM_2017)
@for_each("log", flow.LOGS)
async def test_first_request(bench: Bench, battery: BatteryTester, log: flow.Exchange) -> None:
    """It asks for the one-time records of the {log} log from the start."""
    with bench.preparing():
        if log is CHARGING_LOG:
            await battery.end_charge()
        await battery.run_until(log.one_time[0])
    first = battery.heard(log.one_time[0])[0]
    from_the_start = first.fields.get("since", FIRST_STAMP) in (FIRST_STAMP, ANNEX_B_FIRST_STAMP)
    bench.check(first.readable and from_the_start, "2017-01-01 00:00:00", repr(first), first)


@verifies(need.FETCHES_MAKERS)
async def test_makers_type(battery: BatteryTester) -> None:
    """It fetches a type of the battery's maker."""
    await _granularity(battery)
    _load(battery, _START, 1, only=[1, MAKERS_EXAMPLE.number])
    await _through(battery, BATTERY_LOG)
    _check_asked_from(battery, BATTERY_LOG, MAKERS_EXAMPLE.number, _START)


@verifies(need.RETRIES)
@for_each("kind", need.RETRIES)
async def test_retry(bench: Bench, battery: BatteryTester, kind: LogType) -> None:
    """It asks again for a record of {kind} when one of the {kind.one_for_each} is missing."""
    log = need.LOG_OF_KIND[kind]
    request, answer = log.records

    def requests() -> list[Received]:
        return [each for each in battery.heard(request) if each.fields.get("type") == kind.number]

    def asked_again() -> bool:
        asked = [each.data for each in requests()]
        return bool(asked) and asked.count(asked[0]) > 1

    def lose_the_second(packet: Outgoing) -> list[Outgoing]:
        of_this_type = battery.heard(request)[-1].fields.get("type") == kind.number
        if of_this_type and packet.data not in packets and any(packet.data):
            packets.append(packet.data)
        return [] if packets[1:2] == [packet.data] and not asked_again() else [packet]

    packets: list[bytes] = []
    if log is not CHARGING_LOG:
        await _granularity(battery)
        _load(battery, _START, 1, only=[kind.number])
    bench.step(f"Leave out the second packet of {kind}, until it is asked for again")
    battery.steering.edits[answer].append(lose_the_second)
    first = await battery.run_until(request, lambda each: each.type == kind.number)
    await bench.expect(
        "the same request again",
        battery.matcher(request, where=lambda each: each.data == first.data and each is not first),
        within=battery.patience,
        since=first.time,
    )
    await battery.expect(_NEXT_STAGE[log])


@verifies(need.FETCHES_ACROSS_DATES)
@for_each("boundary", BOUNDARIES)
async def test_calendar(battery: BatteryTester, boundary: Boundary) -> None:
    """It follows a log across the end of a {boundary}."""
    step = await _granularity(battery)
    _load(battery, boundary.midnight - timedelta(seconds=step), 2 * step + 1, only=[1])
    await _through(battery, BATTERY_LOG)
    for due in (boundary.midnight, boundary.midnight + timedelta(seconds=step)):
        _check_asked_from(battery, BATTERY_LOG, 1, due)


@verifies(need.TAKES_EMPTY_LOG)
@for_each("lists", ["no-type", "every-type"])
async def test_empty_log(battery: BatteryTester, lists: str) -> None:
    """It goes on when the driving log is empty, and the battery lists {lists}."""
    await _granularity(battery)
    battery.role.pack.battery_log.lists_empty_types = lists == "every-type"
    _load(battery, _START, 0, drives="0")
    await _through(battery, BATTERY_LOG)


@verifies(need.ASKS_MASTER)
async def test_master(battery: BatteryTester) -> None:
    """It fetches the vehicle log of a battery that was master."""
    moved_on = await battery.run_until(m.CCP)
    skipped = [each.code for each in (m.CRVO, m.CRVL, m.CRVD) if not battery.heard(each)]
    battery.bench.check(not skipped, "CRVO, CRVL and CRVD", f"no {', '.join(skipped)}", moved_on)


@observes(need.SPARES_SLAVE)
async def test_slave(battery: BatteryTester) -> None:
    """It asks no vehicle log of a battery that was a slave."""
    await _granularity(battery)
    _load(battery, _START, 1, only=[1], mode="slave")
    await battery.run_until(m.CCP)


@verifies(need.FETCHES_EACH_START)
async def test_each_start(bench: Bench, battery: BatteryTester) -> None:
    """It fetches the one-time records of three starts of the vehicle."""
    await _granularity(battery)
    _load(battery, _START, 1, only=[1], drives="3")
    await battery.run_until(m.CCP)
    fetched = {each.data for each in battery.heard(m.BBDO) if not each.is_terminator}
    bench.check(len(fetched) == 3, "CBDO for each of the 3 records", f"one for {len(fetched)}")
