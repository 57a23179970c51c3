"""Runs cases on a rig, one after another, and never judges a device that is not there."""

import asyncio
import inspect
from collections.abc import Callable

from conformance.core import registry
from conformance.core.bench import Bench, Charged
from conformance.core.errors import BenchError, Inconclusive, NotRun, RestoreFailed, Violation
from conformance.core.links import Link
from conformance.core.protocol import MAIN_LINK
from conformance.core.requirements import Requirement
from conformance.core.timing import duration
from conformance.core.verdicts import Verdict
from conformance.reporting.record import CaseRecord
from conformance.runner.conclusion import conclude, ending_of, without_running
from conformance.runner.plans import Plan
from conformance.runner.rig import Rig

_LONGEST_CASE = 3600.0
# Beyond this, the tester may itself have missed a deadline of the protocol.
_DISQUALIFYING_STALL = 0.15


class Executor:
    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.stopped: tuple[Verdict, str] | None = None
        """Why no further case can run."""
        self.alarms: list[str] = []
        """What the user must put right on the device."""
        self._must_probe = True
        self._reported: set[Requirement] = set()

    def new_bench(self, plan: Plan) -> Bench:
        if self._must_probe and not self.stopped:
            self._probe()
        return self.rig.new_bench(plan.id)

    def run(self, plan: Plan, bench: Bench, body: Callable[[], object]) -> CaseRecord:
        if self.stopped:
            self.rig.end_bench()
            return without_running(plan, *self.stopped)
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
        error = self._excused(bench, error)
        record = conclude(plan, bench, error, self._reported)
        record.frames = self.rig.traces.count - frames_before
        if failure := self.rig.link_failure:
            self.stopped = ending_of(failure)
        heard = any(not event.by_tester for event in bench.watch.events)
        self._must_probe = record.verdict is Verdict.INCONCLUSIVE or (
            record.verdict is Verdict.FAIL and not heard
        )
        return record

    def _attempt(self, bench: Bench, body: Callable[[], object]) -> BaseException | None:
        error: BaseException | None = None
        try:
            if inspect.iscoroutine(pending := body()):
                bench.run(asyncio.wait_for(pending, _LONGEST_CASE))
        except TimeoutError:
            error = BenchError(f"the case did not end within {duration(_LONGEST_CASE)}")
        except Exception as raised:
            error = raised
        finally:
            judged_events = len(bench.watch.events)
            try:
                bench.run(bench.clean_up())
            except Exception as raised:
                if isinstance(raised, RestoreFailed):
                    self.alarms.append(str(raised))
                    self.stopped = (Verdict.ERROR, str(raised))
                if not isinstance(error, AssertionError | Charged) and not isinstance(
                    raised, NotRun
                ):
                    error = BenchError(f"could not clean up after the case: {raised}")
            del bench.watch.events[judged_events:]
            self.rig.end_bench()
        return self.rig.link_failure or self.rig.crash or bench.watch.failure or error

    def _excused(self, bench: Bench, error: BaseException | None) -> BaseException | None:
        """Nothing is held against a device while the bench itself was broken or late."""
        tallies = bench.ledger.tallies
        if error is not None and error in (self.rig.link_failure, self.rig.crash):
            tallies.clear()
        elif bench.evidence.stall > _DISQUALIFYING_STALL and any(
            t.breach for t in tallies.values()
        ):
            tallies.clear()
            return Inconclusive(f"the bench stalled for {duration(bench.evidence.stall)}")
        return error

    def _probe(self) -> None:
        bench = self.rig.new_bench("probe")
        bench.watch.stop_rules(bench.now)
        error = self._attempt(bench, lambda: self.rig.profile.role.probe(bench))
        self._must_probe = False
        if isinstance(error, Violation):
            self.stopped = (Verdict.INCONCLUSIVE, self._absence(error))
        elif error:
            self.stopped = ending_of(error)

    def _absence(self, violation: Violation) -> str:
        role = self.rig.profile.role
        adapter = registry.adapter(role.links[MAIN_LINK].adapter)
        hints = "".join(f"\n- {hint}" for hint in (*adapter.silence_hints, *role.silence_hints))
        return f"No {role.name} answers: {violation}. Check:{hints}"
