"""Runs cases on a rig, one after another, and never judges a device that is not there."""

import inspect
from collections.abc import Callable

from conformance.core import registry
from conformance.core.bench import Bench, Charged
from conformance.core.controls import POWER_CYCLE
from conformance.core.course import Course
from conformance.core.errors import (
    BenchError,
    Inconclusive,
    Interrupted,
    NotRun,
    RestoreFailed,
    Violation,
)
from conformance.core.links import Link
from conformance.core.protocol import MAIN_LINK
from conformance.core.requirements import Requirement
from conformance.core.timing import NOTICEABLE_STALL, duration
from conformance.core.verdicts import Verdict
from conformance.reporting.outcomes import course_record
from conformance.reporting.record import CaseRecord, CourseRecord
from conformance.runner.conclusion import NOT_REACHED, conclude, ending_of, without_running
from conformance.runner.plans import Plan
from conformance.runner.rig import Rig


class Executor:
    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.stopped: tuple[Verdict, str] | None = None
        """Why no further case can run."""
        self.alarms: list[str] = []
        """What the user must put right on the device."""
        self.course: CourseRecord | None = None
        """Of the case whose session went furthest."""
        self.bench_trouble = ""
        """Why the last case's verdict is the bench's doing, so that another try may decide it."""
        self.reported: set[Requirement] = set()
        self._must_probe = True

    def interrupt(self) -> None:
        """Safe to call from a signal handler or another thread."""
        self.stopped = self.stopped or (Verdict.NOT_RUN, NOT_REACHED)
        if (bench := self.rig.bench) and not self.rig.profile.built_in:
            self.rig.loop.call_soon_threadsafe(bench.interrupt)

    def new_bench(self, plan: Plan) -> Bench:
        if self._must_probe and not self.stopped:
            self.probe()
        return self.idle_bench() if self.stopped else self.rig.new_bench(plan.id)

    def idle_bench(self) -> Bench:
        """For the fixtures of a case whose body will not run."""
        return Bench(self.rig.profile, self.rig.loop, self.rig.links, self.rig.controls, "")

    def run(self, plan: Plan, bench: Bench, body: Callable[[], object]) -> CaseRecord:
        self.bench_trouble = ""
        if self.stopped:
            self.rig.end_bench()
            return without_running(plan, *self.stopped, pending=True)
        frames_before = self.rig.traces.count
        bench.under_judgement = plan.verifies

        def prepared_body() -> object:
            bench.require(*plan.needs)
            for name in plan.links:
                bench.link(Link, name)
            return body()

        error = self._attempt(bench, prepared_body)
        if isinstance(error, AssertionError):
            bench.charge(error)
        if failure := self.rig.failure:
            self.stopped = ending_of(failure)
        if failure or isinstance(error, Interrupted):
            return without_running(plan, *ending_of(failure or Interrupted()), pending=True)
        record = conclude(plan, bench, self._excused(bench, error), self.reported)
        record.frames = self.rig.traces.count - frames_before
        if record.verdict is not Verdict.INCONCLUSIVE:
            self.bench_trouble = ""
        heard = any(not event.by_tester for event in bench.watch.events)
        built_in = self.rig.profile.built_in
        # A bench can be mended, so a resumed run must try the case again.
        record.pending = (
            record.verdict is Verdict.ERROR and isinstance(error, BenchError) and not built_in
        )
        self._must_probe = (
            record.pending
            or record.verdict is Verdict.INCONCLUSIVE
            or (record.verdict is Verdict.FAIL and not (heard and built_in))
        )
        self._keep_course(plan, bench)
        return record

    def _attempt(self, bench: Bench, body: Callable[[], object]) -> BaseException | None:
        error: BaseException | None = None
        try:
            if inspect.iscoroutine(pending := body()):
                bench.run(pending)
        except (Exception, Interrupted) as raised:
            error = raised
        judged_events, stall = len(bench.watch.events), bench.evidence.stall
        try:
            bench.loop.run_until_complete(bench.clean_up())
        except Exception as raised:
            if isinstance(raised, RestoreFailed):
                self.alarms.append(str(raised))
                self.stopped = (Verdict.ERROR, str(raised))
            decided = isinstance(error, AssertionError | Charged | Interrupted)
            if not decided and not isinstance(raised, NotRun):
                error = BenchError(f"could not clean up after the case: {raised}")
        del bench.watch.events[judged_events:]
        bench.evidence.stall = stall
        self.rig.end_bench()
        if isinstance(error, Interrupted):
            return error
        return self.rig.failure or self.rig.crash or bench.watch.failure or error

    def _excused(self, bench: Bench, error: BaseException | None) -> BaseException | None:
        """Nothing is held against a device while the bench itself was broken, late or deaf."""
        tallies, stall = bench.ledger.tallies, bench.evidence.stall
        late = f"the bench stalled for {duration(stall)}" if stall > NOTICEABLE_STALL else ""
        self.bench_trouble = bench.disturbance or late
        voiding = bench.disturbance or stall > self.rig.profile.protocol.tolerable_stall
        if error is not None and error is self.rig.crash:
            tallies.clear()
        elif voiding and not isinstance(error, NotRun):
            breaches = [each.breach for each in tallies.values() if each.breach]
            # Lost traffic can also hide a breach, so after that not even a pass stands.
            if breaches or bench.disturbance:
                tallies.clear()
                seen = f", so this does not count: {breaches[0].observed}" if breaches else ""
                return Inconclusive(self.bench_trouble + seen)
        return error

    def _keep_course(self, plan: Plan, bench: Bench) -> None:
        protocol = self.rig.profile.protocol
        if not (protocol.stages or protocol.signals) or self.rig.folder is None:
            return
        course = Course(protocol.stages, protocol.signals)
        for event in bench.watch.events:
            course.observe(event)
        record = course_record(course, plan.id)
        if record.richness > (self.course.richness if self.course else (0, 0)):
            self.course = record

    def probe(self, *, judged: bool = False) -> Bench:
        """Sets `stopped` unless the device answers, at the latest after a power cycle."""
        bench, error = self._probe_once(judged=judged)
        if isinstance(error, Violation) and self._worth_another_probe(bench):
            bench, error = self._probe_once(judged=judged, recover=bench.has(POWER_CYCLE))
        self._must_probe = False
        if isinstance(error, Violation):
            self.stopped = (Verdict.INCONCLUSIVE, self._absence(error))
        elif error:
            self.stopped = ending_of(error)
        return bench

    def _worth_another_probe(self, bench: Bench) -> bool:
        not_yet_cycled = bench.has(POWER_CYCLE) and POWER_CYCLE not in bench.applied
        return not_yet_cycled or bench.evidence.stall > NOTICEABLE_STALL

    def _probe_once(
        self, *, judged: bool, recover: bool = False
    ) -> tuple[Bench, BaseException | None]:
        bench = self.rig.new_bench("probe")
        if not judged:
            bench.watch.stop_rules(bench.now)

        async def exchange() -> None:
            if recover:
                await bench.control(POWER_CYCLE)
            await self.rig.profile.role.probe(bench)

        return bench, self._attempt(bench, exchange)

    def _absence(self, violation: Violation) -> str:
        role = self.rig.profile.role
        adapter = registry.adapter(role.links[MAIN_LINK].adapter)
        notes = [note for link in self.rig.links.values() for note in link.notes]
        hints = "".join(
            f"\n- {each}" for each in (*notes, *adapter.silence_hints, *role.silence_hints)
        )
        return f"No {role.name} answers: {violation}. Check:{hints}"
