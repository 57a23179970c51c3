"""Turns a finished case's ledger, and the way it ended, into its record."""

import traceback
from collections.abc import Sequence

from conformance.core.bench import Bench, Charged
from conformance.core.errors import (
    BenchError,
    Inconclusive,
    Interrupted,
    NotApplicable,
    NotRun,
    UserError,
)
from conformance.core.requirements import Requirement
from conformance.core.trace import Event
from conformance.core.verdicts import Verdict, rank
from conformance.reporting.outcomes import event_record, outcome_of
from conformance.reporting.record import CaseRecord, EventRecord, Outcome, StepRecord
from conformance.runner.plans import Plan

NOT_REACHED = "the run has not reached it"

_EXCERPT_OF_A_PASS = 12
_EXCERPT_OF_A_PROBLEM = 36
_MOST_STEPS = 80


def ending_of(error: BaseException) -> tuple[Verdict, str]:
    """What an early end means for the requirements that have no verdict yet."""
    if isinstance(error, NotApplicable):
        return Verdict.NOT_APPLICABLE, str(error)
    if isinstance(error, NotRun):
        return Verdict.NOT_RUN, str(error)
    if isinstance(error, Inconclusive):
        return Verdict.INCONCLUSIVE, str(error)
    if isinstance(error, Charged | AssertionError):
        return Verdict.INCONCLUSIVE, f"blocked at an earlier step: {error.__cause__ or error}"
    if isinstance(error, Interrupted):
        return Verdict.NOT_RUN, NOT_REACHED
    if isinstance(error, TimeoutError):
        return Verdict.ERROR, "the case did not end within its time limit"
    if isinstance(error, BenchError | UserError):
        return Verdict.ERROR, str(error)
    place = "".join(traceback.format_exception(error)[-3:]).strip()
    return Verdict.ERROR, f"a defect in bmscheck; please report it:\n{place}"


def without_running(
    plan: Plan, verdict: Verdict, message: str, *, pending: bool = False
) -> CaseRecord:
    ids = [each.id for each in plan.requirements]
    outcomes = [Outcome(requirement=each, verdict=verdict, message=message) for each in ids]
    return CaseRecord(
        id=plan.id,
        title=plan.title,
        requirements=ids,
        verdict=verdict,
        message=message,
        pending=pending,
        outcomes=outcomes,
    )


def conclude(
    plan: Plan, bench: Bench, error: BaseException | None, already_reported: set[Requirement]
) -> CaseRecord:
    """A breach that a rule saw by the way counts against only the first case that shows it."""
    outcomes = [_own_outcome(each, plan, bench, error) for each in plan.requirements]
    charged = [each for each in plan.requirements if bench.ledger.tallies[each].breach]
    for requirement, tally in list(bench.ledger.tallies.items()):
        foreign = requirement.role != bench.profile.role.name
        if not tally.breach or foreign or requirement in {*plan.requirements, *already_reported}:
            continue
        if outcome := outcome_of(requirement, tally):
            outcomes.append(outcome.model_copy(update={"incidental": True}))
            charged.append(requirement)
    already_reported.update(charged)

    deciding = min(outcomes, key=lambda outcome: rank(outcome.verdict))
    findings = [bench.ledger.tallies[each].breach for each in charged]
    marked = [finding.event for finding in findings if finding and finding.event]
    problem = deciding.verdict not in (Verdict.PASS, Verdict.NOT_RUN, Verdict.NOT_APPLICABLE)
    return CaseRecord(
        id=plan.id,
        title=plan.title,
        requirements=[outcome.requirement for outcome in outcomes],
        verdict=deciding.verdict,
        message=deciding.message,
        outcomes=outcomes,
        steps=[StepRecord(time=round(s.time, 6), text=s.text) for s in bench.steps[-_MOST_STEPS:]],
        traffic=_excerpt(bench.watch.events, marked, problem=problem),
        started=round(bench.started, 6),
        seconds=round(bench.now - bench.started, 6),
        readings_seen={key: sorted(seen) for key, seen in bench.ledger.readings_seen.items()},
        identity=bench.ledger.identity,
        observed=bench.ledger.observed,
        stall=round(bench.evidence.stall, 4),
        controls=list(dict.fromkeys(each.name for each in bench.applied)),
    )


def _own_outcome(
    requirement: Requirement, plan: Plan, bench: Bench, error: BaseException | None
) -> Outcome:
    tally = bench.ledger.tallies[requirement]
    if error is None and requirement in plan.verifies:
        tally.held += 1
    outcome = outcome_of(requirement, tally)
    if outcome and (tally.breach or error is None):
        return outcome
    if outcome and isinstance(error, Charged) and requirement not in plan.verifies:
        return outcome
    verdict, message = (
        ending_of(error) if error else (Verdict.INCONCLUSIVE, "the case gave no evidence for it")
    )
    return Outcome(requirement=requirement.id, verdict=verdict, message=message)


def _excerpt(events: Sequence[Event], marked: list[Event], *, problem: bool) -> list[EventRecord]:
    """What led up to the first offending message, or to the end."""
    # When nothing is marked, what went wrong may be a transfer that made no message.
    if (marked or not problem) and not any(each.framing for each in marked):
        events = [each for each in events if not each.framing]
    size = _EXCERPT_OF_A_PROBLEM if problem else _EXCERPT_OF_A_PASS
    positions = [index for index, event in enumerate(events) if event in marked]
    end = positions[0] + size // 6 if positions else len(events)
    return [event_record(each, marked=each in marked) for each in events[max(0, end - size) : end]]
