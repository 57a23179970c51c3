"""A run's result in the terminal."""

import textwrap
from collections import Counter
from pathlib import Path

from rich.console import Console
from rich.text import Text

from conformance.core.text import printable
from conformance.core.verdicts import Verdict
from conformance.reporting.record import RunRecord

STYLES = {
    "pass": "green",
    "fail": "bold red",
    "error": "bold magenta",
    "warning": "yellow",
    "inconclusive": "yellow",
    "incomplete": "yellow",
}
_MOST_LISTED = 25
_MOST_REASONS = 5


def print_summary(console: Console, record: RunRecord, folder: Path) -> None:
    def say(text: str, style: str = "", indent: int = 0) -> None:
        console.print(Text(textwrap.indent(printable(text), " " * indent), style), soft_wrap=True)

    for line in (*record.summary, *record.notes):
        say(line)
    for verdict in (Verdict.FAIL, Verdict.WARNING):
        found = [each for each in record.requirements if each.verdict is verdict]
        for requirement in found[:_MOST_LISTED]:
            say(f"{verdict.upper()} {requirement.id} ({requirement.clause})", STYLES[verdict])
            say(requirement.message, indent=2)
        if len(found) > _MOST_LISTED:
            say(f"... and {len(found) - _MOST_LISTED} more in the report")
    for verdict in (Verdict.ERROR, Verdict.INCONCLUSIVE):
        reasons = Counter(each.message for each in record.requirements if each.verdict is verdict)
        for reason, count in reasons.most_common(_MOST_REASONS):
            say(f"{verdict.upper()} {count} requirement{'s' * (count > 1)}", STYLES[verdict])
            say(reason, indent=2)
    for alarm in record.alarms:
        say(alarm, "bold white on red")
    counts = [f"{n} {each.replace('_', ' ')}" for each in Verdict if (n := record.count(each))]
    simulated = " (simulated device)" if record.simulated else ""
    console.print(
        Text.assemble(
            (record.verdict.upper(), STYLES[record.verdict]),
            printable(f" {record.name}{simulated}: {', '.join(counts)}; {record.frames} frames"),
        ),
        soft_wrap=True,
    )
    console.print(Text(f"Report: {folder / 'report.html'}"), soft_wrap=True)
