"""One run of one profile, as a pytest plugin."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Protocol

import pytest
from _pytest.runner import runtestprotocol

from conformance.core.errors import BenchError, UserError
from conformance.core.protocol import MAIN_LINK
from conformance.core.verdicts import Verdict
from conformance.reporting.record import CaseRecord, RunRecord
from conformance.reporting.wording import plural
from conformance.runner.case_session import PLAN, RECORD
from conformance.runner.conclusion import without_running
from conformance.runner.executor import Executor
from conformance.runner.garbage import sparing_collection
from conformance.runner.jobs import Job
from conformance.runner.progress import Progress
from conformance.runner.provenance import bench_description
from conformance.runner.recorder import Agenda, BenchState
from conformance.runner.rig import Rig
from conformance.runner.selection import SelectingSession
from conformance.runner.signals import orderly_stop

_MOST_RETRIES = 2


class Sink(Protocol):
    """Where results go: the run's recorder, or the way back to it from a worker."""

    folder: Path
    done: dict[str, CaseRecord]
    failure: BenchError | None

    def begin(self, agenda: Agenda, state: BenchState) -> None: ...

    def add(self, case: CaseRecord, state: BenchState) -> None: ...

    def finish(self, *states: BenchState) -> RunRecord | None: ...

    def discard(self) -> None: ...


class LiveRun(SelectingSession):
    def __init__(self, job: Job, sink: Sink, progress: Progress, bench_name: str = "") -> None:
        super().__init__(job.request, job.profile)
        self.sink = sink
        self.progress = progress
        self.record: RunRecord | None = None
        self.interrupted = False
        self._fault = job.fault
        self._bench_name = bench_name
        self._rig: Rig | None = None
        self._last_manual: pytest.Item | None = None
        self._signals = ExitStack()
        self.earlier = dict(sink.done)

    def interrupt(self) -> None:
        self.interrupted = True
        if self._rig:
            self.executor.interrupt()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        self._config = session.config
        if not session.config.option.collectonly and not session.testsfailed:
            self._signals.enter_context(orderly_stop(self.interrupt, quiet=self.is_worker))
            try:
                self._begin(session.items)
            except (UserError, BenchError) as error:
                self.refuse(error)
        return (yield)

    @property
    def is_worker(self) -> bool:
        return hasattr(self._config, "workerinput")

    def refuse(self, error: Exception) -> None:
        self.refusal = error
        if self._rig:
            self._rig.close()
            self._rig = None
        self.sink.discard()
        pytest.exit(str(error), returncode=2)

    def _begin(self, items: list[pytest.Item]) -> None:
        self.check_selection(items)
        if (self.prompted or self.request.operator_cases == "only") and not self.is_worker:
            manual = self.group_operator_cases(items, self.rehearse(items))
            self.check_selection(items)
            if manual and self.request.operator_cases == "first":
                self._last_manual = manual[-1]
                self.progress.announce(f"The first {plural(len(manual), 'case')} will need you.")
        agenda = self.agenda(items)
        if self.request.certify and agenda.left_out:
            raise UserError("--certify refuses deselection: run every case.")
        plant = self._fault.plant if self._fault else None
        folder, seed = self.sink.folder, self.request.seed
        self._rig = Rig(
            self.profile, plant=plant, folder=folder, seed=seed, terminal=self._terminal
        )
        self.executor = Executor(self._rig)
        failed = {o.requirement for e in self.earlier.values() for o in e.outcomes if o.observed}
        self.executor.reported = {e for e in self.profile.protocol.requirements if e.id in failed}
        if self.interrupted:
            self.executor.interrupt()
        self.sink.begin(agenda, self._state())
        self.progress.planned(self.profile.name, len(agenda.selected))
        self._signals.enter_context(sparing_collection(virtual_time=self.profile.built_in))

    @contextmanager
    def _terminal(self) -> Iterator[None]:
        with ExitStack() as stack:
            stack.enter_context(self.progress.paused())
            if capture := self._config.pluginmanager.get_plugin("capturemanager"):
                capture.suspend_global_capture(in_=True)
                stack.callback(capture.resume_global_capture)
            yield

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(
        self, item: pytest.Item, nextitem: pytest.Item | None
    ) -> bool | None:
        if PLAN not in item.stash:
            return None
        plan = item.stash[PLAN]
        item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
        self.progress.started(plan.id, plan.title)
        record, reports = self._run_with_retries(item, nextitem)
        if plan.id not in self.earlier:
            record.bench = self._bench_name
            self.sink.add(record, self._state())
        if self.sink.failure:
            self.executor.stopped = self.executor.stopped or (Verdict.ERROR, str(self.sink.failure))
        self.progress.finished(record)
        if item is self._last_manual and not record.pending:
            self.progress.announce("No further case needs you.")
        for report in reports:
            report.bmscheck = (record.verdict.value, record.title)  # type: ignore[attr-defined]
            item.ihook.pytest_runtest_logreport(report=report)
        item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
        return True

    def _run_with_retries(
        self, item: pytest.Item, nextitem: pytest.Item | None
    ) -> tuple[CaseRecord, list[pytest.TestReport]]:
        plan, retries = item.stash[PLAN], list[str]()
        while True:
            if RECORD in item.stash:
                del item.stash[RECORD]
            reports = runtestprotocol(item, log=False, nextitem=nextitem)
            if (record := item.stash.get(RECORD, None)) is None:
                why = f"the case could not be set up: {reports[0].longreprtext[-800:]}"
                return without_running(plan, Verdict.ERROR, why, pending=self.interrupted), reports
            if plan.id in self.earlier:
                return record, reports
            trouble = self.executor.bench_trouble
            if not trouble or len(retries) == _MOST_RETRIES or self.executor.stopped:
                record.retries = retries
                return record, reports
            retries.append(trouble)
            self.progress.retrying(plan.id, trouble)

    def on_record(self, item: pytest.Function, record: CaseRecord) -> None:
        item.user_properties[:] = [("verdict", record.verdict.value), ("title", record.title)]
        item.user_properties += [("requirement", each) for each in record.requirements]
        if record.verdict is Verdict.FAIL:
            pytest.fail(record.message, pytrace=False)
        if record.verdict is Verdict.ERROR:
            pytest.fail(f"error of the bench: {record.message}", pytrace=False)
        if not record.verdict.accepted:
            pytest.skip(f"{record.verdict}: {record.message}")

    def _state(self) -> BenchState:
        rig = self.executor.rig
        return BenchState(
            name=self._bench_name,
            description=bench_description(self.profile),
            clock=rig.links[MAIN_LINK].clock,
            frames=rig.traces.count,
            seconds=rig.loop.time(),
            traces=rig.traces.names,
            alarms=self.executor.alarms,
            notes=[note for link in rig.links.values() for note in link.notes],
            course=self.executor.course,
        )

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        with self._signals:
            if self._rig is None:
                return
            self._rig.close()
            try:
                self.record = self.sink.finish(self._state())
            except BenchError as error:
                self.refusal, session.exitstatus = error, 3
        if self.record:
            session.exitstatus = self.record.exit_status

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self.record:
            report = self.sink.folder / "report.html"
            terminalreporter.write_sep("-", f"bmscheck: {self.record.verdict}, report in {report}")
