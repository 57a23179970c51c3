"""Every place where either side waits (3.4 and 3.5.9)."""

from conformance.core.cases import for_each, verifies
from conformance.protocols.swap.procedures.timeouts import end_just_in_time, expect_timeout
from conformance.protocols.swap_charging import flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.cases.steps import Peer, clear_the_way
from conformance.protocols.swap_charging.cases.waiting import Waiting
from conformance.protocols.swap_charging.requirements import TIMES_OUT


@verifies(TIMES_OUT)
@for_each("wait", flow.WAITS)
async def test_withheld(peer: Peer, wait: flow.Wait) -> None:
    """It times out when {wait.awaited} does not come."""
    waiting = Waiting(peer, wait)
    await waiting.begin()
    await expect_timeout(waiting)


@verifies(TIMES_OUT)
@for_each("wait", flow.WAITS)
async def test_wrong_message(peer: Peer, wait: flow.Wait) -> None:
    """It times out when wrong messages come in place of {wait.awaited}."""
    waiting = Waiting(peer, wait)
    await waiting.begin()
    waiting.send_wrong_messages()
    await expect_timeout(waiting)


@verifies(TIMES_OUT)
@for_each("wait", flow.WAITS)
async def test_just_in_time(peer: Peer, wait: flow.Wait) -> None:
    """It accepts a {wait.awaited} that comes just inside the limit."""
    if wait.awaited is m.CCM:
        clear_the_way(peer, m.BCM)
    waiting = Waiting(peer, wait)
    await waiting.begin()
    await end_just_in_time(waiting)
