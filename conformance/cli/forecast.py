"""What `run --dry-run` prints."""

from collections import defaultdict
from collections.abc import Sequence

from conformance.core.verdicts import Verdict
from conformance.reporting.record import RunRequest
from conformance.reporting.terminal import say
from conformance.reporting.wording import plural
from conformance.runner.dry_run import Forecast, forecast
from conformance.runner.jobs import Job, job_for


def print_forecast(requests: Sequence[RunRequest]) -> None:
    for job in [job_for(request) for request in requests]:
        plan = forecast(job)
        skipped: defaultdict[str, list[str]] = defaultdict(list)
        running = []
        for case in plan.cases:
            if case.verdict in (Verdict.NOT_RUN, Verdict.NOT_APPLICABLE):
                skipped[f"{case.verdict.replace('_', ' ')}: {case.message}"].append(case.id)
            else:
                running.append(case)
                person = "  (operator)" if case.id in plan.with_operator else ""
                print(f"{case.seconds:7.1f} s  {case.id}{person}")
        for reason, cases in skipped.items():
            say(f"{plural(len(cases), 'case')} {reason}", "yellow")
            say("\n".join(cases), indent=4)
        say(_totals(job, plan, len(running)), "bold")


def _totals(job: Job, plan: Forecast, running: int) -> str:
    seconds = sum(case.seconds for case in plan.cases)
    span = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
    text = f"{job.profile.name}: {plural(running, 'case')} will run, in about {span}"
    text += " of virtual time" if job.profile.built_in else " plus what the controls take"
    text += f"; {len(plan.with_operator)} need an operator" if plan.with_operator else ""
    return text + (f"; {plan.deselected} deselected." if plan.deselected else ".")
