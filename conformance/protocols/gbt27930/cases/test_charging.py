"""The charging stage: demand, pause, untrusted values, and peers of the 2011 edition."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, hazard, known_as, needs, observes, verifies
from conformance.core.controls import Hazard
from conformance.core.errors import NotApplicable
from conformance.core.timing import Window
from conformance.j1939.events import Received
from conformance.protocols.gbt27930 import controls, flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930 import requirements as need
from conformance.protocols.gbt27930.cases.steps import (
    RAMP_TIME,
    REACTION_TIME,
    SAFE_CURRENT,
    Peer,
    amperes,
    expect_undisturbed,
    only_in_2023,
    run_until_current_flows,
)
from conformance.protocols.gbt27930.reasons import TRUSTABLE, UNTRUSTED
from conformance.protocols.gbt27930.tester import BmsTester, ChargerTester, Where

_PAUSE_WINDOW = Window(flow.PAUSE_LIMIT - 60, flow.PAUSE_LIMIT + 60)
_STEADY = 1.5
_LARGEST_DEMAND = 400.0


def _within(limit: float) -> float:
    """What a reported value may exceed a limit by: the standard gives no accuracy."""
    return limit * 1.05 + 1


def _least_current(bms: BmsTester) -> float:
    return max(SAFE_CURRENT, _within(-bms.heard(m.CML)[0].fields.get("min_current", 0)))


async def _expect_to_settle(bms: BmsTester, what: str, holds: Where, within: float) -> Received:
    """CCS comes to say this, and keeps to it."""
    bench = bms.bench
    event = await bms.first("CCS", within=within, since=bench.now, where=holds)
    last = bms.heard(m.CCS)[-1]
    shown = " ".join(f"{key}={text}" for key, text in last.shown_fields().items())
    bench.check(event is not None, f"CCS with {what} within {within:g} s", shown, last)
    straying = bms.matcher("CCS", lambda each: not holds(each))
    await bms.watch(_STEADY)
    await bench.expect_none(f"CCS but with {what}", straying, during=_STEADY)
    await expect_undisturbed(bms, 0, since=bms.began)
    return last


async def _pause(bms: BmsTester) -> Received:
    bms.bench.step("Forbid charging in a healthy BSM")
    bms.role.permits = False
    with bms.bench.preparing():
        return await bms.expect("BSM", lambda event: event.permitted == 0)


@known_as("DP.3005")
@observes(need.PAUSES, need.RESUMES)
async def test_pause_and_resume(bench: Bench, bms: BmsTester) -> None:
    """The charger pauses its current while BSM forbids charging, and then resumes."""
    await run_until_current_flows(bms)
    await _pause(bms)
    with bench.judging(need.PAUSES):
        what = f"{SAFE_CURRENT:g} A at most"
        await _expect_to_settle(bms, what, lambda e: amperes(e) <= SAFE_CURRENT, flow.DEFAULT_LIMIT)
    bench.step("Permit charging again")
    bms.role.permits = True
    with bench.judging(need.RESUMES):
        await _expect_to_settle(bms, "current", lambda e: amperes(e) > SAFE_CURRENT, RAMP_TIME)


@known_as("DP.3005")
@verifies(need.PAUSE_LIMIT)
async def test_pause_limit(bench: Bench, bms: BmsTester) -> None:
    """The charger ends a charge that BSM has paused for 10 min."""
    await bms.run_until_charging()
    paused = await _pause(bms)
    stop = await bench.expect(
        "CST", bms.matcher("CST"), within=_PAUSE_WINDOW.high + 1, since=bms.began
    )
    bench.check_delay("end of the pause", stop, paused.time, _PAUSE_WINDOW)


@known_as("DP.3004")
@verifies(need.IGNORES_UNTRUSTED)
@for_each("flag", TRUSTABLE)
async def test_untrusted(bench: Bench, bms: BmsTester, flag: str) -> None:
    """An untrusted {flag} in BSM changes nothing."""
    since = (await run_until_current_flows(bms)).time
    bench.step(f"Say in BSM that {flag} is untrusted")
    bms.alter(m.BSM, **{flag: UNTRUSTED})
    await expect_undisturbed(bms, flow.DEFAULT_LIMIT)
    halted = bms.matcher(
        "CCS", lambda e: amperes(e) <= SAFE_CURRENT or e.fields.get("permitted") == 0
    )
    await bench.expect_none("CCS without current", halted, during=0, since=since)


@known_as("DP.3002")
@verifies(need.TAKES_DETAILS)
async def test_takes_cell_details(bench: Bench, bms: BmsTester) -> None:
    """The charger receives or refuses BMV, BMT and BSP, and goes on charging."""
    await bms.run_until_charging()
    since = bench.now
    bms.alter(m.BSP, reserved=bytes(16))
    bms.role.optional |= {m.BMV, m.BMT, m.BSP}
    bms.role.reconcile()
    for message in (m.BMV, m.BMT, m.BSP):
        await bench.expect(
            f"an acknowledgement or an Abort for {message}",
            lambda event, pgn=message.pgn: (  # type: ignore[misc]
                event.name in ("TP.EoMA", "TP.Abort")
                and not event.by_tester
                and event.carried_pgn == pgn
            ),
            within=flow.DEFAULT_LIMIT,
            since=since,
        )
    await expect_undisturbed(bms, _STEADY, since)


@verifies(need.FOLLOWS_CURRENT)
@for_each("mode", ["constant-current", "constant-voltage"])
async def test_follows_a_lower_current(bench: Bench, bms: BmsTester, mode: str) -> None:
    """In {mode} mode the current follows a halved demand."""
    bms.alter(m.BCL, mode=2 if mode == "constant-current" else 1)
    await run_until_current_flows(bms)
    bms.role.current /= 2
    bench.step(f"Demand {bms.role.current:g} A")
    most = _within(bms.role.current)
    await _expect_to_settle(bms, f"{most:g} A at most", lambda e: amperes(e) <= most, RAMP_TIME)


@verifies(need.FOLLOWS_CURRENT)
async def test_demand_of_zero(bench: Bench, bms: BmsTester) -> None:
    """A demand of zero is met with the smallest current of CML at most."""
    await run_until_current_flows(bms)
    bench.step("Demand 0 A")
    bms.alter(m.BCL, current=0)
    most = _least_current(bms)
    await _expect_to_settle(bms, f"{most:g} A at most", lambda e: amperes(e) <= most, RAMP_TIME)


@verifies(need.FOLLOWS_VOLTAGE)
async def test_keeps_to_the_voltage(bms: BmsTester) -> None:
    """The voltage stays within the demand."""
    await run_until_current_flows(bms)
    most = _within(bms.heard(m.BCL)[-1].voltage)
    await _expect_to_settle(bms, f"{most:.1f} V at most", lambda e: e.voltage <= most, RAMP_TIME)


@verifies(need.FOLLOWS_VOLTAGE)
async def test_follows_a_lower_voltage(bench: Bench, bms: BmsTester) -> None:
    """On a demand below the battery's voltage, it lowers its voltage, cuts its current or stops."""
    demand = round(0.9 * (await run_until_current_flows(bms)).voltage, 1)
    bench.step(f"Demand {demand:g} V")
    bms.alter(m.BCL, voltage=demand, mode=1)
    most, least = _within(demand), _least_current(bms)
    # A battery holds the voltage up, so obedience may show in the current alone.
    obeys = bms.matcher("CCS", lambda each: each.voltage <= most or amperes(each) <= least)
    stops = bms.matcher("CST")
    what = f"CCS with at most {most:.1f} V or {least:g} A, or else CST"
    await bench.expect(what, lambda each: obeys(each) or stops(each), within=RAMP_TIME)


