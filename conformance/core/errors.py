"""The ways in which a command or a case ends early."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from conformance.core.trace import Event


class UserError(Exception):
    """Bad usage, profile or file. The text names the cause and the fix."""


class BenchError(Exception):
    """The bench broke, not the device."""


class RestoreFailed(BenchError):
    """A written value could not be put back. It ends the run: the device is not as delivered."""


class Interrupted(BaseException):
    """The user stopped the run. No `except Exception` in a case can swallow it."""


class Violation(AssertionError):
    """The device did not do what the requirement being judged demands."""

    def __init__(self, expected: str, observed: str, event: "Event | None" = None) -> None:
        super().__init__(f"expected {expected}; observed {observed}")
        self.expected = expected
        self.observed = observed
        self.event = event


class Inconclusive(Exception):
    """The case was tried, but the evidence cannot decide."""


class NotApplicable(Exception):
    """The device does not claim the feature that the case is about."""


class NotRun(Exception):
    """The bench or the profile lacks something that the case needs."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The fix for a name that is not among the choices."""
    known = sorted(choices)
    if close := get_close_matches(word, known, n=1):
        return f"Did you mean '{close[0]}'?"
    if not known:
        return "There are none to choose from."
    return f"Choose from: {', '.join(known[:20])}{', ...' if len(known) > 20 else ''}."
