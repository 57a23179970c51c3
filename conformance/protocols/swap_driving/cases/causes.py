"""How each suspension is provoked. A cause returns what the traffic showed of its values."""

from collections.abc import Awaitable, Callable
from functools import partial

from conformance.core.controls import Control
from conformance.core.errors import NotRun
from conformance.j1939.steering import Outgoing
from conformance.protocols.swap.suspension import Code
from conformance.protocols.swap.versions import newer
from conformance.protocols.swap_driving import codes, controls
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving.cases.steps import Peer, answer_wrongly

Known = tuple[object, ...]
CONTROL_FOR = {
    **controls.BATTERY_CAUSES,
    **controls.VEHICLE_CAUSES,
    codes.SWITCHED_OFF: controls.IGNITION_OFF,
}
_ABOVE_25_MILLIOHM = 40


def other_vin(vin: str, position: int = 17) -> str:
    index = position - 1
    return vin[:index] + ("2" if vin[index] == "1" else "1") + vin[position:]


async def _while_driving(control: Control, peer: Peer) -> Known:
    await peer.run_until_driving()
    await peer.bench.control(control)
    return ()


async def _bad_connection(peer: Peer) -> Known:
    """A battery may check it once, by its own measurement or by the vehicle's."""
    peer.steering.hold(m.VSM)
    peer.alter(m.VPE, resistance=_ABOVE_25_MILLIOHM)
    await peer.begin()
    await peer.bench.control(CONTROL_FOR[codes.BAD_CONNECTION])
    peer.restore(m.VSM)
    await peer.run_until(m.VCA)
    return ()


async def _wrong_vin(peer: Peer) -> Known:
    peer.bench.step("Announce another vehicle's VIN")
    peer.alter(m.VHM, vin=other_vin)
    await peer.run_until(m.VHM)
    return ()


async def _wrong_response(peer: Peer) -> Known:
    asking, answer = (m.BRA, m.VRA) if peer.device == m.BATTERY else (m.VAR, m.BAR)
    answer_wrongly(peer)
    senders: list[int] = []

    def from_one_battery_only(sent: Outgoing) -> list[Outgoing]:
        """With one wrong answer on the bus, the values in a suspension can only be its own."""
        senders.append(sent.source)
        return [sent] if sent.source == senders[0] else []

    peer.steering.edits[answer].append(from_one_battery_only)
    response = await peer.run_until(answer)
    asked = [each for each in peer.heard(asking) if each.destination == response.source]
    return asked[-1].challenge, response.response


async def _newer_version(peer: Peer) -> Known:
    own = (await peer.run_until(m.VPV, lambda _: True)).version
    peer.bench.step(f"In a new session, insist on version {newer(own)}")
    for message in (m.BPV, m.BPC):
        peer.alter(message, version=newer(own))
    await peer.begin()
    await peer.run_until(m.BPC)
    return own, newer(own)


async def _too_little_energy(peer: Peer) -> Known:
    if (least := peer.bench.declared.min_energy) is None:
        raise NotRun("needs the least energy that it drives on: set declare.min_energy")
    await peer.run_until_driving()
    peer.bench.step(f"Report an available energy of {least // 2}")
    peer.alter(m.BEV, energy=least // 2)
    await peer.run_until(m.BEV, lambda each: each.energy == least // 2)
    return least, least // 2


CAUSES: dict[Code, Callable[[Peer], Awaitable[Known]]] = {
    **{code: partial(_while_driving, control) for code, control in CONTROL_FOR.items()},
    codes.BAD_CONNECTION: _bad_connection,
    codes.WRONG_VIN: _wrong_vin,
    codes.VEHICLE_NOT_AUTHENTIC: _wrong_response,
    codes.BATTERY_NOT_AUTHENTIC: _wrong_response,
    codes.VERSION_REFUSED: _newer_version,
    codes.ENERGY_LOW: _too_little_energy,
}
