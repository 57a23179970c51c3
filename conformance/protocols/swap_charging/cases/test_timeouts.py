"""Every place where either side waits (3.4 and 3.5.9)."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, verifies
from conformance.core.clock import sleep_until
from conformance.core.errors import Inconclusive
from conformance.protocols.swap.readings import TIMEOUT
from conformance.protocols.swap.role import TIME_LIMIT
from conformance.protocols.swap_charging import codes, flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.cases.steps import Peer, clear_the_way
from conformance.protocols.swap_charging.cases.waiting import Waiting
from conformance.protocols.swap_charging.requirements import TIMES_OUT

_JUST_INSIDE = 0.2
_AFTERMATH = 0.6
# A late time-out is watched for this much longer, so that the report can say how late it was.
_OVERTIME = 3.0


@verifies(TIMES_OUT)
@for_each("wait", flow.WAITS)
async def test_withheld(peer: Peer, wait: flow.Wait) -> None:
    """It times out when {wait.awaited} does not come."""
    waiting = Waiting(peer, wait)
    await waiting.begin()
    await _expect_timeout(peer, waiting)


@verifies(TIMES_OUT)
@for_each("wait", flow.WAITS)
async def test_wrong_message(peer: Peer, wait: flow.Wait) -> None:
    """It times out when wrong messages come in place of {wait.awaited}."""
    waiting = Waiting(peer, wait)
    await waiting.begin()
    waiting.send_wrong_messages()
    await _expect_timeout(peer, waiting)


@verifies(TIMES_OUT)
@for_each("wait", flow.WAITS)
async def test_just_in_time(bench: Bench, peer: Peer, wait: flow.Wait) -> None:
    """It accepts a {wait.awaited} that comes just inside the limit."""
    if wait.awaited is m.CCM:
        clear_the_way(peer, m.BCM)
    waiting = Waiting(peer, wait)
    await waiting.begin()
    limit = waiting.timer_start(bench.now).earliest + bench.tolerances.timeout(TIME_LIMIT).low
    await sleep_until(limit - _JUST_INSIDE)
    await peer.expect_none(peer.timeout_report, during=0, since=waiting.since)
    released = bench.now
    waiting.end()
    sent = await peer.run_until(wait.awaited, lambda each: each.time >= released)
    if sent.time + bench.evidence.uncertainty > limit:
        raise Inconclusive(f"the tester's {wait.awaited} was itself too late")
    endings = peer.matcher(peer.timeout_report, peer.suspension)
    during = waiting.timer_start(released).latest + peer.patience + _AFTERMATH - bench.now
    await bench.expect_none("time-out", endings, during=min(during, 3), since=released)
    await _expect_it_to_go_on(peer, wait, sent.time)


async def _expect_it_to_go_on(peer: Peer, wait: flow.Wait, since: float) -> None:
    if wait.awaited is m.BCM:
        await peer.expect_restart(since)
        return
    following = list(flow.STAGE_OF)[list(flow.STAGE_OF).index(wait.awaited) :]
    if wait.awaited in flow.CHARGING.messages:
        following = list(flow.CHARGING.messages)
    own = [message for message in following if message.sender == peer.device]
    await peer.bench.expect(
        "the protocol to go on", peer.matcher(*own), within=peer.patience, since=since
    )


async def _expect_timeout(peer: Peer, waiting: Waiting) -> None:
    bench, wait = peer.bench, waiting.wait
    # For the mode change alone, the draft asks for a suspension in so many words.
    reports = [peer.timeout_report, *([m.CST] if wait.awaited is m.BCM else [])]
    report = await bench.expect(
        str(peer.timeout_report),
        peer.matcher(
            *reports, where=lambda each: each.fields.get("code") != codes.TARGET_REACHED.value
        ),
        within=peer.patience + _OVERTIME,
        since=waiting.since,
    )
    start = waiting.timer_start(report.time)
    bench.check_delay(
        f"wait for {wait.awaited}", report, start, bench.tolerances.timeout(TIME_LIMIT)
    )
    if report.name == peer.timeout_report.code:
        named = report.timed_out_pf in [each.pf for each in (wait.awaited, *wait.or_named)]
        expected = f"PF {wait.awaited.pf:02X}h ({wait.awaited})"
        bench.check(named, expected, report.shown_fields()["timed_out_pf"], report)
    own = [each for each in flow.STAGE_OF if each.sender == peer.device]
    abandoned = [each for each in own if each not in flow.ADDRESS.messages]
    await peer.expect_none(*abandoned, during=_AFTERMATH * 2, since=report.time + _AFTERMATH)
    await peer.expect_restart(since=report.time)
    if peer.heard(peer.suspension, since=report.time - _AFTERMATH) and wait.awaited is not m.BCM:
        bench.saw(TIMEOUT, "with-suspension", report)
