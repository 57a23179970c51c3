"""A battery hands over its logs (3.5.4, 3.5.7, 5, 7 and annex B)."""

import asyncio
from datetime import datetime, timedelta
from itertools import pairwise

from conformance.core.bench import Bench
from conformance.core.cases import for_each, needs, observes, verifies
from conformance.core.errors import Inconclusive, NotApplicable, NotRun
from conformance.j1939.events import Received
from conformance.protocols.swap.log_types import FIRST_MAKERS_TYPE, LogType
from conformance.protocols.swap.pack import SLAVE
from conformance.protocols.swap_charging import codes, flow
from conformance.protocols.swap_charging import log_requirements as need
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.cases.boundaries import BOUNDARIES, Boundary
from conformance.protocols.swap_charging.charger_tester import ChargerTester
from conformance.protocols.swap_charging.controls import LOAD_LOG, RECORD_DRIVE
from conformance.protocols.swap_charging.flow import BATTERY_LOG, CHARGING_LOG, VEHICLE_LOG
from conformance.protocols.swap_charging.log_client import FetchedLog, Stamp

_ANNEX_B3_START = datetime(2018, 1, 1, 10)
_ANNEX_B3 = {1: range(21), 5: (0, 5, 10, 15, 20), 10: (0, 10, 20)}
"""The seconds that annex B.3 has a battery hand over, by granularity."""
_OPTIONAL_TYPES = ("VT3", "VT4", "VT5", "VT6")
_NEXT_STAGE = {BATTERY_LOG: m.CCP, VEHICLE_LOG: m.CCP, CHARGING_LOG: m.CCM}
_MORE_THAN_ENOUGH = 40
# A battery may write its first charging record only after one granularity.
_SHORT_CHARGE = 12.0
_DURATION_SLACK, _SOC_SLACK = 6, 2


def _load(charger: ChargerTester, start: datetime, seconds: int, **more: object) -> None:
    charger.log_to_load = {"start": start.isoformat(), "seconds": seconds}
    charger.log_to_load |= {"drives": 1, "mode": "master", **more}


def _want(charger: ChargerTester, log: flow.Exchange, most: dict[int, int]) -> None:
    """Have the fullest log that the bench can make, and fetch just these types of it."""
    if log is not CHARGING_LOG:
        charger.ask_for_every_log()
        if charger.log_to_load is None and charger.bench.has(LOAD_LOG):
            _load(charger, _ANNEX_B3_START, 2)
    charger.skip_records()
    charger.role.most_of_type[log] |= most
    charger.role.doubted_types = {log: most.keys()}


async def _charge(charger: ChargerTester, seconds: float) -> None:
    await charger.run_until_charging()
    charger.bench.step(f"Charge for {seconds:g} s")
    await asyncio.sleep(seconds)


async def _fetch(
    charger: ChargerTester, log: flow.Exchange, charge: float = _SHORT_CHARGE
) -> FetchedLog:
    if log is CHARGING_LOG:
        await _charge(charger, charge)
    await charger.run_until_due(_NEXT_STAGE[log])
    return charger.fetched(log)


def _require_records(charger: ChargerTester, fetched: FetchedLog, kind: LogType) -> None:
    bench = charger.bench
    if fetched.records[kind.number]:
        return
    if kind.name in _OPTIONAL_TYPES:
        raise NotApplicable(f"it logs no {kind}, which is optional")
    if need.LOG_OF_KIND[kind] is not CHARGING_LOG and not bench.has(LOAD_LOG):
        control = RECORD_DRIVE if kind.every_second else LOAD_LOG
        if not bench.has(control):
            raise NotRun(f"its log holds no {kind}: add [controls.{control}] to the profile")
    with bench.judging(need.RECORDS[kind]):
        observed = "only zeros" if kind.number in fetched.listed else "that it is not listed"
        bench.check(False, f"a record of {kind}", observed)


def _shown(stamps: list[Stamp]) -> str:
    return ", ".join(map(str, stamps)) or "none"


