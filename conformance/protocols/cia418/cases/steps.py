"""What several cases do alike."""

from collections.abc import Awaitable, Callable

from conformance.core.bench import Bench
from conformance.core.cases import hazard
from conformance.core.controls import Hazard
from conformance.core.timing import Window
from conformance.core.trace import Event
from conformance.protocols.cia418.cadence import Cadence

writes = hazard(Hazard.WRITE_SETTINGS)
restarts = hazard(Hazard.RESTART)

_INTERVALS = 9
_FEWEST_INTERVALS = 5


async def time_repeats(
    bench: Bench,
    name: str,
    nominal: float,
    next_one: Callable[[], Awaitable[Event]],
    window: Window | None = None,
    *,
    strict: bool = False,
) -> Cadence:
    """The first is left out: it may still belong to the period that was set before."""
    cadence = Cadence(name, nominal, window or bench.tolerances.period(nominal), strict=strict)
    await next_one()
    first = await next_one()
    for _ in range(_INTERVALS if nominal < 0.3 else _FEWEST_INTERVALS):
        await next_one()
    # Taken from the trace, as a late host can hand over two frames at once.
    for event in bench.watch.since(first.time):
        if (event.name, event.route, event.by_tester) == (first.name, first.route, False):
            cadence.add(event)
    return cadence


def judge_repeats(bench: Bench, cadence: Cadence) -> None:
    for requirement in bench.under_judgement:
        cadence.judge(requirement, bench.context)
