"""Every receive time-out, with its bit in BEM or CEM. The rules time them."""

from math import inf

from conformance.core.bench import Bench
from conformance.core.cases import for_each, known_as, needs, observes, verifies
from conformance.core.errors import NotApplicable, NotRun
from conformance.core.timing import Span, duration
from conformance.j1939.events import Received
from conformance.protocols.gbt27930 import controls, flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930 import requirements as need
from conformance.protocols.gbt27930.cases.lapses import LAPSES, Lapse, Prelude
from conformance.protocols.gbt27930.cases.steps import (
    OWN_STOP,
    REPLUG,
    Peer,
    convict,
    obtain,
    only_in_2023,
)
from conformance.protocols.gbt27930.rules.timeline import timeout_flags
from conformance.protocols.gbt27930.tester import BmsTester, ChargerTester

# Long enough for the rules to see that the report repeats, and that all else has stopped.
_AFTERMATH = 1.3


def _needed(lapse: Lapse) -> list[object]:
    # Only a replug shows the first CHM that the BMS counts from.
    replug = REPLUG if lapse.wait.since == "CHM" else ()
    return [*replug, OWN_STOP[lapse.wait.waiter] if lapse.stops_itself else None]


async def _let_it_lapse(peer: Peer, lapse: Lapse) -> None:
    bench, wait = peer.bench, lapse.wait

    def misbehave() -> None:
        bench.step(f"In place of {wait.awaited}: {lapse.way.text}")
        lapse.way.apply(peer, flow.message_of(wait.awaited))

    if wait.name == "next-BRO" and peer.can(controls.DELAY_READINESS):
        await bench.control(controls.DELAY_READINESS)
    if wait.name == "BST":
        # A BSD would show that the tester has stopped after all.
        peer.withhold(m.BSD)
    if lapse.at:
        peer.when(lapse.at, misbehave)
    if lapse.prelude is not Prelude.NONE:
        await peer.run_until_charging()
        await peer.watch(0.3)
    if not lapse.at:
        misbehave()
    if lapse.prelude is Prelude.TESTER_STOPS:
        peer.stop()
    elif lapse.stops_itself:
        await bench.control(OWN_STOP[peer.device])
    await peer.run_until("CRO" if wait.name == "next-BRO" else wait.since)


@known_as({each: each.standard_id for each in LAPSES if each.standard_id})
@needs({each: _needed(each) for each in LAPSES})
@observes({e: [need.TIMES_OUT[e.wait.name], need.CONTINUES.get(e.running)] for e in LAPSES})
@for_each("lapse", LAPSES)
async def test_reports(bench: Bench, peer: Peer, lapse: Lapse) -> None:
    """Waiting for {lapse.wait.awaited} while {lapse.way.text}, it reports SPN {lapse.wait.spn}."""
    name = lapse.wait.name
    if name == "next-BSM":
        only_in_2023(bench)
    if name == "first-CCS" and flow.first_ccs_is_open(bench.readings):
        raise NotApplicable("the 2015 edition sets no limit: declare one in readings.first-ccs")
    wait = next(each for each in flow.waits_of(peer.device, bench.readings) if each.name == name)
    window = bench.tolerances.timeout(wait.limit)
    await _let_it_lapse(peer, lapse)
    bench.step(f"Expect {wait.report} with SPN {wait.spn} after {window}")
    # The tester's CHM may run on for a moment, and each may start the BMS's timer anew.
    report = await peer.first(wait.report.code, within=window.high + 1)
    if name == "next-BRO" and await peer.first(flow.CHARGER_READY, within=0):
        bench.require(controls.DELAY_READINESS)
        raise NotRun("it became ready before the 5 s were over, so they never ran out")
    if report is None:
        stopped = peer.heard(peer.stop_message) if name not in flow.CLOSING_WAITS else []
        observed = f"{stopped[0]!r} and no {wait.report}" if stopped else f"no {wait.report}"
        convict(peer, need.TIMES_OUT[name], f"{wait.report} after {window}", observed)
    await peer.watch(0.3)


@observes(need.STARTS["BEM"], need.STARTS["CEM"])
async def test_names_only_what_is_overdue(peer: Peer) -> None:
    """A report sets the bit of the overdue message, and no other."""
    await obtain(peer, peer.report)


@verifies(list(need.QUIET_AFTER_TIMEOUT.values()))
@for_each("stage", ["configuration", "charging"])
async def test_report_replaces_all_else(peer: Peer, stage: str) -> None:
    """After a time-out in the {stage} stage it sends nothing but its report."""
    if stage == "configuration":
        peer.when("BCP" if peer.device == m.BMS else "CML", peer.fall_silent)
        await peer.run_until(peer.report.code)
    else:
        await obtain(peer, peer.report)
    await peer.watch(_AFTERMATH)


async def _expect_crm_timeout(charger: ChargerTester, limit: float, since: Span) -> None:
    bench = charger.bench
    window = bench.tolerances.timeout(limit)
    report = await bench.expect(
        "BEM", charger.matcher("BEM"), within=window.high + 0.5, since=charger.began
    )
    assert isinstance(report, Received)
    bench.check_delay("time-out of CRM", report, since, window)
    bench.check(timeout_flags(report) == ["crm_timeout"], "SPN 3901 alone", repr(report), report)


@needs(*REPLUG)
@verifies(need.TIMES_OUT_AFTER_POWER_UP)
async def test_no_charger_after_power_up(bench: Bench, charger: ChargerTester) -> None:
    """With no message for 60 s from power-up, it reports SPN 3901."""
    if not bench.declared.auxiliary_supply:
        raise NotApplicable("the vehicle does not use the auxiliary supply")
    await charger.unplug()
    asked = await charger.power_up()
    await _expect_crm_timeout(charger, flow.POWER_UP_LIMIT, Span(asked, bench.now))


@needs(*REPLUG)
@verifies(need.TIMES_OUT_DESPITE_CHM)
async def test_chm_goes_on(charger: ChargerTester) -> None:
    """While only CHM comes, it reports SPN 3901 after 30 s."""
    charger.ignore(m.BHM)
    charger.role.bhm_limit = inf
    answer = await charger.run_until("BHM")
    since = Span(charger.heard(m.CHM)[0].time, answer.time)
    await _expect_crm_timeout(charger, flow.WAITS["CRM"].limit, since)


@verifies(need.WAITS_OUT_BHM)
async def test_no_bhm(bms: BmsTester) -> None:
    """With no BHM it goes on to CRM."""
    bms.withhold(m.BHM)
    await bms.run_until("CHM")
    await bms.expect("CRM")
    await bms.expect_none("CEM", during=0, since=bms.began)


@needs(*REPLUG)
@verifies(need.WAITS_LONGER_FOR_BHM)
async def test_no_bhm_for_10_s(bench: Bench, bms: BmsTester) -> None:
    """It waits 10 s for BHM, of which 1 s may pass before the first CHM."""
    only_in_2023(bench)
    bms.withhold(m.BHM)
    first = await bms.run_until("CHM")
    waited = (event := await bms.run_until("CRM")).time - first.time
    bench.check(waited >= 9, "no CRM for 9 s from the first CHM", duration(waited), event)