@verifies(need.LISTS)
@for_each("log", flow.LOGS)
async def test_list(charger: ChargerTester, log: flow.Exchange) -> None:
    """It lists the types of its {log} log, and ends the list with zeros."""
    _want(charger, log, {})
    await charger.run_until(log.types[0])
    await charger.expect(log.types[1], lambda each: each.is_terminator)
    if all(each.is_terminator for each in charger.heard(log.types[1])):
        if log is not CHARGING_LOG and not any(map(charger.bench.has, (LOAD_LOG, RECORD_DRIVE))):
            raise NotRun(f"its list is empty: add [controls.{RECORD_DRIVE}] to the profile")
        charger.bench.check(False, "a list of types", "zeros at once")


@observes(need.RECORDS)
@for_each("kind", need.RECORDS)
async def test_records(charger: ChargerTester, kind: LogType) -> None:
    """Its records of {kind} have that type's length and contents."""
    log = need.LOG_OF_KIND[kind]
    # A record without a type can only be told from a short one beside another type's.
    beside = {each.number: 1 for each in log.kinds if log is CHARGING_LOG}
    _want(charger, log, beside | {kind.number: 2})
    _require_records(charger, await _fetch(charger, log), kind)


@observes(need.MAKERS_RECORDS)
async def test_makers_records(charger: ChargerTester) -> None:
    """The records of its maker's types have the sizes that it lists."""
    makers = dict.fromkeys(range(FIRST_MAKERS_TYPE, 256), 2)
    _want(charger, BATTERY_LOG, makers)
    for log in flow.LOGS:
        charger.role.most_of_type[log] |= makers
    await _fetch(charger, CHARGING_LOG)
    found = [(charger.fetched(log), number) for log in flow.LOGS for number in makers]
    if not any(number in fetched.listed for fetched, number in found):
        raise NotApplicable("it lists no type of its maker")
    if not any(fetched.records.get(number) for fetched, number in found):
        raise NotRun(f"its maker's types hold no record: add [controls.{LOAD_LOG}] to the profile")


@verifies(need.ONE_FOR_EACH)
@for_each("kind", need.ONE_FOR_EACH)
async def test_one_for_each(bench: Bench, charger: ChargerTester, kind: LogType) -> None:
    """A request for {kind} draws one packet for each of its {kind.one_for_each}."""
    log = need.LOG_OF_KIND[kind]
    _want(charger, log, {kind.number: 2})
    # BBDO stands in for a BCOD that cannot be decoded.
    charger.ask_for_every_log()
    fetched = await _fetch(charger, log)
    told = [
        each.fields[kind.one_for_each]
        for each in (*charger.fetched(BATTERY_LOG).one_time, *fetched.one_time)
        if kind.one_for_each in each.fields
    ]
    if not told or not fetched.records[kind.number]:
        raise NotRun(f"its log holds no {kind} to count: add [controls.{RECORD_DRIVE}]")
    for stamp in fetched.stamps(kind.number):
        packets = [each for each in fetched.records[kind.number] if each.timestamp == stamp]
        expected = f"{told[-1]} packets for {stamp}, as its one-time record says"
        bench.check(len(packets) == told[-1], expected, str(len(packets)), packets[-1])


@verifies(need.ENDS)
@for_each("log", flow.LOGS)
async def test_end(charger: ChargerTester, log: flow.Exchange) -> None:
    """A type of its {log} log ends with zeros."""
    _want(charger, log, {})
    request = await charger.run_until(log.records[0])
    await charger.expect(log.records[1], lambda each: each.is_terminator, since=request.time)


@observes(need.STEPS)
@for_each("log", flow.LOGS)
async def test_steps(charger: ChargerTester, log: flow.Exchange) -> None:
    """In its {log} log, each record is later than the timestamp asked with."""
    number = 2 if log is VEHICLE_LOG else 1
    _want(charger, log, {number: 3})
    fetched = await _fetch(charger, log, 2 * _SHORT_CHARGE)
    stamps = fetched.stamps(number)
    if len(stamps) < 2 and not charger.bench.ledger.tallies[need.STEPS[log]].held:
        raise NotRun(f"its log holds no two records: add [controls.{RECORD_DRIVE}] to the profile")
    if not all(isinstance(each, datetime) for each in stamps):
        raise Inconclusive("its timestamps are no dates in the layout of 5.4")


