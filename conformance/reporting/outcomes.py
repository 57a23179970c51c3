"""From a ledger's tallies to outcomes, and from outcomes to the verdicts of a run."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict

from conformance.core.course import Course
from conformance.core.ledger import Tally
from conformance.core.readings import Reading, Readings
from conformance.core.requirements import Requirement
from conformance.core.trace import Event, hex_bytes
from conformance.core.verdicts import Verdict, rank
from conformance.reporting.record import (
    CaseRecord,
    CourseRecord,
    CurveRecord,
    EventRecord,
    MeasurementRecord,
    Outcome,
    ReadingRecord,
    RequirementRecord,
    RunVerdict,
    SpellRecord,
)

_MOST_BYTES_SHOWN = 400
_MOST_CHARACTERS_SHOWN = 400


def outcome_of(requirement: Requirement, tally: Tally) -> Outcome | None:
    """None when the tally holds no evidence."""
    verdict = tally.verdict(requirement)
    if verdict is None:
        return None
    outcome = Outcome(
        requirement=requirement.id,
        verdict=verdict,
        measurements=[MeasurementRecord(**asdict(each)) for each in tally.measurements],
    )
    finding = tally.breach or tally.warning
    if verdict is Verdict.INCONCLUSIVE:
        outcome.message = tally.doubt
    elif finding:
        outcome.expected = finding.expected
        outcome.observed = finding.observed + _place(finding.event, tally.broken)
        lines = [requirement.text, f"Observed: {outcome.observed}"]
        if finding.expected:
            lines.insert(1, f"Expected: {finding.expected}")
        if tally.breach and requirement.weak:
            lines.append(f"Only a warning: {requirement.weak}")
        outcome.message = "\n".join(lines)
    return outcome


def _place(event: Event | None, times: int) -> str:
    parts = [f"{times} times, first"] if times > 1 and event else []
    if event:
        parts.append(f"at {event.time:.3f} s" + (f", line {event.line}" if event.line else ""))
    return f" ({' '.join(parts)})" if parts else ""


def event_record(event: Event, *, marked: bool = False) -> EventRecord:
    cut = " ..." if len(event.data) > _MOST_BYTES_SHOWN else ""
    return EventRecord(
        time=round(event.time, 6),
        line=event.line,
        sender=event.sender,
        receiver=event.receiver,
        by_tester=event.by_tester,
        name=event.name,
        route=event.route,
        data=hex_bytes(event.data[:_MOST_BYTES_SHOWN]) + cut,
        fields={name: text[:_MOST_CHARACTERS_SHOWN] for name, text in event.shown_fields().items()},
        marked=marked,
    )


def requirement_records(
    requirements: Iterable[Requirement], cases: Sequence[CaseRecord], unjudged: str
) -> list[RequirementRecord]:
    """A requirement passes only when every case of it did. `unjudged`: why it may have none."""
    found: defaultdict[str, list[tuple[str, Outcome]]] = defaultdict(list)
    for case in cases:
        for outcome in case.outcomes:
            found[outcome.requirement].append((case.id, outcome))
    return [_requirement_record(each, found[each.id], unjudged) for each in requirements]


def _requirement_record(
    requirement: Requirement, found: list[tuple[str, Outcome]], unjudged: str
) -> RequirementRecord:
    def precedence(entry: tuple[str, Outcome]) -> tuple[bool, int, bool]:
        # A broken `should` is decided, whatever other cases could not tell.
        verdict = entry[1].verdict
        return verdict is not requirement.when_broken, rank(verdict), entry[1].incidental

    record = RequirementRecord(
        **{key: getattr(requirement, key) for key in ("id", "protocol", "role", "clause")},
        level=requirement.level,
        text=requirement.text,
        verdict=Verdict.NOT_RUN,
        message=f"untestable: {requirement.untestable}" if requirement.untestable else unjudged,
        testable=not requirement.untestable,
    )
    if found:
        deciding_case, deciding = min(found, key=precedence)
        own = [case for case, outcome in found if not outcome.incidental]
        record.verdict, record.message = deciding.verdict, deciding.message
        record.expected, record.observed = deciding.expected, deciding.observed
        record.cases = list(dict.fromkeys([deciding_case, *own]))
        record.measurements = [each for _, outcome in found for each in outcome.measurements]
        passed = sum(outcome.verdict.accepted for _, outcome in found if not outcome.incidental)
        if deciding.verdict is Verdict.NOT_RUN and passed:
            record.message += f" ({passed} of its {len(own)} cases ran and passed)"
    return record


def run_verdict(requirements: Sequence[RequirementRecord]) -> RunVerdict:
    if any(each.verdict is Verdict.FAIL for each in requirements):
        return "fail"
    owed = [
        each
        for each in requirements
        if each.level == "shall" and each.testable and each.verdict is not Verdict.NOT_APPLICABLE
    ]
    return "pass" if owed and all(each.verdict.accepted for each in owed) else "incomplete"


def course_record(course: Course, case: str = "") -> CourseRecord:
    return CourseRecord(
        case=case,
        spells=[SpellRecord(**asdict(each)) for each in course.spells],
        curves=[
            CurveRecord(label=each.signal.label, unit=each.signal.unit, points=each.points)
            for each in course.curves
            if each.points
        ],
    )


def reading_records(
    register: Iterable[Reading], readings: Readings, seen: Mapping[str, Iterable[str]]
) -> list[ReadingRecord]:
    return [
        ReadingRecord(
            id=reading.id,
            clause=reading.clause,
            problem=reading.problem,
            applied=readings.chosen(reading),
            meaning=reading.options[readings.chosen(reading)],
            declared=readings.is_declared(reading),
            seen=sorted(set(seen.get(reading.id, ()))),
        )
        for reading in register
    ]
