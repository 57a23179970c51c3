"""Collects a profile's cases and runs each through the executor, as ordinary pytest items."""

import inspect
from collections.abc import Generator, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path

import pytest

from conformance.core import registry
from conformance.core.bench import Bench
from conformance.core.profile import Profile
from conformance.core.protocol import Protocol
from conformance.reporting.record import CaseRecord
from conformance.runner.executor import Executor
from conformance.runner.plans import Plan, is_case, plan_of

PLAN = pytest.StashKey[Plan]()
RECORD = pytest.StashKey[CaseRecord]()


def cases_folder(protocol: Protocol) -> Path:
    return Path(str(import_module(protocol.cases).__file__)).parent


class CaseSession:
    """The base of the plugins that `run` and `selftest` register."""

    executor: Executor

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.plans: list[Plan] = []
        """Every case of the role, selected or not."""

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
    def bench(self, request: pytest.FixtureRequest) -> Iterator[Bench]:
        """The device's links, its controls and its traffic, for the length of one case."""
        yield self.executor.new_bench(request.node.stash[PLAN])

    @pytest.hookimpl(tryfirst=True)
    def pytest_pyfunc_call(self, pyfuncitem: pytest.Function) -> bool | None:
        if PLAN not in pyfuncitem.stash:
            return None
        bench = pyfuncitem.funcargs["bench"]
        assert isinstance(bench, Bench)
        wanted = inspect.signature(pyfuncitem.obj).parameters
        body = partial(pyfuncitem.obj, **{name: pyfuncitem.funcargs[name] for name in wanted})
        record = self.executor.run(pyfuncitem.stash[PLAN], bench, body)
        pyfuncitem.stash[RECORD] = record
        self.on_record(pyfuncitem, record)
        return True

    def on_record(self, item: pytest.Function, record: CaseRecord) -> None:
        """Called inside the test, so it may fail or skip it."""
