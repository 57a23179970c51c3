"""Every row of the message tables. The rules judge; these cases bring the message about."""

from itertools import pairwise
from statistics import median

from conformance.core.bench import Bench
from conformance.core.cases import for_each, observes, verifies
from conformance.core.errors import Inconclusive, NotApplicable
from conformance.core.ledger import Measurement
from conformance.core.timing import duration
from conformance.core.verdicts import Verdict
from conformance.j1939.table import Message
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930 import requirements as need
from conformance.protocols.gbt27930.cases.steps import OWN_STOP, Peer, convict, obtain
from conformance.protocols.gbt27930.requirements import ROWS
from conformance.protocols.gbt27930.tester import BmsTester, ChargerTester

_FIELDS = {
    message: [requirement for row, requirement in ROWS.fields.items() if row.message is message]
    for message in m.TABLE.messages
}
_UNANSWERED = {m.CTS: m.CML} | {
    each: each for each in m.TABLE.messages if each not in (*m.STAGES["charging"], m.CTS)
}
"""What the tester must not hear, so that a message goes on."""
_INTERVALS = 8
_BIT_RATES = (250_000, 50_000)


@observes(ROWS.format)
@for_each("message", m.TABLE.messages)
async def test_format(peer: Peer, message: Message) -> None:
    """{message} has its identifier and length, and ones in its unused bits."""
    await obtain(peer, message)


@observes(_FIELDS)
@for_each("message", m.TABLE.messages)
async def test_fields(peer: Peer, message: Message) -> None:
    """Every field of {message} holds a legal value."""
    await obtain(peer, message)
    await peer.watch(0.6)


@observes(ROWS.period)
@for_each("message", m.TABLE.messages)
async def test_period(bench: Bench, peer: Peer, message: Message) -> None:
    """{message} repeats at its period."""
    period = message.period or 0
    if message in _UNANSWERED:
        bench.step(f"Leave {message} unanswered")
        peer.ignore(_UNANSWERED[message])
    if message is m.BST and peer.can(OWN_STOP[m.BMS]):
        await peer.run_until_charging()
        await bench.control(OWN_STOP[m.BMS])
        await peer.run_until("BST")
    elif message is m.CTS:
        await peer.run_until("CML")
        if not await peer.first("CTS", within=2) and not bench.declared.optional_messages:
            raise NotApplicable("it does not send the optional CTS")
    else:
        await obtain(peer, message)
    await peer.watch(3.5 * period if period > 1 else max(0.5, _INTERVALS * period))
    if len(peer.heard(message)) == 1:
        if message is m.BST:
            bench.require(OWN_STOP[m.BMS])
        if message in (m.CSD, m.CEM):
            raise NotApplicable(f"it moves on after one {message}, and no number is specified")
        convict(peer, ROWS.period[message], f"{message} again", "only one")


@verifies(list(need.BIT_RATE.values()))
async def test_bit_rate(bench: Bench, peer: Peer) -> None:
    """It charges at 250 kbit/s, or at 50 kbit/s."""
    await peer.run_until_charging()
    rate = int(bench.profile.links["main"]["bitrate"])
    bench.check(rate in _BIT_RATES, "250 or 50 kbit/s", f"it charges at {rate / 1000:g} kbit/s")


@verifies(need.ANNOUNCES_V1_1)
async def test_announces_its_version(bench: Bench, charger: ChargerTester) -> None:
    """BRM announces V1.1 after a CHM of V1.1."""
    event = await charger.run_until("BRM")
    version = event.fields.get("version")
    bench.check(version == m.V1_1, "V1.1", f"V{version}", event)


@verifies(need.PACKET_SPACING)
async def test_packet_spacing(bench: Bench, charger: ChargerTester) -> None:
    """The data packets of BRM are 10 ms apart."""
    whole = await charger.run_until("BRM")
    frames = [e for e in bench.watch.since(whole.started) if e.name in ("TP.DT", "TP.CTS")]
    gaps = [
        later.time - earlier.time
        for earlier, later in pairwise(frames)
        if earlier.name == later.name == "TP.DT" and later.time <= whole.time
    ]
    if not gaps:
        raise NotApplicable("it sends one packet to a grant")
    window, typical = bench.tolerances.period(0.01), median(gaps)
    bench.measure(Measurement.of_time("median gap between packets", typical, window))
    verdict = bench.evidence.decide(window.miss(typical))
    if verdict is Verdict.INCONCLUSIVE:
        raise Inconclusive(f"the median gap was {duration(typical)}, but {bench.evidence.doubt()}")
    holds = verdict is Verdict.PASS
    bench.check(holds, f"packets {window} apart", f"a median of {duration(typical)}", whole)


@verifies(need.SAME_NUMBER)
async def test_charger_number(bench: Bench, bms: BmsTester) -> None:
    """CSD carries the charger number of CRM, with or without its offset."""
    totals = await obtain(bms, m.CSD)
    announced = bms.heard(m.CRM)[0].fields.get("charger_number", -2)
    number = totals.fields.get("charger_number")
    bench.check(number in (announced, announced + 1), f"number {announced}", str(number), totals)
