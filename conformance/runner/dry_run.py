"""What a run would do, learnt from a rehearsal that touches no hardware."""

from dataclasses import dataclass

import pytest

from conformance.core.errors import UserError
from conformance.reporting.record import CaseRecord
from conformance.runner.embedded import run_pytest
from conformance.runner.jobs import Job
from conformance.runner.selection import SelectingSession


@dataclass(frozen=True)
class Forecast:
    cases: list[CaseRecord]
    with_operator: set[str]
    deselected: int


class _DryRun(SelectingSession):
    forecast: Forecast

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        items = session.items
        try:
            self.check_selection(items)
            rehearsed = self.rehearse(items)
        except UserError as error:
            self.refusal = error
            return True
        manual = self.group_operator_cases(items, rehearsed)
        self.forecast = Forecast(
            [rehearsed[each] for each in items],
            {rehearsed[each].id for each in manual},
            len(self.plans) - len(items),
        )
        return True


def forecast(job: Job) -> Forecast:
    session = _DryRun(job.request, job.profile)
    run_pytest(session, job.request.keyword)
    if session.refusal:
        raise session.refusal
    return session.forecast
