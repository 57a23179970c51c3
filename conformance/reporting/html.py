"""`report.html`: one file, with no network and every outside text escaped."""

import re
from base64 import b64encode
from collections.abc import Iterator
from functools import cache
from hashlib import sha256
from importlib.resources import files
from itertools import groupby
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from conformance.core.text import printable
from conformance.core.verdicts import Verdict, rank
from conformance.reporting import plots, wording
from conformance.reporting.record import CaseRecord, EventRecord, RequirementRecord, RunRecord

_LARGEST_PAGE = 4_500_000
# Messages shown for a case with a problem and for any other, tried in turn until the page fits.
_EXCERPTS = ((36, 12), (24, 6), (12, 0), (3, 0), (0, 0))
_PROBLEMS = (Verdict.FAIL, Verdict.ERROR, Verdict.INCONCLUSIVE, Verdict.WARNING)
_IDENTITY_KEYS = ("maker", "model", "serial", "firmware")
_LONGEST_TEXT = 2000


def _as_text(value: object) -> object:
    """Control characters and direction overrides are shown, not obeyed."""
    if type(value) is not str:
        return value
    if len(value) > _LONGEST_TEXT:
        value = value[:_LONGEST_TEXT] + " ..."
    return value if value.isprintable() else printable(value)


def anchor(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9._-]", lambda found: f"~{ord(found[0]):x}", text)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("conformance.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_text,
    )
    environment.filters.update(anchor=anchor, number=lambda value: f"{round(value, 3):.10g}")
    script = (files("conformance.reporting") / "templates" / "report.js").read_text("utf-8")
    digest = b64encode(sha256(script.encode()).digest()).decode()
    environment.globals.update(
        wording=wording, verdicts=list(Verdict), script=Markup(script), script_digest=digest
    )
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def render_report(run: RunRecord) -> str:
    values = {
        "run": run,
        "problems": _PROBLEMS,
        "requirements": {each.id: each for each in run.requirements},
        "clauses": [(key, list(rows)) for key, rows in groupby(run.requirements, _heading(run))],
        "cases": sorted(run.cases, key=_urgency),
        "identity": list(_identity(run)),
        "interval_plots": list(_interval_plots(run)),
        "timeline": plots.timeline(run.course) if run.course else None,
        "signal_plots": list(plots.signal_plots(run.course)) if run.course else [],
        "left_role": _left_role(run),
    }
    for sizes in _EXCERPTS:
        page = render("report.html.j2", excerpt=_excerpt_of(*sizes), **values)
        if len(page.encode(errors="replace")) <= _LARGEST_PAGE:
            break
    return page


def _urgency(case: CaseRecord) -> int:
    """Problems first; the rest stay in the order in which they ran."""
    return rank(case.verdict) if case.verdict in _PROBLEMS else len(Verdict)


def _heading(run: RunRecord) -> Any:
    def heading(requirement: RequirementRecord) -> str:
        role = f"{requirement.role}: " if run.kind == "capture" else ""
        return f"{role}clause {requirement.clause}"

    return heading


def _excerpt_of(problem_size: int, other_size: int) -> Any:
    def excerpt(case: CaseRecord) -> list[EventRecord]:
        size = problem_size if case.verdict in _PROBLEMS else other_size
        marked = next((n for n, each in enumerate(case.traffic) if each.marked), None)
        end = len(case.traffic) if marked is None else marked + 1 + size // 6
        return case.traffic[max(0, end - size) : end]

    return excerpt


def _identity(run: RunRecord) -> Iterator[tuple[str, str, str]]:
    """Each fact about the device, as declared and as read from the link."""
    read = {key.removeprefix(f"{run.role} "): text for key, text in run.device_as_read.items()}
    own = _IDENTITY_KEYS if run.kind == "run" else ()
    for key in dict.fromkeys([*own, *sorted(read)]):
        label = re.sub(r"\b(bin|vin|ufd|bms)\b", lambda found: found[0].upper(), key)
        yield label, run.device.get(key) or run.declared.get(key, ""), read.get(key, "")


def _interval_plots(run: RunRecord) -> Iterator[plots.Plot]:
    for requirement in sorted(run.requirements, key=lambda each: rank(each.verdict)):
        sampled = [each for each in requirement.measurements if each.samples]
        if sampled:
            tightest = min(sampled, key=lambda each: each.margin or 0)
            yield plots.interval_plot(tightest, f"r-{anchor(requirement.id)}")


def _left_role(run: RunRecord) -> str:
    """In a capture's sequence diagrams. In a live run, the tester is on the left."""
    return min((each.role for each in run.requirements), default="")
