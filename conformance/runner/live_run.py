"""One run of one profile: selection, the files that it leaves, and its exit status."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pytest

from conformance.core.errors import BenchError, UserError, suggest
from conformance.core.verdicts import Verdict
from conformance.reporting.folders import dated_folder, new_folder, write_results
from conformance.reporting.record import CaseRecord, RunRecord
from conformance.runner.case_session import PLAN, CaseSession
from conformance.runner.conclusion import without_running
from conformance.runner.executor import Executor
from conformance.runner.plans import Plan
from conformance.runner.reference import with_fault
from conformance.runner.rig import Rig
from conformance.runner.run_record import run_record, timestamp


@dataclass(frozen=True)
class RunRequest:
    profile: str
    out: Path | None = None
    clauses: list[str] = field(default_factory=list)
    cases: list[str] = field(default_factory=list)
    fault: str | None = None
    seed: int | None = None


class Progress:
    """Hears how a run goes. This one says nothing."""

    def planned(self, name: str, total: int) -> None: ...

    def started(self, plan: Plan) -> None: ...

    def finished(self, record: CaseRecord) -> None: ...

    @contextmanager
    def paused(self) -> Iterator[None]:
        yield


class LiveRun(CaseSession):
    def __init__(self, request: RunRequest, progress: Progress | None = None) -> None:
        profile, self._fault = with_fault(request.profile, request.fault)
        super().__init__(profile)
        self.request = request
        self.progress = progress or Progress()
        self.folder = Path()
        self.record: RunRecord | None = None
        self.refusal: UserError | None = None
        """Why the run could not start."""
        self._records: list[CaseRecord] = []
        self._selected: set[str] = set()
        self._rig: Rig | None = None
        self._started = timestamp()

    @classmethod
    def from_options(cls, config: pytest.Config) -> "LiveRun":
        option = config.option
        out = Path(option.bmscheck_out) if option.bmscheck_out else None
        clauses, cases = option.bmscheck_clause or [], option.bmscheck_case or []
        fault, seed = option.bmscheck_fault, option.bmscheck_seed
        try:
            run = cls(RunRequest(option.bmscheck_profile, out, clauses, cases, fault, seed))
            run.prepare(config)
        except UserError as error:
            pytest.exit(str(error), returncode=2)
        return run

    def prepare(self, config: pytest.Config) -> None:
        """Point the other plugins' reports at the run's folder, before they are configured."""
        self._config = config
        if config.option.collectonly or config.option.help:
            return
        name = self.profile.name + (f"+{self._fault.name}" if self._fault else "")
        self.folder = new_folder(self.request.out or dated_folder(), name)
        for option, file in {
            "xmlpath": "junit.xml",
            "htmlpath": "pytest.html",
            "allure_report_dir": "allure-results",
        }.items():
            if getattr(config.option, option, "") is None:
                setattr(config.option, option, str(self.folder.resolve() / file))
        config.option.self_contained_html = True

    @pytest.hookimpl(wrapper=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> Generator[None]:
        yield from super().pytest_collection_modifyitems(items)
        unwanted = [
            each for each in items if PLAN in each.stash and not self._wants(each.stash[PLAN])
        ]
        if unwanted:
            self._config.hook.pytest_deselected(items=unwanted)
            items[:] = [each for each in items if each not in set(unwanted)]

    def _wants(self, plan: Plan) -> bool:
        clauses, cases = self.request.clauses, self.request.cases
        in_clause = any(each.is_under(clause) for each in plan.requirements for clause in clauses)
        return (in_clause or not clauses) and (plan.id in cases or not cases)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        if not session.config.option.collectonly and not session.testsfailed:
            self._selected = {each.stash[PLAN].id for each in session.items if PLAN in each.stash}
            try:
                self._check_selection()
                self._open_rig()
            except UserError as error:
                self.refusal = error
                pytest.exit(str(error), returncode=2)
            self.progress.planned(self.profile.name, len(self._selected))
        return (yield)

    def _check_selection(self) -> None:
        for case in self.request.cases:
            if case not in (ids := [plan.id for plan in self.plans]):
                raise UserError(f"{self.profile.name} has no case '{case}'. {suggest(case, ids)}")
        requirements = [each for plan in self.plans for each in plan.requirements]
        for clause in self.request.clauses:
            if not any(each.is_under(clause) for each in requirements):
                raise UserError(
                    f"{self.profile.name} has no case for clause {clause}. "
                    "`bmscheck list requirements` shows the clauses."
                )
        if not self._selected:
            raise UserError(f"No case of {self.profile.name} fits the selection. Widen it.")

    def _open_rig(self) -> None:
        self._rig = Rig(
            self.profile,
            plant=self._fault.plant if self._fault else None,
            folder=self.folder,
            seed=self.request.seed,
            terminal=self._terminal,
        )
        self.executor = Executor(self._rig)

    @contextmanager
    def _terminal(self) -> Iterator[None]:
        with ExitStack() as stack:
            stack.enter_context(self.progress.paused())
            if capture := self._config.pluginmanager.get_plugin("capturemanager"):
                capture.suspend_global_capture(in_=True)
                stack.callback(capture.resume_global_capture)
            yield

    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        if PLAN in item.stash:
            self.progress.started(item.stash[PLAN])

    def on_record(self, item: pytest.Function, record: CaseRecord) -> None:
        self._records.append(record)
        self.progress.finished(record)
        item.user_properties += [("verdict", record.verdict.value), ("title", record.title)]
        item.user_properties += [("requirement", each) for each in record.requirements]
        if record.verdict is Verdict.FAIL:
            pytest.fail(record.message, pytrace=False)
        if record.verdict is Verdict.ERROR:
            raise BenchError(record.message)
        if not record.verdict.accepted:
            pytest.skip(f"{record.verdict}: {record.message}")

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if (rig := self._rig) is None:
            return
        rig.close()
        done = {record.id for record in self._records}
        unfinished = [plan for plan in self.plans if plan.id in self._selected - done]
        cases = self._records + [
            without_running(plan, Verdict.INCONCLUSIVE, "the run ended before this case did")
            for plan in unfinished
        ]
        left_out = [
            without_running(plan, Verdict.NOT_RUN, "deselected")
            for plan in self.plans
            if plan.id not in self._selected
        ]
        fault = self._fault.name if self._fault else ""
        self.record = run_record(rig, cases, left_out, started=self._started, fault=fault)
        self.record.alarms = self.executor.alarms
        write_results(self.record, self.folder)
        session.exitstatus = self.record.exit_status

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if self.record:
            report = self.folder / "report.html"
            terminalreporter.write_sep("-", f"bmscheck: {self.record.verdict}, report in {report}")
