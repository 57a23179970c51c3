"""Collects a profile's cases and runs each through the executor, as ordinary pytest items."""

import inspect
from collections.abc import Generator, Iterable
from functools import partial
from importlib import import_module
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

from conformance.core import registry
from conformance.core.bench import Bench
from conformance.core.errors import BenchError
from conformance.core.profile import Profile
from conformance.core.protocol import Protocol
from conformance.reporting.record import CaseRecord
from conformance.runner.executor import Executor
from conformance.runner.plans import Plan, is_case, plan_of
from conformance.runner.rig import Rig

PLAN = pytest.StashKey[Plan]()
RECORD = pytest.StashKey[CaseRecord]()


def cases_folder(protocol: Protocol) -> Path:
    return Path(str(import_module(protocol.cases).__file__)).parent


def added_folders(protocol: Protocol) -> list[str]:
    return [str(Path(str(each.__file__)).parent) for each in registry.added_cases(protocol.id)]


class CaseSession:
    """The base of the plugins that `run` and `selftest` register."""

    executor: Executor

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.plans: list[Plan] = []
        """Every case of the role, selected or not."""
        self.earlier: dict[str, CaseRecord] = {}
        """The cases that a resumed run has already decided."""
        self._reporting = True

    def pytest_sessionstart(self, session: pytest.Session) -> None:
        session.config.args += added_folders(self.profile.protocol)

    def pytest_ignore_collect(self, collection_path: Path) -> bool | None:
        own = self.profile.protocol
        if collection_path.name != "cases" or collection_path == cases_folder(own):
            return None
        others = [cases_folder(each) for each in registry.protocols() if each.cases]
        return collection_path in others or None

    @pytest.hookimpl(wrapper=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> Generator[None]:
        items[:] = [item for item in items if not is_case(item) or self._adopt(item)]
        yield

    def _adopt(self, item: pytest.Item) -> bool:
        assert isinstance(item, pytest.Function)
        plan = plan_of(item, self.profile.protocol.id, self.profile.role.name)
        if plan.requirements:
            item.stash[PLAN] = plan
            item.extra_keyword_matches.update(plan.aliases)
            self.plans.append(plan)
        return bool(plan.requirements)

    @pytest.fixture
    def bench(self, request: pytest.FixtureRequest) -> Bench:
        """The device's links, its controls and its traffic, for the length of one case."""
        plan = request.node.stash[PLAN]
        return self.executor.idle_bench() if self._decided(plan) else self.executor.new_bench(plan)

    def _decided(self, plan: Plan) -> CaseRecord | None:
        return self.earlier.get(plan.id) if self._reporting else None

    @pytest.hookimpl(tryfirst=True)
    def pytest_pyfunc_call(self, pyfuncitem: pytest.Function) -> bool | None:
        if PLAN not in pyfuncitem.stash:
            return None
        bench = pyfuncitem.funcargs["bench"]
        assert isinstance(bench, Bench)
        wanted = inspect.signature(pyfuncitem.obj).parameters
        body = partial(pyfuncitem.obj, **{name: pyfuncitem.funcargs[name] for name in wanted})
        plan = pyfuncitem.stash[PLAN]
        record = pyfuncitem.stash[RECORD] = self._decided(plan) or self.executor.run(
            plan, bench, body
        )
        if self._reporting:
            self.on_record(pyfuncitem, record)
        return True

    def run_unreported(self, rig: Rig, items: Iterable[pytest.Item]) -> Generator[CaseRecord]:
        """Run cases on a rig, which is closed afterwards, with no word to pytest's reporters."""
        self.executor, self._reporting = Executor(rig), False
        try:
            for item in items:
                reports = runtestprotocol(item, log=False, nextitem=None)
                if broken := [report for report in reports if report.failed]:
                    raise BenchError(f"{item.nodeid} is broken:\n{broken[0].longreprtext}")
                yield item.stash[RECORD]
        finally:
            self._reporting = True
            rig.close()

    def on_record(self, item: pytest.Function, record: CaseRecord) -> None:
        """Called inside the test, so it may fail or skip it."""
