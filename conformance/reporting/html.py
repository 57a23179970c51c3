"""`report.html`: one file, with no network and every outside text escaped."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from conformance.core.verdicts import Verdict
from conformance.reporting.record import RunRecord


@cache
def _environment() -> Environment:
    return Environment(
        loader=PackageLoader("conformance.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def render_report(record: RunRecord) -> str:
    return render("report.html.j2", run=record, verdicts=list(Verdict))
