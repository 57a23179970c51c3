"""Appendix C: what follows a time-out or a fault."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, known_as, needs, observes, verifies
from conformance.core.controls import CLEAR_FAULTS, Control
from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.gbt27930 import controls, flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930 import requirements as need
from conformance.protocols.gbt27930.cases.steps import (
    REPLUG,
    Peer,
    obtain,
    report_fault,
    to_recover_from,
)
from conformance.protocols.gbt27930.reasons import REASONS, Handling, Reason
from conformance.protocols.gbt27930.tester import BmsTester, ChargerTester

_STAYS_OFF = 10.0
_WINDING_DOWN = 3.0


async def _expect_to_charge_again(peer: Peer, since: float) -> None:
    await peer.expect("CCS" if peer.device == m.CHARGER else "BSM", since=since)


async def _new_crm(bms: BmsTester, after: Received) -> Received | None:
    bms.bench.step("Wait for a new CRM")
    return await bms.first("CRM", within=flow.RECONNECTION_LIMIT, since=after.time + 0.05)


def _withhold_until_reported(bms: BmsTester, message: Message) -> None:
    """It acts by itself, as the charger does not wait for an operator to confirm `plug_in`."""

    def hear(event: Received) -> Received:
        if event.message is m.CEM:
            bms.restore(message)
        return event

    bms.withhold(message)
    bms.steering.hearing = hear


@verifies(need.RECONNECTS[m.CHARGER])
@for_each("missing", [m.BRM, m.BRO, m.BCL, m.CCS])
async def test_charger_reconnects(bench: Bench, bms: BmsTester, missing: Message) -> None:
    """After a time-out of {missing} the charger starts again with CRM, and charges."""
    if missing is m.CCS:
        await bms.run_until_charging()
        bms.role.time_out("ccs_timeout")
    else:
        _withhold_until_reported(bms, missing)
    report = await bms.run_until("BEM" if missing is m.CCS else "CEM")
    crm = await _new_crm(bms, report)
    bench.check(crm is not None, "CRM within the 30 s that a BMS waits for it", "none")
    await _expect_to_charge_again(bms, crm.time if crm else bench.now)


@observes(need.STOPS["CEM"])
async def test_cem_ends_with_the_new_handshake(bench: Bench, bms: BmsTester) -> None:
    """CEM has stopped once the new handshake has come to BRM."""
    report = await obtain(bms, m.CEM)
    bms.speak_again()
    with bench.preparing():
        bench.check(await _new_crm(bms, report) is not None, "a new CRM", "none")
    await bms.watch(2)


@verifies(need.RECONNECTS[m.BMS])
@for_each("report", [m.BEM, m.CEM])
async def test_bms_reconnects(bench: Bench, charger: ChargerTester, report: Message) -> None:
    """28 s after {report} the BMS answers a new CRM, and charges."""
    await charger.run_until_charging()
    if report is m.CEM:
        charger.role.time_out("bcl_timeout")
    else:
        charger.withhold(m.CCS)
    await charger.run_until(report.code)
    await charger.watch(flow.RECONNECTION_LIMIT - 2)
    bench.step("Begin again with CRM")
    charger.restore(m.CCS)
    charger.role.reconnect()
    await _expect_to_charge_again(charger, bench.now)


async def _expect_start_after_replug(bms: BmsTester) -> None:
    bms.speak_again()
    await bms.begin()
    await bms.expect("CRM")


@needs(*REPLUG)
@verifies(need.RECONNECTION_LIMIT)
async def test_reconnection_limit(bench: Bench, bms: BmsTester) -> None:
    """The charger gives up after three reconnections, and starts again once replugged."""
    declared = bench.declared.reconnections
    allowed = declared if flow.is_2023(bench.readings) else flow.RECONNECTIONS
    bms.withhold(m.BCP)
    count, report = 0, await bms.run_until("CEM")
    while crm := await _new_crm(bms, report):
        count += 1
        bench.check(count <= allowed, f"at most {allowed} reconnections", f"number {count}", crm)
        with bench.preparing():
            identified = await bms.expect(flow.IDENTIFIED, since=crm.time)
            report = await bms.expect("CEM", since=identified.time + 2)
    bench.ledger.observed["reconnections"] = str(count)
    if count < min(declared, allowed):
        bench.warn(f"{min(declared, allowed)} reconnections", f"it gave up after {count}")
    if bms.can(controls.START_CHARGE):
        asked = await bench.control(controls.START_CHARGE)
        await bms.expect_none("CHM", "CRM", during=_STAYS_OFF, since=asked)
    await _expect_start_after_replug(bms)


@needs(*REPLUG)
@verifies(need.ENDS_AFTER_CLOSING_TIMEOUT)
async def test_no_reconnection_after_a_stop(bench: Bench, bms: BmsTester) -> None:
    """After a time-out of BSD the charger does not reconnect."""
    bms.withhold(m.BSD)
    await obtain(bms, m.CST)
    crm = await _new_crm(bms, await bms.run_until("CEM"))
    bench.check(crm is None, "no new CRM", repr(crm), crm)
    with bench.preparing():
        await _expect_start_after_replug(bms)


@known_as("DN.2009")
@needs(*REPLUG)
@verifies(need.HEEDS_WITHDRAWAL)
async def test_bms_withdraws(bench: Bench, bms: BmsTester) -> None:
    """When BRO falls back to 00h, the charger falls silent within 1 s and stays so."""

    def withdraw() -> None:
        bench.step("Fall back to BRO 00h")
        bms.alter(m.BRO, ready=m.NO)
        bms.ignore(m.CRO)
        bms.send(m.BRO, bytes([m.NO]))

    bms.when("CRO", withdraw)
    silent_from = (await bms.run_until("CRO")).time + 1 + bench.evidence.uncertainty
    await bms.expect_none("CRO", "CCS", "CRM", "CEM", during=1 + _STAYS_OFF, since=silent_from)
    with bench.preparing():
        await _expect_start_after_replug(bms)


def _handled(handling: Handling) -> list[Reason]:
    return [each for each in REASONS.values() if each.handling is handling]


def _needed(handling: Handling, *always: Control) -> dict[Reason, list[Control]]:
    def own(reason: Reason) -> list[Control]:
        is_own = reason.message is m.CST
        return [controls.CAUSES[reason], controls.REMOVE_CAUSE] if is_own else []

    return {each: [*always, *own(each), *to_recover_from(each)] for each in _handled(handling)}


async def _end_on(bms: BmsTester, reason: Reason) -> Received:
    await bms.run_until_charging()
    if reason.message is m.CST:
        await bms.bench.control(controls.CAUSES[reason])
    else:
        report_fault(bms, reason)
    stop = await bms.run_until("CST")
    await bms.watch(_WINDING_DOWN)
    return stop


async def _remove_cause(bms: BmsTester, reason: Reason) -> None:
    bms.restore(m.BSM)
    if reason.message is m.CST:
        await bms.bench.control(controls.REMOVE_CAUSE)


@needs(_needed(Handling.SHUT_DOWN, *REPLUG))
@verifies(need.HANDLES[Handling.SHUT_DOWN])
@for_each("reason", _handled(Handling.SHUT_DOWN))
async def test_stays_off_until_serviced(bench: Bench, bms: BmsTester, reason: Reason) -> None:
    """After {reason}, even a replug starts no charge until the charger is reset."""
    await _end_on(bms, reason)
    await _remove_cause(bms, reason)
    await bms.begin()
    await bms.expect_none("CRM", during=bench.declared.startup_s, since=bms.began)
    await bench.control(CLEAR_FAULTS)
    with bench.preparing():
        await _expect_start_after_replug(bms)


@known_as({REASONS["BST.pack_hot"]: "DP.4002"})
@needs(_needed(Handling.REPLUG, *REPLUG, controls.START_CHARGE))
@verifies(need.HANDLES[Handling.REPLUG])
@for_each("reason", _handled(Handling.REPLUG))
async def test_needs_a_replug(bench: Bench, bms: BmsTester, reason: Reason) -> None:
    """After {reason} the charger refuses to start until it is replugged."""
    stop = await _end_on(bms, reason)
    await _remove_cause(bms, reason)
    await bench.control(controls.START_CHARGE)
    await bms.expect_none("CHM", "CRM", during=_STAYS_OFF, since=stop.time)
    await _expect_start_after_replug(bms)


@needs(_needed(Handling.RECONNECT))
@verifies(need.HANDLES[Handling.RECONNECT])
@for_each("reason", _handled(Handling.RECONNECT))
async def test_recovers_by_itself(bench: Bench, bms: BmsTester, reason: Reason) -> None:
    """After {reason} the charger waits for the fault to clear, then charges again."""
    stop = await _end_on(bms, reason)
    await bms.expect_none("CRM", during=_WINDING_DOWN, since=stop.time)
    await _remove_cause(bms, reason)
    await bench.expect("CRM", bms.matcher("CRM"), within=bench.declared.startup_s, since=stop.time)
    await _expect_to_charge_again(bms, stop.time + _WINDING_DOWN)
