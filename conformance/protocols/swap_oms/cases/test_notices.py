"""What the charger sends unasked: the boot notice, heartbeats and changes of state."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, hazard, needs, observes, verifies
from conformance.core.controls import POWER_CYCLE, Hazard
from conformance.core.errors import Inconclusive, Violation
from conformance.protocols.swap_oms import controls
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import requirements as need
from conformance.protocols.swap_oms.cases.steps import (
    charge,
    compare,
    notice,
    reboot,
    shown_by_notice,
)
from conformance.protocols.swap_oms.events import Asked
from conformance.protocols.swap_oms.oms_tester import OmsTester
from conformance.protocols.swap_oms.rules import heartbeat_window
from conformance.protocols.swap_oms.tester import is_request

_CAUSE = {
    op.CHARGER_CHANGED: controls.DISABLE_CHARGER,
    op.CONNECTOR_CHANGED: controls.DISABLE_CONNECTOR,
}
_JUST_AFTER = 1e-4


async def _next_beat(bench: Bench, grant: int, since: float) -> Asked:
    limit = heartbeat_window(60 * grant, bench.tolerances).high
    beat = await bench.expect("IAmAlive", is_request(op.HEARTBEAT), within=limit, since=since)
    assert isinstance(beat, Asked)
    return beat


@observes(shown_by_notice(op.BOOTED), need.BOOT_IDENTITY, need.HTTP_VERSION[op.CHARGER])
@needs(POWER_CYCLE)
@hazard(Hazard.RESTART)
async def test_boot_is_announced(bench: Bench, oms: OmsTester) -> None:
    since = await bench.control(POWER_CYCLE)
    booted = await notice(oms, op.BOOTED, since, bench.declared.startup_s)
    config = await oms.ask(op.GET_BASIC_CONFIG)
    keys = ("make", "model", "swversion", "hwversion")
    compare(bench, need.BOOT_IDENTITY, booted, {key: config.value(key) for key in keys})


@observes(need.HEARTBEAT)
@needs(POWER_CYCLE)
@hazard(Hazard.RESTART)
@for_each("grant", (1, 2))
async def test_heartbeat_keeps_the_interval(bench: Bench, oms: OmsTester, grant: int) -> None:
    """Heartbeats keep a granted interval of {grant}."""
    last = await reboot(oms, grant=grant)
    try:
        for _ in range(3 if grant == 1 else 2):
            last = await _next_beat(bench, grant, last.time + _JUST_AFTER)
    except Violation as violation:
        charge(bench, need.HEARTBEAT, violation)


@observes(shown_by_notice(op.HEARTBEAT), need.CONNECTOR_NUMBERS)
@needs(POWER_CYCLE)
@hazard(Hazard.RESTART)
async def test_heartbeat_is_well_formed(oms: OmsTester) -> None:
    await notice(oms, op.HEARTBEAT, (await reboot(oms)).time, longer=70)


@verifies(need.HEARTBEAT_STATES)
@needs(POWER_CYCLE)
@hazard(Hazard.RESTART, Hazard.WRITE_SETTINGS)
async def test_heartbeat_shows_the_present_states(bench: Bench, oms: OmsTester) -> None:
    await reboot(oms)
    await oms.preserve_connector_states()
    await oms.preserve_charger_state()
    await oms.set_connector_state(t.DISABLED)
    await oms.set_charger_state(t.DISABLED)
    with bench.preparing():
        await oms.poll("the charger", oms.charger_state, t.DISABLED)
        await oms.poll("the connector", oms.connector_state, t.DISABLED)
        beat = await _next_beat(bench, 1, bench.now + 0.5)
    states = (await oms.connector_states(), await oms.connector_states("operationalstate"))
    expected = {number: (admin, states[1].get(number)) for number, admin in states[0].items()}
    if not beat.content.sound:
        raise Inconclusive("blocked: IAmAlive is malformed")
    listed = {
        each["connectorid"]: (each["adminstatus"], each["operationalstatus"])
        for each in beat.values["connstslist"]
    }
    for number in sorted(expected.keys() | listed.keys()):
        wanted, found = (
            " and ".join(map(str, e.get(number, ["none"]))) for e in (expected, listed)
        )
        bench.check(wanted == found, f"connector {number} {wanted}", found, beat)
    whole = {"chargeradminstate": t.DISABLED}
    whole["chargeroperationalstate"] = await oms.charger_state("operationalstate")
    compare(bench, need.HEARTBEAT_STATES, beat, whole)


@observes({each: shown_by_notice(each) for each in _CAUSE}, need.CHANGE_NOTIFIED)
@needs(_CAUSE)
@for_each("change", _CAUSE)
async def test_change_on_site(bench: Bench, oms: OmsTester, change: op.Operation) -> None:
    """Disabling on site draws {change}."""
    read = oms.charger_state if change is op.CHARGER_CHANGED else oms.connector_state
    if await read() != t.ENABLED:
        raise Inconclusive("blocked: it is disabled already")
    since = await bench.control(_CAUSE[change])
    await notice(oms, change, since)
    with bench.judging(need.CHANGE_NOTIFIED[change]):
        await oms.expect(
            change,
            lambda values: oms.is_own(values) and values.get("adminstate") == t.DISABLED,
            since=since,
            what=f"{change} with Disabled",
        )
