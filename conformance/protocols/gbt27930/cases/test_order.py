"""Appendix D: each message starts on its condition, goes on, and stops on its condition."""

from typing import NamedTuple

from conformance.core.bench import Bench
from conformance.core.cases import for_each, known_as, needs, observes, verifies
from conformance.core.errors import Inconclusive
from conformance.core.requirements import Requirement
from conformance.j1939.table import Message
from conformance.protocols.gbt27930 import controls, flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.cases.steps import (
    OWN_STOP,
    REPLUG,
    Peer,
    await_optional,
    convict,
    hold_back,
    obtain,
    prompt,
)
from conformance.protocols.gbt27930.flow import SENDINGS, Sending
from conformance.protocols.gbt27930.requirements import CONTINUES, ROWS, STARTS, STOPS
from conformance.protocols.gbt27930.tester import BmsTester, ChargerTester

# Short of the 1 s that a charger waits for BCL.
_LATE = 0.6
_SETTLED = 1.3
_LONGEST_STATISTICS = 30.0


class Start(NamedTuple):
    mark: str
    condition: str

    def __str__(self) -> str:
        return f"{self.mark}-on-{self.condition}".replace(" ", "-")


_STARTS = [Start(e.mark, cause) for e in SENDINGS.values() if e.mark != "BHM" for cause in e.starts]
_STANDARD_STARTS: dict[Start, tuple[str, list[Requirement]]] = {
    Start(flow.IDENTIFIED, "BRM"): ("DP.1003", [ROWS.length[m.CRM]]),
    Start("CML", "BCP"): ("DP.2001", [STOPS["CRM"], ROWS.length[m.CML]]),
    Start("CRO", flow.BMS_READY): ("DP.2003", [STOPS["CML"], ROWS.length[m.CRO]]),
    Start("CCS", "BCS"): ("DP.3001", [STOPS["CRO"], ROWS.length[m.CCS]]),
}


@known_as("DP.1001")
@needs(*REPLUG)
@observes(STARTS["CHM"], ROWS.length[m.CHM], ROWS.by_check[m.CHM, "version", "known"])
async def test_chm_starts_with_the_power(bench: Bench, bms: BmsTester) -> None:
    """CHM starts when the charge is started, with the charger's version."""
    await bms.unplug()
    await bms.watch(_SETTLED)
    with bench.judging(STARTS["CHM"]):
        await bms.expect_none("CHM", during=_LATE)
        await bms.begin()
        await bms.expect("CHM")


@known_as("DP.1002")
@observes(STARTS["CRM"], STOPS["CHM"], ROWS.length[m.CRM])
async def test_crm_follows_the_insulation_test(bench: Bench, bms: BmsTester) -> None:
    """After BHM and the insulation test, CRM 00h takes the place of CHM."""
    await bms.run_until("BHM")
    with bench.judging(STARTS["CRM"]):
        first = await bms.expect("CRM")
        bench.check(first.data[:1] == bytes([m.NO]), "CRM 00h first", repr(first), first)
    await bms.watch(_SETTLED)


@needs(*REPLUG)
@verifies(STARTS["BHM"])
async def test_bhm_answers_chm(charger: ChargerTester) -> None:
    """BHM starts on CHM, and not before."""
    await charger.unplug()
    await charger.power_up()
    await charger.expect_none("BHM", during=flow.DEFAULT_LIMIT - 1, since=charger.began)
    await charger.role.start()
    await charger.bench.expect("BHM", charger.matcher("BHM"), within=flow.DEFAULT_LIMIT)


@known_as({start: name for start, (name, _) in _STANDARD_STARTS.items()})
@observes({each: STARTS[each.mark] for each in _STARTS})
@observes({start: more for start, (_, more) in _STANDARD_STARTS.items()})
@for_each("start", _STARTS)
async def test_starts(peer: Peer, start: Start) -> None:
    """{start.mark} waits for {start.condition}, and then starts."""
    row = SENDINGS[start.mark]
    hold_back(peer, start.condition, _LATE)
    await prompt(peer, row.message)
    for condition in row.starts:
        await peer.run_until(condition)
    if row.message.optional:
        event = await await_optional(peer, row.message)
    else:
        event = await peer.first(row.mark, within=row.within + 0.1)
    if event is None:
        convict(peer, STARTS[row.mark], f"{row.mark} after {start.condition}", "none")
    if start in _STANDARD_STARTS:
        await peer.run_until(flow.CHARGER_READY if row.mark == "CRO" else row.mark)
        await peer.watch(_SETTLED)


_RUNNING = [each for each in SENDINGS.values() if each.stops]
_HELD_BACK = {"CHM": "BHM", "BRO": flow.CHARGER_READY, "CRO": "BCS", "BST": "CST"}
"""Where the stop condition is not simply the tester's next message."""