@verifies(need.ANSWERS_AGAIN)
async def test_retry(bench: Bench, charger: ChargerTester) -> None:
    """When the tester misses a cell of BT5 and asks again, it sends that cell again."""

    def miss_a_cell(event: Received) -> Received | None:
        asked = charger.heard(m.CBBD)[-1:] if event.message is m.BBBD and not missed else []
        if asked and asked[0].type == 5 and not event.is_terminator:
            missed.append(event)
            return None
        return event

    missed: list[Received] = []
    _want(charger, BATTERY_LOG, {5: 1})
    charger.steering.hearing = miss_a_cell
    records = (await _fetch(charger, BATTERY_LOG)).records[5]
    if not missed:
        raise NotRun(f"its log holds no BT5: add [controls.{RECORD_DRIVE}] to the profile")
    again = any(each.data == missed[0].data for each in records)
    bench.check(again, f"{missed[0]!r} again", "that it came only once", missed[0])


@verifies(need.THINS[BATTERY_LOG])
@needs(LOAD_LOG)
@for_each("granularity", _ANNEX_B3)
async def test_annex_b3(bench: Bench, charger: ChargerTester, granularity: int) -> None:
    """At granularity {granularity} it hands over the records that annex B.3 lists."""
    _load(charger, _ANNEX_B3_START, 21)
    _want(charger, BATTERY_LOG, {1: _MORE_THAN_ENOUGH})
    charger.role.most_of_type[VEHICLE_LOG] |= {2: _MORE_THAN_ENOUGH}
    charger.role.driving_granularity = granularity
    await _fetch(charger, BATTERY_LOG)
    due: list[Stamp] = [_ANNEX_B3_START + timedelta(seconds=n) for n in _ANNEX_B3[granularity]]
    for log, number in ((BATTERY_LOG, 1), (VEHICLE_LOG, 2)):
        stamps = charger.fetched(log).stamps(number)
        bench.check(stamps == due, f"in the {log} log: {_shown(due)}", _shown(stamps))


@verifies(need.THINS[CHARGING_LOG])
async def test_charging_granularity(bench: Bench, charger: ChargerTester) -> None:
    """At a charging granularity of 20 s it hands over every second record."""
    _want(charger, CHARGING_LOG, {1: 10 * _MORE_THAN_ENOUGH})
    charger.role.charging_granularity = granularity = 20
    stamps = (await _fetch(charger, CHARGING_LOG, 2 * granularity + _SHORT_CHARGE)).stamps(1)
    dates = [each for each in stamps if isinstance(each, datetime)]
    if not stamps or dates != stamps:
        raise Inconclusive("it hands over no CT1 with dates in the layout of 5.4")
    # Records of earlier charges may stand before or after those of this one.
    gaps = [(later - earlier).total_seconds() for earlier, later in pairwise(dates)]
    spaced = any(granularity <= gap < granularity + 11 for gap in gaps)
    bench.check(spaced, f"records {granularity} s apart", _shown(stamps))


@verifies(need.SERVES_ACROSS_DATES)
@needs(LOAD_LOG)
@for_each("boundary", BOUNDARIES)
async def test_calendar(bench: Bench, charger: ChargerTester, boundary: Boundary) -> None:
    """It hands over, in order, a log that crosses the end of a {boundary}."""
    due: list[Stamp] = [boundary.midnight + timedelta(seconds=n) for n in range(-2, 2)]
    _load(charger, boundary.midnight - timedelta(seconds=2), len(due))
    _want(charger, BATTERY_LOG, {1: _MORE_THAN_ENOUGH})
    stamps = (await _fetch(charger, BATTERY_LOG)).stamps(1)
    bench.check(stamps == due, _shown(due), _shown(stamps))


@verifies(need.SERVES_EMPTY_LOG)
@needs(LOAD_LOG)
async def test_empty_log(bench: Bench, charger: ChargerTester) -> None:
    """With nothing logged it answers with zeros, and goes on."""
    _load(charger, _ANNEX_B3_START, 0, drives=0)
    _want(charger, BATTERY_LOG, {1: 1})
    await charger.run_until(m.CBDO)
    for answer in (m.BBDO, m.BBBD, m.BRVO):
        event = await charger.expect(answer)
        bench.check(event.is_terminator, f"{answer} of zeros", repr(event), event)
    await charger.expect(m.BCP)


