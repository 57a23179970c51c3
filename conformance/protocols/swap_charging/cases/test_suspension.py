"""Every BTS and CST code, sent and received (3.5.6.4 and 3.5.6.5)."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, needs, observes, verifies
from conformance.core.controls import CLEAR_FAULTS
from conformance.j1939.events import Received
from conformance.protocols.swap.suspension import Code, Severity
from conformance.protocols.swap.suspension_values import check_values
from conformance.protocols.swap_charging import flow
from conformance.protocols.swap_charging import requirements as need
from conformance.protocols.swap_charging.cases.causes import CAUSES, CONTROL_FOR
from conformance.protocols.swap_charging.cases.steps import Peer

# No reaction time is specified. Two periods still tell a reaction from a time-out.
_GRACE = 2.0
_WATCH = 1.3


@observes(need.SUSPENDS, need.SUSPENSION_VALUES)
@needs(CONTROL_FOR)
@for_each("code", need.SUSPENDS)
async def test_sends(bench: Bench, peer: Peer, code: Code) -> None:
    """It suspends with {code} when {code.reason}."""
    known = await CAUSES[code](peer)
    with bench.judging(need.SUSPENDS[code]):
        event = await peer.expect(peer.suspension, lambda _: True)
        bench.check(event.code == code.value, f"the code {code}", f"{event.code:04X}h", event)
        if any(each.undone_by is CLEAR_FAULTS for each in bench.applied):
            await bench.control(CLEAR_FAULTS)
        await _expect_the_end_of_charging(peer, code, event)
    if requirement := need.SUSPENSION_VALUES.get(code):
        with bench.judging(requirement):
            check_values(bench, event, code.carries, known)


@verifies(need.REACTS)
@for_each("code", need.REACTS)
async def test_receives(peer: Peer, code: Code) -> None:
    """It reacts to {code}: {code.reason}."""
    await peer.run_until_charging()
    peer.suspend(code)
    sent = await peer.run_until(peer.role.suspension)
    await _expect_the_end_of_charging(peer, code, sent)


async def _expect_the_end_of_charging(peer: Peer, code: Code, suspension: Received) -> None:
    bench, since = peer.bench, suspension.time
    own = [message for message in flow.STAGE_OF if message.sender == peer.device]
    after_charging = [message for message in own if message in flow.AFTER_CHARGING]
    if code.severity is Severity.NORMAL:
        await peer.expect(after_charging[0], since=since)
        stopped = [message for message in own if message in flow.CHARGING.messages]
    else:
        stopped = [message for message in own if message not in flow.ADDRESS.messages]
    await peer.expect_none(
        *stopped, during=since + _GRACE + _WATCH - bench.now, since=since + _GRACE
    )
    if code.severity is not Severity.NORMAL:
        await peer.expect_none(*after_charging, during=0, since=since)
        await peer.expect_restart(since=since)
        await peer.expect_none(peer.timeout_report, during=0, since=since)
