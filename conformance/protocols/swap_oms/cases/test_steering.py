"""Across both links: what the OMS says over HTTP governs the charge on CAN."""

import asyncio

from conformance.core.bench import Bench
from conformance.core.cases import for_each, hazard, needs, observes, verifies
from conformance.core.controls import Hazard
from conformance.core.errors import Inconclusive
from conformance.protocols.swap_charging import codes
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import requirements as need
from conformance.protocols.swap_oms.battery_tester import BatteryTester
from conformance.protocols.swap_oms.bodies import Values, quoted
from conformance.protocols.swap_oms.cases.steps import (
    compare,
    notice,
    preserve_parameters,
    shown_by_notice,
)
from conformance.protocols.swap_oms.controls import RESET_PARAMETERS
from conformance.protocols.swap_oms.oms_tester import OmsTester
from conformance.protocols.swap_oms.slot import CAN_LINK
from conformance.protocols.swap_oms.wire import FORBIDDEN, failed

pytestmark = needs(CAN_LINK)

_REFUSAL = failed("Authorisation", "The tester refuses this BIN")
_NO_CONSENT: dict[str, Values | int] = {
    "refusal": _REFUSAL,
    "403": FORBIDDEN,
    "500": 500,
    "empty-200": 200,
}
_STOPS = {"its-own": need.STOPS, "all": need.STOPS_ALL}
_DISABLED = {"charger": need.DISABLED_CHARGER, "connector": need.DISABLED_CONNECTOR}
_RAMP_DOWN = 2.0


async def _time_to_charge(oms: OmsTester, battery: BatteryTester) -> float:
    """Shows that it charges when nothing forbids it, and returns ample time for that."""
    await battery.begin()
    began = oms.bench.now
    seconds = (await battery.run_until_current()).time - began
    await battery.leave()
    await oms.until_idle()
    return 2 * seconds + battery.patience


async def _expect_no_charge(oms: OmsTester, battery: BatteryTester, seconds: float) -> None:
    await battery.begin()
    await oms.bench.expect_none("charging current", battery.is_current(), during=seconds)
    await battery.leave()
    await oms.ask(op.GET_BASIC_CONFIG)


@observes(shown_by_notice(op.ASK_ABOUT_BATTERY), need.ASKS_FIRST)
async def test_charger_asks_about_the_bin_first(bench: Bench, oms: OmsTester) -> None:
    battery, since = BatteryTester(bench), bench.now
    charging = await battery.run_until_current()
    asked = [e for e in oms.heard(op.ASK_ABOUT_BATTERY, since=since) if e.time <= charging.time]
    with bench.judging(need.ASKS_FIRST):
        bench.check(bool(asked), "IsBatteryAllowedToCharge first", "current without it", charging)
    compare(bench, need.ASKS_FIRST, asked[-1], {"bin": battery.pack.bin})
    await notice(oms, op.ASK_ABOUT_BATTERY, since)


@verifies(need.REFUSES_BIN)
async def test_refused_bin_draws_cst_4002h(bench: Bench, oms: OmsTester) -> None:
    battery, since = BatteryTester(bench), bench.now
    oms.role.about_batteries = _REFUSAL
    await battery.run_until(m.BMH)
    with bench.preparing():
        await oms.expect(op.ASK_ABOUT_BATTERY, since=since)
    ending = await oms.wait_for("CST", battery.matcher(m.CST, m.CCS), since=since)
    refused = ending.fields.get("code") == codes.BIN_REFUSED.value
    bench.check(refused, f"CST {codes.BIN_REFUSED}", repr(ending), ending)


@verifies(need.NEEDS_CONSENT)
@for_each("answer", _NO_CONSENT)
async def test_no_charge_without_consent(bench: Bench, oms: OmsTester, answer: str) -> None:
    """No charge follows when the OMS's answer about the BIN is: {answer}."""
    battery = BatteryTester(bench)
    seconds = await _time_to_charge(oms, battery)
    oms.role.about_batteries, since = _NO_CONSENT[answer], bench.now
    await _expect_no_charge(oms, battery, seconds)
    if not oms.heard(op.ASK_ABOUT_BATTERY, since=since):
        raise Inconclusive("blocked: the charger did not ask about the battery")


@verifies(_DISABLED)
@hazard(Hazard.WRITE_SETTINGS)
@for_each("part", _DISABLED)
async def test_no_charge_when_disabled(bench: Bench, oms: OmsTester, part: str) -> None:
    """A {part} that the OMS has disabled does not charge."""
    whole = part == "charger"
    await (oms.preserve_charger_state() if whole else oms.preserve_connector_states())
    battery = BatteryTester(bench)
    seconds = await _time_to_charge(oms, battery)
    await (oms.set_charger_state if whole else oms.set_connector_state)(t.DISABLED)
    with bench.preparing():
        await oms.poll(
            f"the {part}", oms.charger_state if whole else oms.connector_state, t.DISABLED
        )
    await _expect_no_charge(oms, battery, seconds)


@verifies(_STOPS)
@hazard(Hazard.SWITCH_POWER)
@for_each("connector", _STOPS)
async def test_stop_ends_the_charge(bench: Bench, oms: OmsTester, connector: str) -> None:
    """StopTransaction ends the charge, for the connector: {connector}."""
    battery = BatteryTester(bench)
    await battery.run_until_charging()
    # The battery goes on demanding, so that only the charger can end the current.
    battery.ignore(m.CST)
    number = t.ALL_CONNECTORS if connector == "all" else oms.connector
    refused, answer = await oms.is_refused(op.STOP_TRANSACTION, connectorid=number)
    if refused:
        await oms.command(op.STOP_TRANSACTION, connectorid=oms.connector)
        bench.check(connector != "all", "connector 0 taken as all", repr(answer), answer)
    await oms.wait_for("CST", battery.matcher(m.CST), since=answer.asked.time)
    await asyncio.sleep(_RAMP_DOWN)
    await bench.expect_none("charging current", battery.is_current(), during=_RAMP_DOWN)