@hazard(Hazard.SWITCH_POWER)
@verifies(need.KEEPS_TO_LIMIT)
async def test_demand_beyond_the_limit(bench: Bench, bms: BmsTester) -> None:
    """A demand of 400 A is met with the limit of CML at most."""
    bms.alter(m.BCP, max_current=-_LARGEST_DEMAND)
    await run_until_current_flows(bms)
    limit = -bms.heard(m.CML)[0].max_current
    if _within(limit) >= _LARGEST_DEMAND:
        raise NotApplicable("BCL cannot demand more than it can deliver")
    bench.step("Demand 400 A")
    bms.alter(m.BCL, current=-_LARGEST_DEMAND)
    beyond = bms.matcher("CCS", lambda event: amperes(event) > _within(limit))
    await bench.expect_none(f"CCS beyond {limit:g} A", beyond, during=10)
    await expect_undisturbed(bms, 0, since=bms.began)


@verifies(need.CHECKS_VOLTAGE)
async def test_checks_the_battery_voltage(bench: Bench, bms: BmsTester) -> None:
    """The charger does not become ready when BCP claims a fifth less than the battery has."""
    await bms.run_until(flow.CHARGER_READY)
    bench.step("Claim a lower voltage in BCP")
    bms.alter(m.BCP, voltage=lambda volts: volts * 0.8)
    await bms.begin()
    await bms.run_until("BCP")
    await bms.expect_none(flow.CHARGER_READY, during=flow.READY_LIMIT, since=bms.began)


@verifies(need.STARTS_ON_BCL)
async def test_ccs_starts_on_bcl(bench: Bench, bms: BmsTester) -> None:
    """CCS starts on BCL alone."""
    only_in_2023(bench)
    bms.withhold(m.BCS)
    await bms.run_until("BCL")
    await bench.expect("CCS", bms.matcher("CCS"), within=1, since=bms.began)


@needs(controls.FORBID_CHARGING)
@verifies(need.FORBIDS)
async def test_bms_asks_for_a_pause(bench: Bench, charger: ChargerTester) -> None:
    """BSM forbids charging for a pause, and then permits it again."""
    await charger.run_until_charging()
    for control, value in ((None, 1), (controls.FORBID_CHARGING, 0), (controls.PERMIT_CHARGING, 1)):
        since = await bench.control(control) if control else charger.began
        says = charger.matcher("BSM", lambda event, value=value: event.permitted == value)  # type: ignore[misc]
        await bench.expect(f"BSM with SPN 3096 = {value}", says, within=REACTION_TIME, since=since)
    await expect_undisturbed(charger, 0, since=charger.began)


@verifies(need.BEARS_PAUSE)
async def test_bms_bears_a_pause(bench: Bench, charger: ChargerTester) -> None:
    """The BMS goes on communicating while CCS says that the charger has paused."""
    await charger.run_until_charging()
    for permits, seconds in ((False, flow.DEFAULT_LIMIT + 1), (True, _STEADY)):
        bench.step("Resume in CCS" if permits else "Pause in CCS")
        charger.role.permits = permits
        await expect_undisturbed(charger, seconds)


@verifies(list(need.OLD_PEER.values()))
async def test_peer_of_2011(peer: Peer) -> None:
    """It completes a charge with a peer of the 2011 edition."""
    peer.play_edition_2011()
    await peer.begin()
    await peer.expect("CCS")
    await expect_undisturbed(peer, _STEADY, since=peer.began)
    peer.stop()
    await peer.expect("CSD")
