"""A bulk charger serves 15, 30 or 60 batteries at once (3.5).

So many batteries delay each other's frames, which no single interval could be cleared of. The
rules therefore do not watch these cases, and the cases allow for the delay.
"""

import asyncio
from collections import Counter
from collections.abc import Callable
from itertools import pairwise

from conformance.core.bench import Bench
from conformance.core.can import Frame
from conformance.core.cases import for_each, observes, verifies
from conformance.core.controls import POWER_CYCLE
from conformance.core.errors import Inconclusive, NotApplicable, NotRun, Violation
from conformance.core.timing import duration
from conformance.j1939.identifier import NULL_ADDRESS
from conformance.j1939.transport_frames import TP_DT
from conformance.protocols.swap_charging import codes
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging import requirements as need
from conformance.protocols.swap_charging.battery_tester import BatteryTester
from conformance.protocols.swap_charging.crowd import Crowd, Member
from conformance.protocols.swap_charging.declarations import CHANNEL_COUNTS

_LONGEST_APPROACH = 120.0
_POLL = 0.25
_LONGEST_GAP = 1.5
_SETTLING = 5.0


def _channels(bench: Bench) -> int:
    if bench.declared.channels is None:
        raise NotRun("needs the number of batteries that it serves: set declare.channels")
    return int(bench.declared.channels)


async def _crowd(battery: BatteryTester, size: int) -> Crowd:
    bench = battery.bench
    bench.watch.stop_rules(bench.now)
    if bench.has(POWER_CYCLE):
        await bench.control(POWER_CYCLE)
    with bench.preparing():
        await battery.wait_until_ready()
    return Crowd(bench, size)


def _name(crowd: Crowd, member: Member) -> str:
    address = "" if member.address == NULL_ADDRESS else f" at {member.address:02X}h"
    return f"battery {crowd.members.index(member) + 1}{address}"


def _check_none_ended(crowd: Crowd, members: list[Member]) -> None:
    for member in members:
        who = _name(crowd, member)
        for ending in crowd.course_of(member).of("CST", "CTM")[:1]:
            if ending.fields.get("code") == codes.BIN_REFUSED.value:
                raise NotRun(f"it refuses the BIN {member.pack.bin}: set declare.test_bins")
            raise Violation(f"{who} to be served", repr(ending), ending)
        if member.gave_up:
            raise Violation(f"{member.gave_up} for {who} within 5 s", "none")


async def _until_all(
    crowd: Crowd, members: list[Member], what: str, done: Callable[[Member], bool]
) -> None:
    crowd.bench.step(f"Expect {what} for each of {len(members)} batteries")
    while not all(map(done, members)):
        _check_none_ended(crowd, [each for each in members if not done(each)])
        if crowd.bench.now > crowd.began + _LONGEST_APPROACH:
            late = _name(crowd, next(each for each in members if not done(each)))
            raise Violation(f"{what} within {duration(_LONGEST_APPROACH)}", f"none for {late}")
        await asyncio.sleep(_POLL)


async def _until_charging(crowd: Crowd, members: list[Member]) -> None:
    await _until_all(crowd, members, "CCS", lambda each: bool(crowd.course_of(each).of("CCS")))


async def _expect_steady_output(crowd: Crowd, members: list[Member], seconds: float) -> None:
    bench, since = crowd.bench, crowd.bench.now
    bench.step(f"Watch {len(members)} batteries charge for {duration(seconds)}")
    await asyncio.sleep(seconds)
    _check_none_ended(crowd, members)
    window = bench.tolerances.period(m.CCS.period or 0)
    for member in members:
        times = [each.time for each in crowd.course_of(member).of("CCS") if each.time >= since]
        who, doubt = _name(crowd, member), bench.evidence.uncertainty
        gap = max(later - earlier for earlier, later in pairwise([since, *times, bench.now]))
        if gap > _LONGEST_GAP + doubt:
            raise Violation(f"CCS for {who} every second", f"none for {duration(gap)}")
        if len(times) < 2:
            raise Inconclusive(f"CCS cannot be timed: {bench.evidence.doubt()}")
        mean = (times[-1] - times[0]) / (len(times) - 1)
        if window.miss(mean) > doubt:
            raise Violation(f"CCS for {who} every {window}", f"every {duration(mean)}")


def _check_no_crosstalk(crowd: Crowd, member: Member) -> None:
    course, who = crowd.course_of(member), _name(crowd, member)
    for answer in course.of("CAA"):
        if not member.is_authentic(member.challenge, answer.response):
            raise Violation(f"the response to the challenge of {who}", repr(answer), answer)
    first_stamp = course.of("CBDO")[0].since if course.of("CBDO") else None
    for request in course.of("CBDO", "CBBD"):
        if request.since not in (first_stamp, member.drive_start):
            expected = f"the timestamp {member.drive_start} of the log of {who}"
            raise Violation(expected, request.shown_fields()["since"], request)
    output, demand = course.of("CCS")[-1], member.pack.bulk_current
    if output.current > demand * 1.1 + 0.5:
        raise Violation(f"at most the {demand} A that {who} demands", f"{output.current} A", output)


@observes(need.BULK_ADDRESSES, need.BULK_SERVES, need.BULK_KEEPS_APART)
@for_each("size", CHANNEL_COUNTS)
async def test_full_charger(bench: Bench, battery: BatteryTester, size: int) -> None:
    """It serves {size} batteries that are plugged in at once."""
    if size > _channels(bench):
        raise NotApplicable(f"it declares {_channels(bench)} channels")
    crowd = await _crowd(battery, size)
    members = crowd.members
    await crowd.plug_in()
    with bench.judging(need.BULK_ADDRESSES):
        await _until_all(crowd, members, "an address", lambda each: each.address != NULL_ADDRESS)
        address, holders = Counter(each.address for each in members).most_common(1)[0]
        bench.check(holders == 1, f"{size} addresses", f"{address:02X}h for {holders} batteries")
    with bench.judging(need.BULK_SERVES):
        await _until_charging(crowd, members)
        await _expect_steady_output(crowd, members, _SETTLING)
    with bench.judging(need.BULK_KEEPS_APART):
        bench.step("Check that each battery got its own response, timestamps and current")
        for member in members:
            _check_no_crosstalk(crowd, member)


def _without_packets(frame: Frame) -> Frame | None:
    return None if frame.identifier >> 8 & 0xFF00 == TP_DT else frame


@verifies(need.BULK_ISOLATES)
@for_each("failure", ["falls-silent", "suspends", "stalls-a-transfer"])
async def test_one_battery_fails(bench: Bench, battery: BatteryTester, failure: str) -> None:
    """When one battery of 15 fails ({failure}), the others charge on."""
    crowd = await _crowd(battery, min(_channels(bench), *CHANNEL_COUNTS))
    failing, *others = crowd.members
    if failure == "stalls-a-transfer":
        bench.step("Have the first battery announce its BMH, and never send the packets")
        failing.steering.frame_edit = _without_packets
        await crowd.plug_in()
        await _until_charging(crowd, others)
    else:
        await crowd.plug_in()
        with bench.preparing():
            await _until_charging(crowd, crowd.members)
        bench.step(f"Have the first battery fail: it {failure.replace('-', ' ')}")
        if failure == "suspends":
            crowd.suspend(failing)
        else:
            await failing.stop()
    await _expect_steady_output(crowd, others, battery.patience + _LONGEST_GAP + 1)
