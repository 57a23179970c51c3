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
    for _ in range(1 + (_INTERVALS if nominal < 0.3 else _FEWEST_INTERVALS)):
        cadence.add(await next_one())
    return cadence


def judge_repeats(bench: Bench, cadence: Cadence) -> None:
    for requirement in bench.under_judgement:
        cadence.judge(requirement, bench.context)
