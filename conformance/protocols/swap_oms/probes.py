"""The short exchange that shows a device to be there, and understood, before any case runs."""

from conformance.core.bench import Bench
from conformance.core.errors import Violation
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms.bodies import Values
from conformance.protocols.swap_oms.charger_tester import ChargerTester
from conformance.protocols.swap_oms.oms_tester import OmsTester
from conformance.protocols.swap_oms.tester import Tester


async def probe_charger(bench: Bench) -> None:
    await _probe(OmsTester(bench), {each: {} for each in op.QUERIES})


async def probe_server(bench: Bench) -> None:
    charger = ChargerTester(bench)
    await _probe(charger, {e: charger.typical(e) for e in (op.BOOTED, op.ASK_ABOUT_BATTERY)})


async def _probe(tester: Tester, requests: dict[op.Operation, Values]) -> None:
    """Any web server can say 200, so only a response by its name will do."""
    answers = []
    for operation, values in requests.items():
        answers.append(await tester.exchange(operation, values))
        if answers[-1].is_the_response:
            return
        if not answers[-1].record.status:
            break
    first = answers[0]
    flaws = [first.record.unread] if first.record.unread else first.content.flaws[:1] * first.is_ok
    raise Violation(f"the response to {first.operation}", "; ".join([repr(first), *flaws]))
