"""How each suspension is provoked. A cause returns what the traffic showed of its values."""

from collections.abc import Awaitable, Callable
from functools import partial

from conformance.core.controls import Control
from conformance.core.errors import NotRun
from conformance.j1939.table import Message
from conformance.protocols.swap.suspension import Code
from conformance.protocols.swap.versions import newer
from conformance.protocols.swap_charging import codes, controls
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.cases.steps import Peer, answer_wrongly
from conformance.protocols.swap_charging.role import centi

Known = tuple[object, ...]
CONTROL_FOR = controls.BATTERY_CAUSES | controls.CHARGER_CAUSES
_LARGEST_VALUE = 655.0


async def _while_charging(control: Control, peer: Peer) -> Known:
    await peer.run_until_charging()
    await peer.bench.control(control)
    return ()


async def _from_the_start(control: Control, peer: Peer) -> Known:
    """For what a device may check once, at any point before charging."""
    first = m.CAC if peer.device == m.BATTERY else m.BBC
    peer.steering.hold(first)
    await peer.begin()
    await peer.bench.control(control)
    peer.restore(first)
    await peer.run_until(m.BMH)
    return ()


async def _wrong_response(peer: Peer) -> Known:
    asking, answer = (m.BAA, m.CAA) if peer.device == m.BATTERY else (m.CAR, m.BBA)
    answer_wrongly(peer)
    response = await peer.run_until(answer)
    return peer.heard(asking)[-1].challenge, response.response


async def _beyond_demand(code: Code, quantity: str, factor: float, peer: Peer) -> Known:
    demand = await peer.run_until_charging()
    excess = min(_LARGEST_VALUE, round(demand.fields[quantity] * factor + 5, 2))
    peer.bench.step(f"Report an output {quantity} of {excess}")
    peer.alter(m.CCS, **{quantity: excess})
    report = await peer.run_until(m.CCS, lambda each: each.fields[quantity] == excess)
    if not await peer.bench.first(peer.matcher(m.BTS), within=peer.patience, since=report.time):
        # The draft does not say whose figure counts, and the tester delivers no real excess.
        await peer.bench.control(controls.MEASURED_EXCESS[code])
    return *{centi(each.fields[quantity]) for each in peer.heard(m.BCD)}, centi(excess)


async def _full_battery(peer: Peer) -> Known:
    await peer.run_until_charging()
    peer.bench.step("Report a state of charge of 100 %")
    peer.alter(m.BCS, soc=100)
    return centi(peer.heard(m.CCP)[0].target_soc), centi(100)


async def _newer_version(peer: Peer) -> Known:
    await peer.run_until_due(m.BVP)
    own = peer.heard(m.CHM)[0].version
    peer.bench.step(f"In a new session, insist on version {newer(own)}")
    peer.role.version = peer.role.confirmed_version = newer(own)
    await peer.begin()
    peer.restore(m.BVP)
    await peer.run_until(m.BVP)
    return own, newer(own)


async def _too_low_a_voltage(message: Message, field: str, peer: Peer) -> Known:
    if (lowest := peer.bench.declared.min_voltage) is None:
        raise NotRun("needs the lowest voltage that it can deliver: set declare.min_voltage")
    peer.bench.step(f"Send {message} with {lowest / 2:g} V")
    peer.alter(message, **{field: lowest / 2})
    await peer.run_until(message)
    return ()


CAUSES: dict[Code, Callable[[Peer], Awaitable[Known]]] = {
    **{code: partial(_while_charging, control) for code, control in CONTROL_FOR.items()},
    codes.BAD_CONNECTION: partial(_from_the_start, CONTROL_FOR[codes.BAD_CONNECTION]),
    codes.BIN_REFUSED: partial(_from_the_start, CONTROL_FOR[codes.BIN_REFUSED]),
    codes.CHARGER_NOT_AUTHENTIC: _wrong_response,
    codes.BATTERY_NOT_AUTHENTIC: _wrong_response,
    codes.OVERCURRENT: partial(_beyond_demand, codes.OVERCURRENT, "current", 1.5),
    codes.WRONG_VOLTAGE: partial(_beyond_demand, codes.WRONG_VOLTAGE, "voltage", 1.2),
    codes.TARGET_REACHED: _full_battery,
    codes.VERSION_REFUSED: _newer_version,
    codes.BAD_PARAMETERS: partial(_too_low_a_voltage, m.BCP, "max_voltage"),
    codes.BAD_DEMAND: partial(_too_low_a_voltage, m.BCD, "voltage"),
}