@verifies(need.STOPS_NO_OTHER)
@hazard(Hazard.SWITCH_POWER)
async def test_stop_spares_other_connectors(bench: Bench, oms: OmsTester) -> None:
    battery, other = BatteryTester(bench), await oms.other_connector()
    await battery.run_until_charging()
    since = (await oms.ask(op.STOP_TRANSACTION, connectorid=other)).asked.time
    await battery.expect_none(m.CST, during=battery.patience, since=since)
    await bench.expect("charging current", battery.is_current(), within=battery.patience)


@observes(need.CONNECTOR_LOCKED, need.CHARGER_LOCKED)
async def test_use_locks_connector_and_charger(bench: Bench, oms: OmsTester) -> None:
    battery, key = BatteryTester(bench), "operationalstate"

    async def expect_connector(state: str) -> None:
        with bench.judging(need.CONNECTOR_LOCKED):
            await oms.poll("the connector", lambda: oms.connector_state(key), state)

    await battery.run_until_charging()
    await expect_connector(t.LOCKED)
    in_use = await oms.charger_state(key)
    await battery.run_until(m.BCM)
    await battery.leave()
    await expect_connector(t.UNLOCKED)
    with bench.judging(need.CHARGER_LOCKED):
        bench.check(in_use == t.LOCKED, "the charger Locked during the charge", in_use)
        if t.LOCKED not in (await oms.connector_states(key)).values():
            await oms.poll("the charger", lambda: oms.charger_state(key), t.UNLOCKED)


@verifies(need.USE_NOTIFIED)
async def test_use_is_notified(bench: Bench, oms: OmsTester) -> None:
    await oms.until_idle()
    since, locked = bench.now, {"connectorid": oms.connector, "operationalstate": t.LOCKED}
    await BatteryTester(bench).run_until_charging()
    await oms.expect(
        op.CONNECTOR_CHANGED,
        lambda values: locked.items() <= values.items(),
        since=since,
        what=f"{op.CONNECTOR_CHANGED} with Locked",
    )


def _unlike(present: Values) -> Values:
    """Whole percents, which either unit on CAN can carry."""
    choices = {
        t.TARGET_SOC: (8100, 8600),
        t.CHARGING_GRANULARITY: (13, 17),
        t.DRIVING_GRANULARITY: (7, 11),
        t.RESISTANCE_LIMIT: (23, 21),
    }
    return {key.name: pair[pair[0] == present[key.name]] for key, pair in choices.items()}


@observes(list(need.APPLIED.values()))
@hazard(Hazard.WRITE_SETTINGS)
async def test_parameters_reach_the_battery(bench: Bench, oms: OmsTester) -> None:
    original, read = await preserve_parameters(oms)
    wanted = _unlike(original)
    await oms.command(op.SET_PARAMETERS, connectorid=oms.connector, **wanted)
    found = await read()
    for data_type, requirement in need.APPLIED.items():
        due, sent = wanted[data_type.name], found[data_type.name]
        if due == sent:
            bench.ledger.held(requirement)
        else:
            bench.ledger.broke(requirement, f"{due} ({data_type.unit})", f"{sent} on CAN")


@verifies(need.APPLIED_TO_ALL)
@hazard(Hazard.WRITE_SETTINGS)
async def test_parameters_for_connector_0_hold_for_all(bench: Bench, oms: OmsTester) -> None:
    original, read = await preserve_parameters(oms)
    await oms.command(op.SET_PARAMETERS, connectorid=oms.connector, **original)
    values = oms.usual_parameters(t.ALL_CONNECTORS) | _unlike(original)
    refused, answer = await oms.is_refused(op.SET_PARAMETERS, **values)
    bench.check(not refused, "connector 0 taken as all", repr(answer), answer)
    found = await read()
    bench.check(found == _unlike(original), _listed(_unlike(original)), _listed(found))


@verifies(need.APPLIED_TO_NO_OTHER)
@hazard(Hazard.WRITE_SETTINGS)
async def test_parameters_spare_other_connectors(bench: Bench, oms: OmsTester) -> None:
    other = await oms.other_connector()
    original, read = await preserve_parameters(oms)
    await oms.command(op.SET_PARAMETERS, **(oms.usual_parameters(other) | _unlike(original)))
    found = await read()
    bench.check(found == original, _listed(original), _listed(found))


@verifies(need.DEFAULTS)
@needs(RESET_PARAMETERS)
@hazard(Hazard.WRITE_SETTINGS)
async def test_default_parameters(bench: Bench, oms: OmsTester) -> None:
    _, read = await preserve_parameters(oms)
    oms.usual_parameters(t.ALL_CONNECTORS)
    await bench.control(RESET_PARAMETERS)
    found = await read()
    due = {t.CHARGING_GRANULARITY.name: 1, t.DRIVING_GRANULARITY.name: 1, "effrespowerpath": 25}
    bench.check(due.items() <= found.items(), _listed(due), _listed(found))


def _listed(values: Values) -> str:
    return ", ".join(f"{key} = {quoted(value)}" for key, value in values.items())
