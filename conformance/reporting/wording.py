"""Sentences that several reports share, so that they all say the same."""

import re
import shlex

from conformance.core.timing import duration
from conformance.core.verdicts import Verdict
from conformance.reporting.record import CaseRecord, MeasurementRecord, RunRecord


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def headline(run: RunRecord) -> str:
    if failed := run.count(Verdict.FAIL):
        return f"{plural(failed, 'requirement')} failed."
    if run.verdict == "pass":
        return "Every applicable, testable mandatory requirement passed."
    if not run.count(Verdict.PASS) + run.count(Verdict.WARNING):
        return "No requirement could be judged in full."
    return "Nothing failed, but not every mandatory requirement was judged."


def caveats(run: RunRecord) -> list[str]:
    """What a reader must know before trusting the verdict."""
    lines = []
    if run.simulated:
        fault = run.request.fault if run.request else ""
        planted = f" with the planted fault {fault}" if fault else ""
        lines.append(f"Simulated: a reference device{planted} was tested, not a real product.")
    if not run.finished:
        waiting = plural(sum(case.pending for case in run.cases), "case")
        lines.append(f"Unfinished: {waiting} still to run. `bmscheck run --resume` goes on.")
    if run.deselected:
        lines.append(f"Partial: {plural(run.deselected, 'case')} deselected.")
    if run.loosened:
        lines.append(f"Loosened tolerances: {', '.join(run.loosened)}.")
    for waiver in run.waivers:
        if text := _WAIVER_STATES.get(waiver.state):
            lines.append(text.format(waiver))
    return lines


_WAIVER_STATES = {
    "applied": "Waived until {0.expires}: {0.requirement} still fails ({0.reason}).",
    "expired": "Waiver expired on {0.expires}: {0.requirement} ({0.reason}).",
    "unneeded": "Waiver no longer needed: {0.requirement} passes.",
}


def lateness(run: RunRecord) -> str:
    retried = sum(bool(case.retries) for case in run.cases)
    return f"at worst {duration(run.worst_stall)} late; {plural(retried, 'case')} retried"


def limits(measurement: MeasurementRecord) -> str:
    low, high, unit = measurement.low, measurement.high, measurement.unit
    if low is None:
        return "" if high is None else f"at most {high:g} {unit}"
    return f"at least {low:g} {unit}" if high is None else f"{low:g} to {high:g} {unit}"


def rerun_command(run: RunRecord, case: CaseRecord) -> str:
    if run.kind == "capture":
        return _command("check", run.source, "--protocol", run.protocol)
    fault = ["--fault", run.request.fault] if run.request and run.request.fault else []
    return _command("run", run.source, *fault, "--case", case.id, "--seed", str(run.seed))


def _command(*words: str) -> str:
    """Double quotes where they are safe, since Windows' shell knows no others."""
    return " ".join(
        f'"{word}"' if shlex.quote(word) != word and _TAME.fullmatch(word) else shlex.quote(word)
        for word in ("bmscheck", *words)
    )


_TAME = re.compile(r"(\\?[\w./\[\]():=+, -])+")


def traffic_text(case: CaseRecord) -> str:
    return "\n".join(
        f"{'>>' if each.marked else '  '} {each.time:10.4f} {each.sender:8} {each.name:9} "
        f"{each.route} [{each.data}] {' '.join(f'{k}={v}' for k, v in each.fields.items())}"
        for each in case.traffic
    )