@observes(need.LOGS_OWN_BIN)
async def test_own_bin(charger: ChargerTester) -> None:
    """Its one-time records hold its own BIN."""
    charger.ask_for_every_log()
    await charger.run_until(m.BCOD)


@verifies(need.SERVES_EACH_START)
@needs(LOAD_LOG)
async def test_each_start(bench: Bench, charger: ChargerTester) -> None:
    """After three starts of the vehicle it hands over three one-time records."""
    _load(charger, _ANNEX_B3_START, 1, drives=3)
    _want(charger, BATTERY_LOG, {})
    charger.role.most_records = None
    stamps = [each.timestamp for each in (await _fetch(charger, BATTERY_LOG)).one_time]
    due: list[Stamp] = [_ANNEX_B3_START + timedelta(hours=n) for n in range(3)]
    bench.check(stamps == due, _shown(due), _shown(stamps))


@verifies(need.SLAVE_HAS_NO_VEHICLE_LOG)
@needs(LOAD_LOG)
async def test_slave(bench: Bench, charger: ChargerTester) -> None:
    """After a drive as a slave it says so, and has no vehicle log."""
    _load(charger, _ANNEX_B3_START, 2, mode="slave")
    _want(charger, VEHICLE_LOG, dict.fromkeys(range(256), 1))
    own = await charger.run_until(m.BBDO, lambda each: not each.is_terminator)
    bench.check(own.mode == SLAVE, "the mode of a slave", own.shown_fields()["mode"], own)
    await charger.run_until_due(m.CCP)
    for event in charger.heard(m.BRVO, m.BRVD):
        bench.check(event.is_terminator, "zeros for the vehicle's log", repr(event), event)


async def _summaries(charger: ChargerTester, charge: float) -> list[Received]:
    """Every BCOD that it holds after a charge in a new session."""
    _want(charger, CHARGING_LOG, {})
    charger.role.most_records = None
    await charger.begin()
    await _charge(charger, charge)
    await charger.run_until(m.BADS)
    return charger.fetched(CHARGING_LOG).one_time


def _decodable(summaries: list[Received]) -> list[Received]:
    if any("undecodable" in each.fields for each in summaries):
        raise NotApplicable("its BCOD of 40 bytes cannot be decoded beyond the BIN")
    return summaries


@verifies(need.SUMS_UP_CHARGE)
async def test_charge_summary(bench: Bench, charger: ChargerTester) -> None:
    """BCOD describes the charge that has just ended."""
    # It marks this charge among any that the battery still holds.
    marker = charger.role.firmware = (
        f"7.{bench.random.randrange(256)}.{bench.random.randrange(256)}"
    )
    summaries = _decodable(await _summaries(charger, _SHORT_CHARGE))
    own = [each for each in summaries if each.charger_firmware == marker]
    observed = ", ".join(each.charger_firmware for each in summaries) or "zeros"
    bench.check(bool(own), f"the charger's firmware {marker}", observed)
    summary, firmware = own[-1], charger.heard(m.BMH)[0].firmware
    bench.check(summary.firmware == firmware, f"firmware {firmware}", summary.firmware, summary)
    states = charger.heard(m.BCS)
    for name, state in (("start_soc", states[0]), ("end_soc", states[-1])):
        logged = summary.fields[name]
        # No unit is given, so a mismatch may be in the reading.
        if all(abs(logged / scale - state.soc) > _SOC_SLACK for scale in (1, 10, 100)):
            bench.warn(f"{name} of {state.soc} %, as in BCS", str(logged), summary)
    demands = charger.heard(m.BCD)
    seconds = demands[-1].time - demands[0].time
    whole = summary.time - (charger.began or 0)
    # The battery may count from when it was plugged in.
    in_step = seconds - _DURATION_SLACK <= summary.duration <= whole + _DURATION_SLACK
    bench.check(in_step, f"a duration of about {seconds:.0f} s", f"{summary.duration} s", summary)


