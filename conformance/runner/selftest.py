"""Proves the suite: every planted fault must be caught, and every legal variant must pass."""

import re
from collections.abc import Iterator, Sequence

import pytest

from conformance.core import registry
from conformance.core.errors import BenchError, UserError
from conformance.core.faults import Fault, Variant
from conformance.core.profile_loader import load_profile
from conformance.core.verdicts import Verdict
from conformance.reporting.matrix import FaultResult, Matrix, VariantResult
from conformance.reporting.record import CaseRecord
from conformance.runner.case_session import PLAN, CaseSession
from conformance.runner.embedded import run_pytest
from conformance.runner.garbage import sparing_collection
from conformance.runner.rig import Rig

_UNSOUND = (Verdict.FAIL, Verdict.ERROR, Verdict.INCONCLUSIVE)


class Selftest(CaseSession):
    """Collects once, then runs the same items against one changed device after another."""

    def __init__(self, name: str, only: str = "") -> None:
        super().__init__(load_profile(name))
        if not self.profile.built_in:
            raise UserError(f"selftest needs a built-in profile, and {name} names a real adapter.")
        self.matrix: Matrix | None = None
        self._only = re.compile(only, re.IGNORECASE)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed:
            return True
        role, items = self.profile.role, session.items
        faults = registry.faults(self.profile.protocol, role)
        variants = [Variant("reference"), *role.variants()]
        judged = [e for e in self.profile.protocol.requirements.of(role.name) if not e.untestable]
        proven = {fault.requirement for fault in faults}
        wanted = self._only.search
        with sparing_collection(virtual_time=True):
            self.matrix = Matrix(
                faults=[self._try_fault(each, items) for each in faults if wanted(each.name)],
                variants=[self._try_variant(each, items) for each in variants if wanted(each.name)],
                unproven=[each.id for each in judged if each not in proven],
            )
        return True

    def _try_fault(self, fault: Fault, items: Sequence[pytest.Item]) -> FaultResult:
        requirement = fault.requirement
        result = FaultResult(
            name=fault.name,
            profile=self.profile.name,
            requirement=requirement.id,
            caught=False,
            message="no case judges its requirement",
        )
        own = [item for item in items if requirement in item.stash[PLAN].requirements]
        for record in self._run(fault, own):
            outcome = next(each for each in record.outcomes if each.requirement == requirement.id)
            result.caught = outcome.verdict is requirement.when_broken
            result.message = outcome.observed or f"{outcome.verdict} {outcome.message}"
            if result.caught:
                break
        return result

    def _try_variant(self, variant: Variant, items: Sequence[pytest.Item]) -> VariantResult:
        own = [item for item in items if re.search(variant.cases, item.stash[PLAN].id)]
        records = list(self._run(variant, own))
        unsound = [each for each in records if each.verdict in _UNSOUND]
        passed = sum(each.verdict.accepted for each in records)
        message = "" if passed else "no case passed"
        if unsound:
            first = unsound[0]
            message = f"{len(unsound)} cases, first {first.id}: {first.verdict}: {first.message}"
        return VariantResult(
            name=variant.name,
            profile=self.profile.name,
            passed=not message,
            cases=passed,
            message=message,
        )

    def _run(self, change: Fault | Variant, items: Sequence[pytest.Item]) -> Iterator[CaseRecord]:
        profile = (
            load_profile(self.profile.source, change.profile) if change.profile else self.profile
        )
        return self.run_unreported(Rig(profile, plant=change.plant), items)


def selftest_profile(name: str, only: str = "") -> Matrix:
    session = Selftest(name, only)
    log = run_pytest(session)
    if session.matrix is None:
        raise BenchError(f"the selftest of {name} stopped:\n{log[-3000:]}")
    return session.matrix
