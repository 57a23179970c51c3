import asyncio

from beacon.protocol import ANSWERS, DISCHARGE, FOLLOWS, IN_RANGE, ask
from conformance.api import Bench, for_each, needs, observes, verifies


@observes(IN_RANGE)
async def test_answer_is_in_range(bench: Bench) -> None:
    with bench.preparing():
        await ask(bench)


@verifies(FOLLOWS)
@needs(DISCHARGE)
async def test_answer_follows_a_discharge(bench: Bench) -> None:
    with bench.preparing():
        before = await ask(bench)
        await bench.control(DISCHARGE)
        after = await ask(bench)
    bench.check(after.soc < before.soc, f"less than {before.soc}", str(after.soc), after)


@verifies(ANSWERS)
@for_each("pause_ms", [10, 500, 1000, 1500])
async def test_answers_again(bench: Bench, pause_ms: int) -> None:
    """It answers again after a pause of {pause_ms} ms."""
    await ask(bench)
    await asyncio.sleep(pause_ms / 1000)
    await ask(bench)
