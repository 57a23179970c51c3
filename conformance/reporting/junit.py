"""JUnit XML. It knows four results, so `inconclusive` is an error: it must not show as green."""

from collections import Counter
from xml.etree import ElementTree

from conformance.core.text import printable
from conformance.core.verdicts import Verdict
from conformance.reporting import wording
from conformance.reporting.record import CaseRecord, RunRecord

_ELEMENTS = {
    Verdict.FAIL: "failure",
    Verdict.ERROR: "error",
    Verdict.INCONCLUSIVE: "error",
    Verdict.NOT_RUN: "skipped",
    Verdict.NOT_APPLICABLE: "skipped",
}


def junit_xml(run: RunRecord) -> str:
    root = ElementTree.Element("testsuites", name="bmscheck")
    suite = ElementTree.SubElement(root, "testsuite", name=printable(run.name))
    facts = {"verdict": run.verdict, "simulated": str(run.simulated).lower(), "seed": str(run.seed)}
    _add_properties(suite, [*facts.items(), *(("caveat", each) for each in wording.caveats(run))])
    results = Counter(_add_case(suite, run, case) for case in run.cases)
    suite.attrib.update(
        tests=str(len(run.cases)),
        failures=str(results["failure"]),
        errors=str(results["error"]),
        skipped=str(results["skipped"]),
        time=f"{run.seconds:.3f}",
        timestamp=run.started[:19],
    )
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, "unicode")


def _add_case(suite: ElementTree.Element, run: RunRecord, case: CaseRecord) -> str | None:
    group, _, name = case.id.partition("/")
    element = ElementTree.SubElement(
        suite,
        "testcase",
        classname=printable(f"{run.name}.{group}"),
        name=printable(name),
        time=f"{case.seconds:.3f}",
    )
    facts = [("verdict", case.verdict.value), ("title", case.title)]
    _add_properties(element, facts + [("requirement", each) for each in case.requirements])
    result, label = _ELEMENTS.get(case.verdict), case.verdict.value
    if run.is_waived(case):
        result, label = "skipped", "fail, waived"
    elif case.pending:
        result = "error"
    elif run.kind == "capture" and case.verdict is Verdict.INCONCLUSIVE:
        result = "skipped"
    if result:
        message = printable(f"{label}: {case.message}")
        detail = ElementTree.SubElement(element, result, message=message, type=case.verdict.value)
        detail.text = printable(f"{case.message}\n\n{wording.traffic_text(case)}".strip())
    elif case.message:
        ElementTree.SubElement(element, "system-out").text = printable(f"{label}: {case.message}")
    return result


def _add_properties(parent: ElementTree.Element, pairs: list[tuple[str, str]]) -> None:
    properties = ElementTree.SubElement(parent, "properties")
    for name, value in pairs:
        ElementTree.SubElement(properties, "property", name=name, value=printable(value))
