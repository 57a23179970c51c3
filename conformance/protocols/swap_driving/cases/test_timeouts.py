"""Every place where either side waits (4.4 and 4.5.5)."""

from conformance.core.cases import for_each, verifies
from conformance.core.errors import Inconclusive
from conformance.j1939.conversation import TimedOut
from conformance.protocols.swap.flow import Wait
from conformance.protocols.swap.procedures.timeouts import end_just_in_time, expect_timeout
from conformance.protocols.swap_driving import flow
from conformance.protocols.swap_driving.cases.steps import Peer, expect_it_to_stop
from conformance.protocols.swap_driving.cases.waiting import Waiting
from conformance.protocols.swap_driving.requirements import HEEDS_TIMEOUT, TIMES_OUT


@verifies(TIMES_OUT)
@for_each("wait", flow.WAITS)
async def test_withheld(peer: Peer, wait: Wait) -> None:
    """It times out without {wait.awaited}."""
    waiting = Waiting(peer, wait)
    await waiting.begin()
    await expect_timeout(waiting)


@verifies(TIMES_OUT)
@for_each("wait", flow.WAITS)
async def test_wrong_message(peer: Peer, wait: Wait) -> None:
    """It times out on wrong messages in place of {wait.awaited}."""
    waiting = Waiting(peer, wait)
    await waiting.begin()
    waiting.send_wrong_messages()
    await expect_timeout(waiting)


@verifies(TIMES_OUT)
@for_each("wait", flow.WAITS)
async def test_just_in_time(peer: Peer, wait: Wait) -> None:
    """It accepts a {wait.awaited} just inside the limit."""
    waiting = Waiting(peer, wait)
    await waiting.begin()
    await end_just_in_time(waiting)


@verifies(list(HEEDS_TIMEOUT.values()))
async def test_stops_when_the_other_side_times_out(peer: Peer) -> None:
    await peer.run_until_driving()
    if peer.talk is None:
        raise Inconclusive("blocked: the device ended the drive before the tester could")
    peer.talk.interrupt(TimedOut(peer.state))
    report = await peer.run_until(peer.role.timeout_report)
    await expect_it_to_stop(peer, report.time)
    await peer.expect_restart(since=report.time)
