"""Steps that several cases share."""

from typing import Any, TypeAlias

from conformance.core.clock import sleep_until
from conformance.core.errors import NotApplicable
from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.swap_driving import flow
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import tester as _tester
from conformance.protocols.swap_driving.rules.stopping import GRACE
from conformance.protocols.swap_driving.vehicle_tester import VehicleTester

Peer: TypeAlias = _tester.Tester[Any]

WATCH = 1.3
"""Longer than the period of anything that must keep coming."""
DRIFT = 0.02
"""The share by which a battery's own values may move from one session to the next."""


def own_of(peer: Peer, *messages: Message) -> list[Message]:
    return [each for each in messages if each.sender == peer.device]


def played_of(peer: Peer, *messages: Message) -> Message:
    return next(each for each in messages if each.sender != peer.device)


def answer_wrongly(peer: Peer) -> None:
    peer.bench.step("Answer the device's challenge wrongly")
    peer.alter(played_of(peer, m.VRA, m.BAR), response=lambda right: right ^ 0x5A)


async def get_an_address(peer: Peer) -> None:
    """Go through one address stage, past any steering, so that a restart can follow."""
    steering = peer.steering
    ignored, steering.ignored = steering.ignored, set()
    await peer.run_until(m.BHM)
    steering.ignored = ignored


async def prompt(peer: Peer, message: Message) -> None:
    """Bring the device to the point where it must send this message."""
    if isinstance(peer, VehicleTester):
        if message in m.CLAIM:
            peer.first_start()
        elif message is m.BMS:
            peer.add_slaves(1)
    if message is peer.timeout_report:
        await peer.run_until_due(played_of(peer, m.VPC, m.BPC))
    elif message is peer.suspension:
        answer_wrongly(peer)
        await peer.run_until(played_of(peer, m.VRA, m.BAR))
    elif message in (m.BMR, m.VCA):
        await get_an_address(peer)
        await peer.restart()
    elif message is m.VSM:
        await peer.begin()
    elif message is m.VHM:
        await peer.run_until(m.BCA)
    else:
        await peer.run_until(flow.PREREQUISITE[message])


async def await_optional(peer: Peer, message: Message) -> None:
    """The first may take a whole period. Only a declaration makes it a duty."""
    bench = peer.bench
    period = bench.tolerances.period(message.period or 0).high
    matches, within = peer.matcher(message), period + peer.patience
    if bench.declared.open_commands:
        await bench.expect(message.code, matches, within=within, since=peer.began)
    elif not await bench.first(matches, within=within, since=peer.began):
        with bench.preparing():
            await peer.expect(peer.state, since=bench.now)
        raise NotApplicable(f"it sends no {message}, which is optional")


async def obtain(peer: Peer, message: Message) -> Received:
    await prompt(peer, message)
    if message.optional:
        with peer.bench.preparing():
            await await_optional(peer, message)
    return await peer.run_until(message)


async def expect_it_to_stop(peer: Peer, since: float) -> None:
    """Its messages cease at once, and not for a time-out."""
    stopped = own_of(peer, *flow.AFTER_ADDRESS)
    during = since + GRACE + WATCH - peer.bench.now
    await peer.expect_none(*stopped, during=max(0, during), since=since + GRACE)
    await peer.expect_none(peer.timeout_report, during=0, since=since)


async def expect_it_to_drive_on(peer: Peer, since: float) -> None:
    """Past the time in which it would have stopped."""
    bench = peer.bench
    await sleep_until(since + GRACE)
    await bench.expect(f"{peer.state} to go on", peer.matcher(peer.state), within=WATCH)
    # One that stopped and started again would have needed a new handshake.
    await peer.expect_none(*own_of(peer, m.BHM, m.VHM), peer.timeout_report, during=0, since=since)
