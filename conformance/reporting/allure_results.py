"""Allure results, written from the record so that they agree with it after a resume too."""

import shutil
import uuid
from datetime import datetime
from hashlib import sha256
from pathlib import Path
from typing import Any

from conformance.core.verdicts import Verdict
from conformance.reporting import wording
from conformance.reporting.record import CaseRecord, RequirementRecord, RunRecord

_STATUSES = {
    Verdict.PASS: "passed",
    Verdict.WARNING: "passed",
    Verdict.FAIL: "failed",
    Verdict.ERROR: "broken",
    Verdict.INCONCLUSIVE: "broken",
    Verdict.NOT_RUN: "skipped",
    Verdict.NOT_APPLICABLE: "skipped",
}


def write_allure(run: RunRecord, folder: Path) -> None:
    from allure_commons import model2
    from allure_commons.logger import AllureFileLogger

    shutil.rmtree(folder, ignore_errors=True)
    logger = AllureFileLogger(str(folder))
    requirements = {each.id: each for each in run.requirements}
    origin = datetime.fromisoformat(run.started).timestamp()
    for case in run.cases:
        result = _result(model2, run, case, [requirements[each] for each in case.requirements])
        moments = [case.started, *(step.time for step in case.steps), case.started + case.seconds]
        stamps = [round((origin + moment) * 1000) for moment in moments]
        result.start, result.stop = stamps[0], stamps[-1]
        for step, start, stop in zip(
            result.steps, stamps[1:], [*stamps[2:], stamps[-1]], strict=False
        ):
            step.start, step.stop = start, stop
        if case.traffic:
            source = f"{result.uuid}-attachment.txt"
            logger.report_attached_data(wording.traffic_text(case).encode(errors="replace"), source)
            result.attachments.append(model2.Attachment("Traffic", source, "text/plain"))
        logger.report_result(result)
    (folder / "environment.properties").write_text(_environment(run), encoding="ascii")


def _result(model: Any, run: RunRecord, case: CaseRecord, about: list[RequirementRecord]) -> Any:
    # Of names alone, so that a case keeps its history from one run to the next.
    full_name = f"{run.name}/{run.protocol}/{run.role}/{case.id}"
    history = sha256(full_name.encode(errors="replace")).hexdigest()[:32]
    status = "broken" if case.pending else _STATUSES[case.verdict]
    clauses = list(dict.fromkeys(each.clause for each in about))
    labels = [("parentSuite", run.name), ("suite", case.id.partition("/")[0])]
    labels += [("epic", f"{run.protocol} {about[0].role}"), ("framework", "bmscheck")]
    labels += [("feature", f"Clause {each}") for each in clauses]
    labels += [("clause", each) for each in clauses] + [("story", each.id) for each in about]
    labels += [("tag", case.verdict.value)] + [("tag", "simulated")] * run.simulated
    labels += [("tag", "waived")] * run.is_waived(case)
    steps = [model.TestStepResult(name=each.text, status="passed") for each in case.steps]
    if steps and status in ("failed", "broken"):
        steps.append(model.TestStepResult(name=f"Verdict: {case.verdict}", status=status))
    measured = [each for outcome in case.outcomes for each in outcome.measurements]
    return model.TestResult(
        uuid=str(uuid.uuid4()),
        historyId=history,
        testCaseId=history,
        fullName=full_name,
        name=case.title,
        description="\n\n".join(f"{each.clause}: {each.text}" for each in about),
        status=status,
        stage="finished",
        statusDetails=model.StatusDetails(message=case.message or None, known=run.is_waived(case)),
        labels=[model.Label(*each) for each in labels],
        steps=steps,
        parameters=[
            model.Parameter(each.name, f"{each.value:g} {each.unit} ({wording.limits(each)})", True)
            for each in measured
        ],
    )


def _environment(run: RunRecord) -> str:
    facts = {
        "verdict": run.verdict,
        "specification": run.specification,
        "simulated": str(run.simulated).lower(),
        "seed": str(run.seed),
        "bmscheck": run.suite_version,
        **{f"device.{key}": text for key, text in run.device.items()},
        **{f"bench.{key}": text for key, text in run.bench.items()},
    }
    return "".join(f"{_escaped(key, ' =:')}={_escaped(text)}\n" for key, text in facts.items())


def _escaped(text: str, also: str = "") -> str:
    """As Java properties want it: anything but plain ASCII as UTF-16 code units."""
    return "".join(
        each
        if " " <= each <= "~" and each not in f"\\{also}"
        else "\\u" + each.encode("utf-16-be", "replace").hex("u", 2).replace("u", "\\u")
        for each in text
    )