@verifies(need.COUNTS_CHARGES)
async def test_charge_count(bench: Bench, charger: ChargerTester) -> None:
    """Its count of charges rises by one from one charge to the next."""
    counts = []
    for _ in range(2):
        if not (summaries := _decodable(await _summaries(charger, 2))):
            raise Inconclusive("blocked: it answers CCOD with zeros")
        counts.append(max(each.charges for each in summaries))
    bench.check(counts[1] == counts[0] + 1, f"{counts[0] + 1} charges", str(counts[1]))


def _contents(charger: ChargerTester, *logs: flow.Exchange) -> dict[bytes, Received]:
    """The one-time records and first records of this session."""
    fetched = [charger.fetched(log) for log in logs]
    firsts = [each[0] for log in fetched for each in log.records.values() if each]
    return {each.data: each for each in (*(e for log in fetched for e in log.one_time), *firsts)}


def _fetch_a_whole_drive(charger: ChargerTester) -> None:
    charger.ask_for_every_log()
    charger.insists_on_drive, charger.role.most_records = True, None


async def _driving_logs_again(charger: ChargerTester) -> dict[bytes, Received]:
    charger.with_drive_log = False
    charger.skip_records(after=1)
    await charger.begin()
    await charger.run_until_due(m.CCP)
    return _contents(charger, BATTERY_LOG, VEHICLE_LOG)


def _require_some(contents: dict[bytes, Received]) -> dict[bytes, Received]:
    if not contents:
        raise Inconclusive("blocked: its log was empty to begin with")
    return contents


@verifies(need.CLEARS[BATTERY_LOG])
@needs(RECORD_DRIVE)
async def test_cleared(bench: Bench, charger: ChargerTester) -> None:
    """After a complete transfer its driving logs are gone."""
    _fetch_a_whole_drive(charger)
    await charger.run_until(m.BCD)
    before = _require_some(_contents(charger, BATTERY_LOG, VEHICLE_LOG))
    left = [each for data, each in (await _driving_logs_again(charger)).items() if data in before]
    bench.check(not left, "none of the records that it handed over", repr(left[:1]), *left[:1])


@verifies(need.KEEPS[BATTERY_LOG])
@needs(RECORD_DRIVE)
@for_each("log", [BATTERY_LOG, VEHICLE_LOG])
async def test_kept(bench: Bench, charger: ChargerTester, log: flow.Exchange) -> None:
    """When the transfer is broken off in the {log} log, it keeps that log."""
    _fetch_a_whole_drive(charger)
    record = await charger.run_until(log.records[1], lambda each: not each.is_terminator)
    # One type is through, and the others are not.
    await charger.run_until(log.records[1], lambda e: e.is_terminator and e.time > record.time)
    before = _require_some(_contents(charger, log))
    charger.suspend(codes.CHARGER_OTHER)
    await charger.run_until(m.CST)
    after = await _driving_logs_again(charger)
    lost = [each for data, each in before.items() if data not in after]
    bench.check(not lost, "the same records again", f"no {lost[0]!r}" if lost else "")


@verifies(need.CLEARS[CHARGING_LOG])
async def test_charging_log_cleared(bench: Bench, charger: ChargerTester) -> None:
    """After a complete transfer its charging log is gone."""
    charger.allow_mode_change()
    charger.role.most_records = None
    await _charge(charger, _SHORT_CHARGE)
    await charger.run_until(m.BCM)
    before = _require_some(_contents(charger, CHARGING_LOG))
    await charger.return_to_charge_mode()
    await charger.begin()
    await _fetch(charger, CHARGING_LOG, 2)
    left = [each for data, each in _contents(charger, CHARGING_LOG).items() if data in before]
    bench.check(not left, "none of the records that it handed over", repr(left[:1]), *left[:1])


@verifies(need.KEEPS[CHARGING_LOG])
async def test_charging_log_kept(bench: Bench, charger: ChargerTester) -> None:
    """When the transfer of its charging log is broken off, it keeps that log."""
    charger.steering.hold(m.CCAD)
    before = _require_some({each.data: each for each in await _summaries(charger, 2)})
    charger.suspend(codes.CHARGER_OTHER)
    after = {each.data for each in await _summaries(charger, 2)}
    lost = [each for data, each in before.items() if data not in after]
    bench.check(not lost, "the earlier BCOD as well", f"no {lost[0]!r}" if lost else "")
