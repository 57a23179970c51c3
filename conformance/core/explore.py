"""Hypothesis against a device: seeded, bounded, and shrunk to traffic that the report shows."""

import tempfile
import zlib
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Any, TypeVar

from hypothesis import HealthCheck, Phase, Verbosity, given, seed, settings
from hypothesis.configuration import set_hypothesis_home_dir
from hypothesis.strategies import SearchStrategy

from conformance.core.bench import Bench
from conformance.core.errors import Inconclusive, Violation

Example = TypeVar("Example")

_EXAMPLES_ON_VIRTUAL_TIME = 20
_EXAMPLES_IN_REAL_TIME = 4
_SHRINKS_ON_VIRTUAL_TIME = 80
_SHRINKS_IN_REAL_TIME = 10

# Hypothesis would otherwise leave its caches in whatever folder the user runs from.
set_hypothesis_home_dir(Path(tempfile.gettempdir()) / "bmscheck-hypothesis")


def exploring_settings(bench: Bench) -> settings:
    default = _EXAMPLES_ON_VIRTUAL_TIME if bench.profile.built_in else _EXAMPLES_IN_REAL_TIME
    return settings(
        max_examples=bench.profile.document.run.examples or default,
        database=None,
        deadline=None,
        derandomize=False,
        phases=(Phase.generate, Phase.shrink),
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )


def explore(
    bench: Bench,
    examples: SearchStrategy[Example],
    attempt: Callable[[Example], Coroutine[Any, Any, None]],
) -> None:
    """Call from a case that is not async. `attempt` starts by resetting the device."""
    shrinks_left = _SHRINKS_ON_VIRTUAL_TIME if bench.profile.built_in else _SHRINKS_IN_REAL_TIME
    failures: dict[str, AssertionError] = {}
    smallest: list[Example] = []

    @seed(zlib.crc32(bench.seed.encode()))
    @exploring_settings(bench)
    @given(examples)
    def search(example: Example) -> None:
        nonlocal shrinks_left
        key = repr(example)
        # Remembering failures keeps Hypothesis's view of a real device consistent.
        if key not in failures and shrinks_left > 0:
            shrinks_left -= bool(failures)
            try:
                bench.run(attempt(example))
            except AssertionError as error:
                failures[key] = error
            except Exception as error:
                raise _Abandon from error
        if key in failures:
            smallest[:] = [example]
            raise AssertionError

    try:
        search()
    except _Abandon as abandoned:
        raise abandoned.__cause__ or abandoned from None
    except AssertionError:
        _replay(bench, attempt, smallest[0], failures[repr(smallest[0])])


class _Abandon(BaseException):
    """Passes through Hypothesis, which would try to shrink a broken bench."""


def _replay(
    bench: Bench,
    attempt: Callable[[Example], Coroutine[Any, Any, None]],
    example: Example,
    first_failure: AssertionError,
) -> None:
    bench.steps.clear()
    bench.watch.events.clear()
    bench.step(f"Replay the smallest failing input: {example!r}")
    try:
        bench.run(attempt(example))
    except AssertionError as error:
        breach = error if isinstance(error, Violation) else Violation("", str(error))
        observed = f"{breach.observed}, with this input: {example!r}"
        raise Violation(breach.expected, observed, breach.event) from None
    raise Inconclusive(f"{example!r} failed once ({first_failure}), but not when replayed")
