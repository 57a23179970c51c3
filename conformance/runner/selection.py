"""Chooses and orders the cases that a request asks for."""

from collections.abc import Generator
from dataclasses import replace

import pytest

from conformance.core.errors import UserError, suggest
from conformance.core.profile import Profile
from conformance.core.verdicts import Verdict
from conformance.reporting.record import CaseRecord, RunRequest
from conformance.runner.case_session import PLAN, CaseSession
from conformance.runner.conclusion import NOT_REACHED, without_running
from conformance.runner.plans import Plan
from conformance.runner.recorder import Agenda
from conformance.runner.rig import Rig


class SelectingSession(CaseSession):
    def __init__(self, request: RunRequest, profile: Profile) -> None:
        super().__init__(profile)
        self.request = request
        self.refusal: Exception | None = None
        """Why the run could not start."""
        self.prompted = {name for name, each in profile.document.controls.items() if each.prompt}

    @pytest.hookimpl(wrapper=True)
    def pytest_collection_modifyitems(  # type: ignore[override]
        self, config: pytest.Config, items: list[pytest.Item]
    ) -> Generator[None]:
        yield from super().pytest_collection_modifyitems(items)
        unwanted = {
            each for each in items if PLAN in each.stash and not self._wants(each.stash[PLAN])
        }
        config.hook.pytest_deselected(items=list(unwanted))
        items[:] = [each for each in items if each not in unwanted]

    def _wants(self, plan: Plan) -> bool:
        clauses, cases = self.request.clauses, self.request.cases
        in_clause = any(each.is_under(clause) for each in plan.requirements for clause in clauses)
        return (in_clause or not clauses) and (plan.id in cases or not cases)

    def check_selection(self, items: list[pytest.Item]) -> None:
        name = self.profile.name
        for case in self.request.cases:
            if case not in (ids := [plan.id for plan in self.plans]):
                raise UserError(f"{name} has no case '{case}'. {suggest(case, ids)}")
        requirements = [each for plan in self.plans for each in plan.requirements]
        for clause in self.request.clauses:
            if not any(each.is_under(clause) for each in requirements):
                fix = f"`bmscheck list requirements {self.profile.protocol.id}` shows the clauses."
                raise UserError(f"{name} has no case for clause {clause}. {fix}")
        if not any(PLAN in each.stash for each in items):
            raise UserError(f"No case of {name} fits the selection. Widen it.")

    def rehearse(self, items: list[pytest.Item]) -> dict[pytest.Item, CaseRecord]:
        """Run the cases on the reference device, with this profile's claims and controls."""
        cases = [each for each in items if PLAN in each.stash]
        rig = Rig(replace(self.profile, rehearsal=True), seed=self.request.seed)
        return dict(zip(cases, self.run_unreported(rig, cases), strict=True))

    def group_operator_cases(
        self, items: list[pytest.Item], rehearsed: dict[pytest.Item, CaseRecord]
    ) -> list[pytest.Item]:
        """Reorders `items`, so that a person is needed once. Returns the cases that need one."""
        manual = [item for item, record in rehearsed.items() if self.prompted & {*record.controls}]
        others = [item for item in items if item not in manual]
        orders = {"first": manual + others, "last": others + manual, "only": manual, "skip": others}
        items[:] = orders[self.request.operator_cases]
        return [item for item in manual if item in items]

    def agenda(self, items: list[pytest.Item]) -> Agenda:
        selected = [each.stash[PLAN] for each in items if PLAN in each.stash]
        ids = {plan.id for plan in selected}
        return Agenda(
            selected=[
                without_running(e, Verdict.NOT_RUN, NOT_REACHED, pending=True) for e in selected
            ],
            left_out=[
                without_running(each, Verdict.NOT_RUN, "deselected")
                for each in self.plans
                if each.id not in ids
            ],
        )
