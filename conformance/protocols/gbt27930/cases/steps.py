"""Steps that many cases share."""

from typing import Any

from conformance.core.bench import Bench
from conformance.core.controls import CLEAR_FAULTS, Control
from conformance.core.errors import NotApplicable
from conformance.core.requirements import Requirement
from conformance.core.timing import duration
from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.gbt27930 import controls, flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.reasons import REASONS, Handling, Reason
from conformance.protocols.gbt27930.tester import BmsTester, Tester

Peer = Tester[Any]

REPLUG = (controls.UNPLUG, controls.PLUG_IN)
OWN_STOP = {
    m.BMS: controls.CAUSES[REASONS["BST.soc_reached"]],
    m.CHARGER: controls.CAUSES[REASONS["CST.manual_stop"]],
}
"""The control that makes each device end a charge normally."""
REACTION_TIME = 15.0
"""From the end of a control to the device's message. The standard gives no figure."""
SAFE_CURRENT = 5.0
"""The current at which contactors may open, and so the most that counts as none."""
RAMP_TIME = 30.0


def only_in_2023(bench: Bench) -> None:
    if not flow.is_2023(bench.readings):
        raise NotApplicable('only in the 2023 edition: set readings.edition = "2023"')


def convict(peer: Peer, requirement: Requirement, expected: str, observed: str) -> None:
    with peer.bench.judging(requirement):
        peer.bench.check(False, expected, observed)


def hold_back(peer: Peer, mark: str, seconds: float) -> None:
    """Make this mark of the tester come late. In place of AAh it goes on sending 00h."""
    message = flow.message_of(mark)

    def hold() -> None:
        peer.bench.step(f"Hold {mark} back for {duration(seconds)}")
        if mark == message.code:
            peer.withhold(message)
        else:
            peer.alter(message, **{next(iter(message.layout.fields)): m.NO})
        peer.role.after(seconds, peer.restore, message)

    if mark == message.code and message not in (m.CRM, m.BST, m.CST):
        # A message's own mark is noted only once it has been sent.
        peer.withhold(message)
    peer.when(mark, hold)


async def prompt(peer: Peer, message: Message) -> None:
    """Give the device its reason to send this message, without waiting for it."""
    if message in m.STAGES["end"]:
        await peer.run_until_charging()
        peer.stop()
    elif message in m.STAGES["error"]:
        await peer.run_until_charging()
        peer.bench.step("Fall silent")
        peer.fall_silent()
    elif peer.began is None:
        await peer.begin()


async def await_optional(peer: Peer, message: Message) -> Received | None:
    """None only for a message that the profile declares and the device does not send."""
    row = flow.SENDINGS[message.code]
    await peer.run_until(row.starts[0])
    if message is m.CTS:
        await peer.run_until(flow.BMS_READY)
    event = await peer.first(message.code, within=0.5 if message is m.CTS else row.within)
    if event is None and message.code not in peer.bench.declared.optional_messages:
        raise NotApplicable(f"it does not send the optional {message}")
    return event


async def obtain(peer: Peer, message: Message) -> Received:
    await prompt(peer, message)
    if message.optional:
        await await_optional(peer, message)
    return await peer.run_until(message.code)


def to_recover_from(reason: Reason) -> tuple[Control, ...]:
    """A charger may shut down for good on what the tester reports, so it must be resettable."""
    is_latching = reason.handling is Handling.SHUT_DOWN and reason.message.sender == m.BMS
    return (CLEAR_FAULTS,) if is_latching else ()


def report_fault(peer: Peer, reason: Reason) -> None:
    """The tester gives this reason in its own BSM, BST or CST."""
    bench = peer.bench
    if to_recover_from(reason):
        bench.on_exit(lambda: bench.control(CLEAR_FAULTS))
    if reason.message is m.BSM:
        bench.step(f"Say in BSM: {reason.text}")
        peer.alter(m.BSM, **reason.values)
    else:
        peer.stop(reason)


def amperes(status: Received) -> float:
    """The charging current in CCS, as a positive number."""
    return -float(status.current)


async def run_until_current_flows(bms: BmsTester) -> Received:
    """Without a load, nothing that the charger does to its current could be seen."""
    bench, least = bms.bench, max(SAFE_CURRENT + 1, 0.7 * bms.role.current)
    await bms.run_until_charging()
    with bench.preparing():
        flowing = bms.matcher("CCS", lambda event: amperes(event) >= least)
        what = f"a CCS with at least {least:g} A (is a load connected?)"
        event = await bench.expect(what, flowing, within=RAMP_TIME, since=bms.began)
    assert isinstance(event, Received)
    return event


async def expect_undisturbed(peer: Peer, seconds: float, since: float | None = None) -> None:
    """The device neither stops nor reports, and still charges at the end."""
    await peer.expect_none(peer.stop_message.code, peer.report.code, during=seconds, since=since)
    running = "BCL" if peer.device == m.BMS else "CCS"
    await peer.bench.expect(f"{running} to go on", peer.matcher(running), within=1)
