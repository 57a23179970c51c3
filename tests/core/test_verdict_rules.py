"""The arithmetic between a measurement and a verdict."""

import pytest

from conformance.core.can import Frame
from conformance.core.intervals import Intervals
from conformance.core.requirements import Catalogue
from conformance.core.rules import RuleContext
from conformance.core.timing import Clock, Evidence, Tolerances, Window
from conformance.core.trace import Event
from conformance.core.verdicts import Verdict
from conformance.reporting.outcomes import requirement_records, run_verdict
from conformance.reporting.record import CaseRecord, Outcome

CATALOGUE = Catalogue("p")
SHALL = CATALOGUE.shall("r", "shall", "3.10", "It does.")
SHOULD = CATALOGUE.should("r", "should", "3.9", "It had better.")
EVENT = Event(Frame(1), "X", "r", "", b"")


def period_verdict(evidence, intervals):
    context = RuleContext(evidence)
    series = Intervals("X", 0.05, Tolerances().period(0.05))
    for index, seconds in enumerate(intervals):
        series.add(seconds, EVENT, continues=index > 0)
    series.judge(SHALL, context)
    return context.ledger.tallies[SHALL].verdict(SHALL)


@pytest.mark.parametrize(
    ("evidence", "intervals", "verdict"),
    [
        (Evidence(Clock.HOST), [], None),
        (Evidence(Clock.VIRTUAL), [0.045, 0.055], "pass"),
        (Evidence(Clock.VIRTUAL), [0.05] * 20 + [0.056], "fail"),
        (Evidence(Clock.HARDWARE), [0.05] * 20 + [0.06], "fail"),
        (Evidence(Clock.HARDWARE, lossy=True), [0.05] * 20 + [0.1], "warning"),
        (Evidence(Clock.HOST), [0.05] * 20 + [0.09], "warning"),
        (Evidence(Clock.HOST), [0.06] * 20, "fail"),
        (Evidence(Clock.HOST), [0.0552] * 20, "inconclusive"),
        (Evidence(Clock.HOST), [0.08, 0.08, 0.0, 0.08, 0.0] * 8, "warning"),
        (Evidence(Clock.HOST), [0.0, 0.0, 0.15] * 3, "warning"),
        (Evidence(Clock.HOST), [0.05, 0.1, 0.025, 0.063, 0.063], "inconclusive"),
        (Evidence(Clock.HOST), [0.06, 0.1, 0.07, 0.063, 0.063], "fail"),
        (Evidence(Clock.HOST), [0.09] * 2, "inconclusive"),
        (Evidence(Clock.HOST, stall=0.2), [0.06] * 20, "inconclusive"),
        (Evidence(Clock.HOST, resolution=0.1), [0.0, 0.1] * 50, "pass"),
        (Evidence(Clock.HOST, resolution=0.1), [0.0, 0.1] * 3, "inconclusive"),
        (Evidence(Clock.HOST, resolution=0.1), [0.1, 0.1, 0.0] * 50, "fail"),
        (Evidence(Clock.NONE), [0.0] * 20, "inconclusive"),
    ],
)
def test_period(evidence, intervals, verdict):
    assert period_verdict(evidence, intervals) == verdict


@pytest.mark.parametrize(
    ("evidence", "seconds", "verdict"),
    [
        (Evidence(Clock.VIRTUAL), 5.0, "pass"),
        (Evidence(Clock.VIRTUAL), 4.999, "fail"),
        (Evidence(Clock.HOST), 4.997, "pass"),
        (Evidence(Clock.HOST), 4.99, "fail"),
        (Evidence(Clock.HOST, stall=0.03), 5.52, "inconclusive"),
        (Evidence(Clock.HOST, stall=0.3), 5.1, "inconclusive"),
        (Evidence(Clock.HOST, resolution=1), 5.0, "inconclusive"),
        (Evidence(Clock.HOST, resolution=1), 8.0, "fail"),
        (Evidence(Clock.NONE), 5.2, "inconclusive"),
    ],
)
def test_timeout(evidence, seconds, verdict):
    assert evidence.decide(Tolerances().timeout(5).miss(seconds)) == verdict


def test_default_tolerances():
    tolerances = Tolerances()
    assert tolerances.period(0.01) == pytest.approx(Window(0.007, 0.013))
    assert tolerances.period(0.25) == pytest.approx(Window(0.225, 0.275))
    assert [tolerances.timeout(each) for each in (1, 5, 60)] == [(1, 1.2), (5, 5.5), (60, 63)]
    assert Tolerances(period_percent=11, timeout_late_s=0.1).loosened() == ["period_percent"]


def records(requirement, *verdicts):
    cases = [
        CaseRecord(
            id=f"c{index}",
            title="",
            requirements=[requirement.id],
            verdict=verdict,
            outcomes=[Outcome(requirement=requirement.id, verdict=verdict)],
        )
        for index, verdict in enumerate(verdicts)
    ]
    return requirement_records([requirement], cases, "no case")


@pytest.mark.parametrize(
    ("verdicts", "requirement", "run"),
    [
        ([], "not_run", "incomplete"),
        (["pass", "pass"], "pass", "pass"),
        (["pass", "not_applicable"], "pass", "pass"),
        (["not_applicable"], "not_applicable", "incomplete"),
        (["pass", "not_run"], "not_run", "incomplete"),
        (["pass", "inconclusive"], "inconclusive", "incomplete"),
        (["warning", "error"], "error", "incomplete"),
        (["error", "fail", "pass"], "fail", "fail"),
    ],
)
def test_a_requirement_passes_only_when_all_its_cases_do(verdicts, requirement, run):
    found = records(SHALL, *verdicts)
    assert (found[0].verdict, run_verdict(found)) == (requirement, run)


def test_a_broken_should_stays_visible():
    assert records(SHOULD, "inconclusive", "warning")[0].verdict is Verdict.WARNING


def test_clauses_sort_and_nest_as_numbers():
    assert list(CATALOGUE) == [SHOULD, SHALL]
    assert SHALL.is_under("3")
    assert not SHALL.is_under("3.1")


def test_a_missing_frame_proves_nothing_in_a_lossy_trace():
    context = RuleContext(Evidence(Clock.HOST))
    context.missing(SHALL, "a grant", "none", EVENT)
    context.evidence.lossy = True
    context.settle()
    assert context.ledger.tallies[SHALL].verdict(SHALL) is Verdict.INCONCLUSIVE
