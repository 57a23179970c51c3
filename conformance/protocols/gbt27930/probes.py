"""The short exchange that shows a device to be there before any case runs."""

from typing import Any

from conformance.core.bench import Bench
from conformance.core.errors import Inconclusive, NotRun, Violation
from conformance.protocols.gbt27930.readings import EDITION
from conformance.protocols.gbt27930.tester import BmsTester, ChargerTester, Tester


async def probe_bms(bench: Bench) -> None:
    await _probe(ChargerTester(bench))


async def probe_charger(bench: Bench) -> None:
    await _probe(BmsTester(bench))


async def _probe(tester: Tester[Any]) -> None:
    bench = tester.bench
    if bench.readings.chosen(EDITION) == "2011":
        raise NotRun("the cases are for V1.1 devices: record a 2011 device, and use `check`")
    try:
        await tester.begin()
    except Inconclusive as blocked:
        if isinstance(blocked.__context__, Violation):
            raise blocked.__context__ from None
        raise
    await bench.expect(
        "any message of the protocol",
        lambda event: event.sender == tester.device and not (event.by_tester or event.foreign),
        within=bench.declared.startup_s + 1,
        since=tester.began,
    )