async def _run_to_its_stop(peer: Peer, row: Sending) -> None:
    """Keeps the stop condition back for longer than the message may pause."""
    message, bench = row.message, peer.bench
    seconds = _LATE if message.optional else flow.longest_pause(message) + _LATE
    if message in m.STAGES["charging"]:
        await obtain(peer, message)
        await peer.run_until_charging()
        await peer.watch(seconds)
        peer.stop()
        await peer.run_until(m.STOP_OF[peer.role.role].code)
        return
    held = _HELD_BACK.get(row.mark, row.stops[0][0])
    hold_back(peer, held, seconds)
    if message is m.BST:
        await peer.run_until_charging()
        await bench.control(OWN_STOP[m.BMS])
    else:
        await obtain(peer, message)
    await peer.run_until("CRM" if message is m.CHM else held)


@known_as({SENDINGS["CML"]: "DP.2002"})
@needs({SENDINGS["BST"]: OWN_STOP[m.BMS]})
@observes({row: [STOPS[row.mark], CONTINUES.get(row.mark)] for row in _RUNNING})
@for_each("row", _RUNNING)
async def test_goes_on_and_stops(peer: Peer, row: Sending) -> None:
    """{row.mark} goes on until its stop condition, and then stops."""
    await _run_to_its_stop(peer, row)
    await peer.watch(flow.grace(row.message) + (row.message.period or 0) + 0.2)


_ENDED_BY_OWN_STOP = {m.BMS: ("BCL", "BCS", "BSM"), m.CHARGER: ("CCS",)}


@observes([STOPS[mark] for marks in _ENDED_BY_OWN_STOP.values() for mark in marks])
async def test_own_stop_ends_charging(bench: Bench, peer: Peer) -> None:
    """Its charging messages stop on its own stop message, even while that goes unanswered."""
    bench.require(OWN_STOP[peer.device])
    peer.ignore(peer.stop_message)
    await peer.run_until_charging()
    await bench.control(OWN_STOP[peer.device])
    await peer.run_until(peer.stop_message.code)
    await peer.watch(_SETTLED)


@observes(STOPS["BST"])
async def test_answering_bst_gives_way_to_bsd(charger: ChargerTester) -> None:
    """A BST that answers CST stops with BSD."""
    await obtain(charger, m.BSD)
    await charger.watch(_SETTLED)


@observes({each: STOPS[each.code] for each in (m.BSD, m.BEM)})
@for_each("message", [m.BSD, m.BEM])
async def test_stops_on_crm(bench: Bench, charger: ChargerTester, message: Message) -> None:
    """{message} stops on a new CRM."""
    charger.ignore(m.BSD)
    await obtain(charger, message)
    await charger.watch(_LATE)
    bench.step("Begin again with CRM")
    charger.speak_again()
    charger.role.reconnect()
    await charger.watch(_SETTLED)


@needs(*REPLUG)
@verifies({each: STOPS[each.code] for each in (m.BSD, m.BEM)})
@for_each("message", [m.BSD, m.BEM])
async def test_stops_without_power(bench: Bench, charger: ChargerTester, message: Message) -> None:
    """{message} stops when the auxiliary power goes off."""
    charger.ignore(m.BSD)
    await obtain(charger, message)
    await _expect_end_when_unplugged(charger, message)


async def _expect_end_when_unplugged(peer: Peer, message: Message) -> None:
    with peer.bench.unjudged():
        await peer.role.stop()
        await peer.bench.control(controls.UNPLUG)
        await peer.watch(flow.DEFAULT_LIMIT)
        if message is not peer.report and peer.heard(peer.report):
            raise Inconclusive(f"{peer.report} took the place of {message}: unplug sooner")
        await peer.expect_none(message.code, during=1)


@known_as("DP.4001")
@observes(STARTS["CSD"], ROWS.length[m.CSD], STOPS["CSD"])
async def test_statistics_end_the_charge(bench: Bench, bms: BmsTester) -> None:
    """After the BMS has stopped, CSD answers BSD and later ends."""
    await prompt(bms, m.CSD)
    await bms.run_until("BSD")
    first = await bms.first("CSD", within=SENDINGS["CSD"].within + 0.1)
    with bench.preparing():
        bench.check(first is not None, "CSD", "none")
    give_up = bench.now + _LONGEST_STATISTICS
    with bench.judging(STOPS["CSD"]):
        while await bms.first("CSD", within=1, since=bench.now + 1e-4):
            if bench.now > give_up:
                # No time is specified, so only the plug can force the end.
                await _expect_end_when_unplugged(bms, m.CSD)
