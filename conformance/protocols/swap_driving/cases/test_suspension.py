"""Every BST and VST code, sent and received (4.4.1, 4.5.4.4 and 4.5.4.5)."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, needs, observes, verifies
from conformance.core.controls import CLEAR_FAULTS
from conformance.j1939.events import Received
from conformance.protocols.swap.suspension import Code, Severity
from conformance.protocols.swap.suspension_values import check_values
from conformance.protocols.swap_driving import codes
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need
from conformance.protocols.swap_driving.battery_tester import BatteryTester
from conformance.protocols.swap_driving.cases.causes import CAUSES, CONTROL_FOR
from conformance.protocols.swap_driving.cases.steps import (
    Peer,
    expect_it_to_drive_on,
    expect_it_to_stop,
)
from conformance.protocols.swap_driving.rules.stopping import GRACE

_WARNINGS = {
    code: need.WARNS_AND_DRIVES_ON[requirement.role]
    for code, requirement in need.SUSPENDS.items()
    if code.severity is Severity.WARNING
}
_ERROR_OF = {m.BATTERY: codes.CELL_TOO_HOT, m.VEHICLE: codes.VEHICLE_OTHER}
_WARNING_VALUES = (550, 612)


@observes(need.SUSPENDS, need.SUSPENSION_VALUES, _WARNINGS)
@needs(CONTROL_FOR)
@for_each("code", need.SUSPENDS)
async def test_sends(bench: Bench, peer: Peer, code: Code) -> None:
    """It sends {code} when {code.reason}."""
    known = await CAUSES[code](peer)
    with bench.judging(need.SUSPENDS[code]):
        event = await _expect_code(peer, code)
        if code not in _WARNINGS:
            await expect_it_to_stop(peer, event.time)
    if requirement := need.SUSPENSION_VALUES.get(code):
        with bench.judging(requirement):
            check_values(bench, event, code.carries, known)
    if code in _WARNINGS:
        with bench.judging(_WARNINGS[code]):
            await expect_it_to_drive_on(peer, event.time)


async def _expect_code(peer: Peer, code: Code) -> Received:
    """On its way to an error, a device may rightly warn first."""
    event = await peer.expect(
        peer.suspension, lambda each: each.code == code.value or codes.ends_the_drive(each)
    )
    peer.bench.check(event.code == code.value, f"the code {code}", f"{event.code:04X}h", event)
    return event


@verifies(need.REACTS)
@for_each("code", need.REACTS)
async def test_receives(peer: Peer, code: Code) -> None:
    """It reacts to {code}: {code.reason}."""
    await peer.run_until_driving()
    if code.severity is Severity.WARNING:
        peer.bench.step(f"Warn with {code}, and drive on")
        speaker = peer.master if isinstance(peer, BatteryTester) else peer.role
        speaker.provoke(code, *_WARNING_VALUES)
        sent = await peer.run_until(peer.role.suspension)
        await expect_it_to_drive_on(peer, sent.time)
    else:
        peer.suspend(code)
        sent = await peer.run_until(peer.role.suspension)
        await expect_it_to_stop(peer, sent.time)
        await peer.expect_restart(since=sent.time)


@verifies(list(need.ERROR_BLOCKS_START.values()))
async def test_does_not_drive_until_the_error_is_cleared(bench: Bench, peer: Peer) -> None:
    cause = CONTROL_FOR[_ERROR_OF[peer.device]]
    bench.require(cause)
    await peer.run_until_driving()
    await bench.control(cause)
    await peer.run_until(peer.suspension, codes.ends_the_drive)
    await peer.begin()
    # A bench that injects the fault may lose it in a power cycle.
    await bench.control(cause)
    await peer.expect_none(peer.state, during=peer.patience + GRACE, since=bench.now + GRACE)
    await bench.control(CLEAR_FAULTS)
    await peer.begin()
    await peer.run_until_driving()


@verifies(need.BROADCASTS_STOP)
async def test_vehicle_tells_all_that_it_stops(batteries: BatteryTester) -> None:
    await batteries.run_until_driving()
    batteries.suspend(codes.CELL_TOO_HOT)
    error = await batteries.run_until(m.BST)
    await batteries.expect(m.VST, codes.ends_the_drive, since=error.time)
