"""Steps that several cases share."""

from typing import Any, TypeAlias

from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.swap_charging import flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging import tester as _tester
from conformance.protocols.swap_charging.charger_tester import ChargerTester

Peer: TypeAlias = _tester.Tester[Any]


def clear_the_way(peer: Peer, *messages: Message) -> None:
    """Have the tester ask for what a plain charge would leave out, if these messages need it."""
    if isinstance(peer, ChargerTester):
        if set(messages) & {*flow.DRIVING_LOG.messages, *flow.CHARGING_LOG.records}:
            peer.ask_for_every_log()
        if m.BCM in messages:
            peer.allow_mode_change()


def answer_wrongly(peer: Peer) -> None:
    peer.bench.step("Answer the device's challenge wrongly")
    peer.alter(m.CAA if peer.device == m.BATTERY else m.BBA, response=lambda right: right ^ 0x5A)


async def prompt(peer: Peer, message: Message) -> None:
    """Bring the device to the point where it must send this message."""
    clear_the_way(peer, message)
    if message is peer.timeout_report:
        await peer.run_until_due(m.CPV if peer.device == m.BATTERY else m.BVP)
    elif message is peer.suspension:
        answer_wrongly(peer)
        await peer.run_until(m.CAA if peer.device == m.BATTERY else m.BBA)
    elif message is m.BBC:
        await peer.begin()
    else:
        if message in flow.AFTER_CHARGING:
            await peer.end_charge()
        await peer.run_until(flow.PREREQUISITE[message])


async def obtain(peer: Peer, message: Message) -> Received:
    await prompt(peer, message)
    return await peer.run_until(message)
