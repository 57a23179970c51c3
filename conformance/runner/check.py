"""Judges a capture with a protocol's rules."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version
from itertools import chain, islice
from pathlib import Path

from conformance.captures.capture import Capture
from conformance.captures.options import NO_OPTIONS, ReadingOptions
from conformance.core.course import Course
from conformance.core.profile import Profile
from conformance.core.protocol import Protocol
from conformance.core.requirements import Requirement
from conformance.core.rules import Rule, RuleContext, RuleSet
from conformance.core.trace import Event, Record
from conformance.reporting.outcomes import (
    course_record,
    event_record,
    outcome_of,
    reading_records,
    requirement_records,
    run_verdict,
)
from conformance.reporting.record import CaseRecord, RunRecord
from conformance.runner.capture_copy import CaptureCopy
from conformance.runner.capture_reading import open_for_protocol
from conformance.runner.garbage import collecting_every
from conformance.runner.provenance import timestamp, versions

_PROGRESS_EVERY = 20_000
_BATCH = 250
_LEAD_UP = 24


class CaptureCheck:
    """One pass over the records, in memory that does not grow with their number."""

    def __init__(
        self, capture: Capture, protocol: Protocol, profile: Profile | None = None
    ) -> None:
        self.capture = capture
        self.protocol = protocol
        self.context = RuleContext(capture.evidence)
        if profile:
            self.context.readings = profile.readings
            self.context.tolerances = profile.document.tolerances
        self.course = Course(protocol.stages, protocol.signals)
        self.frames = 0
        self.end = 0.0
        self._lead_ups: dict[Requirement, list[Event]] = {}

    def events(
        self, on_progress: Callable[[int], None] = lambda frames: None, rules: Sequence[Rule] = ()
    ) -> Iterator[Event]:
        """Given the rules, a protocol may skim: tell them of routine records with no event."""
        decoder = self.protocol.decoder(self.context)
        records: Iterator[Record] = chain.from_iterable(self._batches(on_progress, bool(rules)))
        if rules and self.protocol.skim:
            records = self.protocol.skim(rules, decoder, records)
        for record in records:
            yield from decoder.feed(record)
        yield from decoder.finish()
        if decoder.frames is not None:
            self.frames = decoder.frames

    def _batches(self, on_progress: Callable[[int], None], large: bool) -> Iterator[list[Record]]:
        """Single records keep `decode` of a pipe prompt."""
        while batch := list(islice(self.capture.records, _BATCH if large else 1)):
            self.frames += len(batch)
            self.end = batch[-1].time
            if self.frames % _PROGRESS_EVERY == 0:
                on_progress(self.frames)
            yield batch

    def judge(self, on_progress: Callable[[int], None]) -> None:
        listed = list(self.protocol.rules(self.context))
        rules = RuleSet(listed, self.context)
        recent: deque[Event] = deque(maxlen=_LEAD_UP)
        self.context.ledger.on_first_breach = lambda requirement: self._lead_ups.update(
            {requirement: list(recent)}
        )
        for event in self.events(on_progress, listed):
            recent.append(event)
            rules.observe(event)
            self.course.observe(event)
        rules.finish(self.end)

    def cases(self) -> Iterator[CaseRecord]:
        """A capture has no cases, so each requirement that it gave evidence for stands as one."""
        for requirement in self.protocol.requirements:
            tally = self.context.ledger.tallies[requirement]
            if outcome := outcome_of(requirement, tally):
                finding = tally.breach or tally.warning
                offender = finding.event if finding else None
                lead_up = self._lead_ups.get(requirement, [])
                shown = lead_up if offender in lead_up else [offender] if offender else []
                yield CaseRecord(
                    id=f"capture/{requirement.role}.{requirement.key}",
                    title=requirement.text.rstrip("."),
                    requirements=[requirement.id],
                    verdict=outcome.verdict,
                    message=outcome.message,
                    outcomes=[outcome],
                    traffic=[event_record(each, marked=each is offender) for each in shown],
                )


def check_capture(
    path: Path,
    protocol_id: str | None = None,
    profile: Profile | None = None,
    on_progress: Callable[[int], None] = lambda frames: None,
    options: ReadingOptions = NO_OPTIONS,
    copy: CaptureCopy | None = None,
) -> RunRecord:
    """A profile lends its protocol, its readings and its tolerances."""
    started = timestamp()
    capture, protocol = open_for_protocol(
        path, profile.protocol.id if profile else protocol_id, options
    )
    if copy:
        capture.records = copy.passing(capture.records)
    check = CaptureCheck(capture, protocol, profile)
    # Records hold no cycles, yet each batch of them would set the collector off.
    with collecting_every(200_000):
        check.judge(on_progress)
    cases, context = list(check.cases()), check.context
    requirements = requirement_records(protocol.requirements, cases, "the file does not show it")
    return RunRecord(
        verdict=run_verdict(requirements),
        simulated=False,
        frames=check.frames,
        noun=capture.noun,
        kind="capture",
        name=path.name,
        source=str(path),
        protocol=protocol.id,
        specification=protocol.specification,
        started=started,
        seconds=round(check.end, 3),
        suite_version=version("bmscheck"),
        clock=capture.evidence.clock,
        device_as_read=context.ledger.identity,
        tolerances=context.tolerances.model_dump(),
        readings=reading_records(protocol.readings, context.readings, context.ledger.readings_seen),
        summary=context.summary,
        notes=capture.notes,
        versions=versions(),
        observed=context.ledger.observed,
        loosened=context.tolerances.loosened(),
        course=course_record(check.course),
        requirements=requirements,
        cases=cases,
    )
