"""Tells a device that skips steps of its transfers from a logger that lost a frame."""

from dataclasses import dataclass

from conformance.core.requirements import Requirement
from conformance.core.rules import RuleContext
from conformance.core.trace import Event

_FEWEST_SOUND_TRANSFERS = 5


@dataclass(frozen=True)
class Absence:
    requirement: Requirement
    expected: str
    observed: str
    event: Event
    unanswered: bool = False


class MissingSteps:
    """In a capture, what one transfer lacks counts only once another lacks something too."""

    def __init__(self, context: RuleContext) -> None:
        self.sound_transfers = 0
        self._context = context
        self._confirmed = context.live
        self._suspect: Event | None = None
        self._kept: dict[Requirement, Absence] = {}

    def note(self, announcement: Event, absence: Absence) -> None:
        self._suspect = self._suspect or announcement
        if self._confirmed or announcement is not self._suspect:
            self._confirm()
            self._charge(absence)
        else:
            self._kept.setdefault(absence.requirement, absence)

    def finish(self) -> None:
        if self.sound_transfers < _FEWEST_SOUND_TRANSFERS:
            self._confirm()
        for each in self._kept.values():
            seen = f"expected {each.expected} at {each.event.time:.3f} s, observed {each.observed}"
            why = f"{seen}; only one transfer lacks a step, and a logger can lose one frame"
            self._context.ledger.undecided(each.requirement, why)

    def _confirm(self) -> None:
        self._confirmed = True
        for each in self._kept.values():
            self._charge(each)
        self._kept.clear()

    def _charge(self, each: Absence) -> None:
        self._context.missing(
            each.requirement, each.expected, each.observed, each.event, unanswered=each.unanswered
        )
