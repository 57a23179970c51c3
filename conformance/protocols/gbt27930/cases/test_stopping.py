"""Every reason of BST and CST, given and received, and every alarm of BSM."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, known_as, needs, observes, verifies
from conformance.core.errors import NotApplicable
from conformance.j1939.events import Received
from conformance.protocols.gbt27930 import controls, flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930 import requirements as need
from conformance.protocols.gbt27930.cases.steps import (
    REACTION_TIME,
    Peer,
    obtain,
    only_in_2023,
    report_fault,
    to_recover_from,
)
from conformance.protocols.gbt27930.reasons import (
    ALARMS,
    ANSWER_FLAG,
    BST_REASONS,
    CST_REASONS,
    REASONS,
    SET,
    UNTRUSTED,
    Reason,
    reasons_in,
)
from conformance.protocols.gbt27930.tester import BmsTester, ChargerTester

_GIVEN = [*BST_REASONS, *CST_REASONS]
_UNTRUSTED = [
    Reason(each, "other_fault", "only an untrusted flag", value=UNTRUSTED, is_fault=False)
    for each in (m.BST, m.CST)
]
_RECEIVED = [each for each in _GIVEN if not each.since_2023]
_ANSWER = {
    m.BST: [need.STARTS["CST"], need.STOPS["CCS"], need.NAMES_PEER[m.CHARGER]],
    m.CST: [need.STARTS["BST"], need.STOPS["BCL"], need.NAMES_PEER[m.BMS]],
}
_CHARGING_ENDS = 0.7
_BEFORE_CHARGING = ("self_test_fault", "precharge_fault")


async def _expect_answer(peer: Peer, reason: Reason) -> None:
    bench, answer = peer.bench, peer.stop_message
    await peer.run_until_charging()
    report_fault(peer, reason)
    event = await peer.first(answer.code, within=flow.DEFAULT_LIMIT + 0.1)
    await peer.watch(_CHARGING_ENDS)
    if event:
        with bench.judging(need.NAMES_PEER[peer.device]):
            flag = ANSWER_FLAG[answer]
            bench.check(event.fields.get(flag) == SET, f"{flag} set", repr(event), event)


@known_as(dict.fromkeys(BST_REASONS, "DP.3006"))
@needs({each: to_recover_from(each) for each in _RECEIVED})
@observes({each: _ANSWER[each.message] for each in _RECEIVED})
@for_each("reason", _RECEIVED)
async def test_answers(peer: Peer, reason: Reason) -> None:
    """On {reason} it ends the charge, and says that the other side stopped first."""
    await _expect_answer(peer, reason)


@observes(list(_ANSWER.values()))
async def test_answers_an_untrusted_reason(peer: Peer) -> None:
    """A stop message ends the charge even when its only reason is untrusted."""
    await _expect_answer(peer, next(e for e in _UNTRUSTED if e.message.sender != peer.device))


async def _bring_about(peer: Peer, reason: Reason) -> None:
    if reason.flag in _BEFORE_CHARGING:
        await peer.unplug()
        await peer.bench.control(controls.CAUSES[reason])
        await peer.begin()
    elif reason not in controls.CAUSES:
        peer.bench.step("Allow 10 V at most in BCP")
        peer.alter(m.BCP, max_voltage=10)
        await peer.run_until("BCP")
        await peer.expect("CML")
    else:
        # The tester must not stop first, for an alarm in BSM that has the same cause.
        peer.ignore(m.BSM)
        await peer.run_until_charging()
        await peer.bench.control(controls.CAUSES[reason])


@known_as({REASONS["CST.manual_stop"]: "DP.3007"})
@needs({each: controls.CAUSES.get(each) for each in _GIVEN if not each.since_2023})
@verifies(need.GIVES_REASON)
@for_each("reason", _GIVEN)
async def test_gives(bench: Bench, peer: Peer, reason: Reason) -> None:
    """It stops, and gives the reason: {reason.text}."""
    if reason.since_2023:
        only_in_2023(bench)
    await _bring_about(peer, reason)
    stop = await peer.expect(reason.message.code)
    bench.check(reason.is_in(stop), f"{reason.flag} set", _reasons_of(stop), stop)
    if len(reasons_in(stop)) > 1:
        bench.warn("that reason alone", _reasons_of(stop), stop)
    await peer.watch(_CHARGING_ENDS)


def _reasons_of(stop: Received) -> str:
    return f"{', '.join(each.text for each in reasons_in(stop)) or 'no reason'} in {stop!r}"


@known_as("DP.3003")
@needs({each: to_recover_from(each) for each in ALARMS})
@observes(need.OBEYS_ALARM, need.NAMES_FAULT)
@for_each("alarm", ALARMS)
async def test_obeys(bench: Bench, bms: BmsTester, alarm: Reason) -> None:
    """The charger stops when BSM says: {alarm.text}."""
    await bms.run_until_charging()
    report_fault(bms, alarm)
    stop = await bms.first("CST", within=flow.DEFAULT_LIMIT + 0.5)
    await bms.watch(_CHARGING_ENDS)
    if stop:
        with bench.judging(need.NAMES_FAULT):
            bench.check(stop.fields.get("fault_stop") == SET, "fault_stop set", repr(stop), stop)


@needs({each: controls.CAUSES[each] for each in ALARMS})
@verifies(need.RAISES_ALARM)
@for_each("alarm", ALARMS)
async def test_raises(bench: Bench, charger: ChargerTester, alarm: Reason) -> None:
    """BSM says so when this holds: {alarm.text}."""
    charger.ignore(m.BSM)
    healthy = await charger.run_until_charging()
    bench.check(not alarm.is_in(healthy), "no alarm before its cause", repr(healthy), healthy)
    await bench.control(controls.CAUSES[alarm])
    done = bench.now
    raised, stopped = charger.matcher("BSM", alarm.is_in), charger.matcher("BST")
    event = await bench.expect(
        f"BSM with {alarm.text}",
        lambda each: raised(each) or stopped(each),
        within=REACTION_TIME,
        since=charger.began,
    )
    if event.name == "BST":
        # One BSM may have been on its way; more of them hid the fault.
        hiding = charger.heard(m.BSM, since=done)
        if len(hiding) < 2:
            raise NotApplicable("it stops at once with BST, before a BSM could show the alarm")
        bench.warn(f"BSM with {alarm.text} before BST", f"{len(hiding)} without it", hiding[-1])


@verifies(need.ONE_REASON)
async def test_one_reason(bench: Bench, bms: BmsTester) -> None:
    """CST names one reason."""
    only_in_2023(bench)
    stop = await obtain(bms, m.CST)
    first_byte = ("condition_reached", "manual_stop", "fault_stop", "bms_stopped")
    named = [each for each in first_byte if stop.fields.get(each) == SET]
    bench.check(len(named) == 1, "one reason", ", ".join(named) or "none", stop)


@verifies(need.BST_COUNT)
async def test_bst_count(bench: Bench, charger: ChargerTester) -> None:
    """CST is answered with 5 to 10 BSTs."""
    only_in_2023(bench)
    await obtain(charger, m.BSD)
    count = len(charger.heard(m.BST))
    bench.check(5 <= count <= 10, "5 to 10 BSTs", str(count))


@verifies(need.BSD_ENDS_ON_CSD)
async def test_bsd_ends_on_csd(bench: Bench, charger: ChargerTester) -> None:
    """BSD stops on CSD."""
    only_in_2023(bench)
    await obtain(charger, m.CSD)
    await charger.watch(flow.grace(m.BSD))
    await charger.expect_none("BSD", during=1)


@verifies(list(need.STOPS_IN_ANY_STAGE.values()))
async def test_stop_before_charging(bench: Bench, peer: Peer) -> None:
    """A stop in the configuration stage is answered."""
    only_in_2023(bench)
    peer.when("BRO", peer.stop)
    await peer.run_until("BRO")
    answer = peer.stop_message.code
    await bench.expect(answer, peer.matcher(answer), within=flow.DEFAULT_LIMIT, since=peer.began)
