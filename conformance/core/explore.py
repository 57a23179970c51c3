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
    tried: set[str] = set()
    failing: list[Example] = []
    harmless: list[Example] = []

    @seed(zlib.crc32(bench.seed.encode()))
    @exploring_settings(bench)
    @given(examples)
    def search(example: Example) -> None:
        nonlocal shrinks_left
        key = repr(example)
        # Trying each input once keeps Hypothesis's view of a real device consistent.
        if key not in tried and shrinks_left > 0:
            tried.add(key)
            shrinks_left -= bool(failures)
            try:
                bench.run(attempt(example))
            except AssertionError as error:
                failures[key] = error
            except Exception as error:
                raise _Abandon from error
            else:
                harmless[:] = harmless or [example]
        if key in failures:
            failing.append(example)
            raise AssertionError

    try:
        search()
    except _Abandon as abandoned:
        raise abandoned.__cause__ or abandoned from None
    except AssertionError:
        first, smallest = failing[0], failing[-1]
        # A device that died for good fails on every input, and the smallest would be innocent.
        if harmless and not _passes(bench, attempt, harmless[0]):
            raise _with_input(failures[repr(first)], first) from None
        _replay(bench, attempt, smallest, failures[repr(smallest)])


def _passes(
    bench: Bench, attempt: Callable[[Example], Coroutine[Any, Any, None]], example: Example
) -> bool:
    try:
        bench.run(attempt(example))
    except AssertionError:
        return False
    return True


def _with_input(error: AssertionError, example: object) -> Violation:
    breach = error if isinstance(error, Violation) else Violation("", str(error))
    return Violation(
        breach.expected, f"{breach.observed}, with this input: {example!r}", breach.event
    )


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
        raise _with_input(error, example) from None
    raise Inconclusive(f"{example!r} failed once ({first_failure}), but not when replayed")
