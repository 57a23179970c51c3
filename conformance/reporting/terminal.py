"""Results in the terminal."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from rich.console import Console
from rich.text import Text

from conformance.core.text import printable
from conformance.core.verdicts import Verdict
from conformance.reporting import wording
from conformance.reporting.comparison import Comparison, Trend
from conformance.reporting.record import RunRecord

STYLES = {
    "pass": "bold green",
    "fail": "bold red",
    "error": "bold magenta",
    "warning": "yellow",
    "inconclusive": "yellow",
    "incomplete": "bold yellow",
}
_MOST_LISTED = 25
_MOST_REASONS = 4


def say(text: str, style: str = "", indent: int = 0) -> None:
    line = Text(textwrap.indent(printable(text), " " * indent), style)
    Console().print(line, soft_wrap=True)


def print_summary(record: RunRecord, folder: Path) -> None:
    for line in record.summary:
        say(line)
    for note in record.notes:
        say(f"Note: {note}", "dim")
    for verdict in (Verdict.FAIL, Verdict.WARNING):
        found = [each for each in record.requirements if each.verdict is verdict]
        for each in found[:_MOST_LISTED]:
            waived = " (waived)" if each.waived else ""
            say(f"{verdict.upper()}{waived} {each.id} ({each.clause})", STYLES[verdict])
            say(each.message, indent=2)
        if len(found) > _MOST_LISTED:
            say(f"... and {len(found) - _MOST_LISTED} more in the report")
    _print_reasons(record)
    for caveat in wording.caveats(record)[record.simulated :]:
        say(caveat, "yellow")
    if record.kind == "run" and record.clock != "virtual":
        say(f"The bench was {wording.lateness(record)}.")
    for alarm in record.alarms:
        say(alarm, "bold white on red")
    counts = [f"{n} {each.replace('_', ' ')}" for each in Verdict if (n := record.count(each))]
    simulated = " (simulated device)" if record.simulated else ""
    frames = wording.plural(record.frames, record.noun).replace(",", "")
    verdict_line = (
        f"{record.verdict.upper()} {record.name}{simulated}: {', '.join(counts)}; {frames}"
    )
    say(verdict_line, STYLES[record.verdict])
    say(f"Report: {folder / 'report.html'}")


def _print_reasons(record: RunRecord) -> None:
    explained = [Verdict.ERROR, Verdict.INCONCLUSIVE]
    if record.kind == "run" and record.finished and not record.deselected:
        explained.append(Verdict.NOT_RUN)
    for verdict in explained:
        testable = [each for each in record.requirements if each.testable]
        reasons = Counter(each.message for each in testable if each.verdict is verdict)
        label = verdict.upper().replace("_", " ")
        for reason, count in reasons.most_common(_MOST_REASONS):
            say(
                f"{label} {wording.plural(count, 'requirement')}: {reason}", STYLES.get(verdict, "")
            )
        if len(reasons) > _MOST_REASONS:
            say(f"... and {len(reasons) - _MOST_REASONS} more reasons in the report")


def print_comparisons(comparisons: Sequence[Comparison]) -> None:
    for comparison in comparisons:
        say(f"{comparison.name}: {comparison.headline}", STYLES[comparison.tone])
        for kind, changes in comparison.changes.items():
            if changes:
                say(f"{kind} ({len(changes)}):", "bold", 2)
            for each in changes[:_MOST_LISTED]:
                say(f"{each.requirement.id}: {each.before} -> {each.after}", indent=4)
                if each.detail:
                    say(each.detail, "dim", 6)
            if len(changes) > _MOST_LISTED:
                say(f"... and {len(changes) - _MOST_LISTED} more on the page", indent=4)


def print_trends(trends: Sequence[Trend]) -> None:
    for trend in trends:
        say(f"{trend.name}: {wording.plural(len(trend.runs), 'run')}", "bold")
        for run in trend.runs[-_MOST_LISTED:]:
            say(f"{run.started}  {run.verdict:10}  {run.tally}", STYLES[run.verdict], 2)
        say(f"Cases that flip: {len(trend.flips)}", indent=2)
        for flip in trend.flips[:_MOST_LISTED]:
            course = " ".join(each or "-" for each in flip.verdicts[-10:])
            say(f"{flip.case}: {wording.plural(flip.count, 'flip')}: {course}", indent=4)
