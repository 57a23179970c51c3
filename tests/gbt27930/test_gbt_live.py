"""The live cases as a user selects them, and the traces that they leave."""

import re

from helpers import bmscheck, results, with_verdict

STANDARD_CASES = {
    f"{kind}.{stage}{number:03}"
    for kind, counts in {"DP": (3, 3, 7, 2), "DN": (4, 10, 10, 4)}.items()
    for stage, count in enumerate(counts, 1)
    for number in range(1, count + 1)
}


def test_all_43_charger_cases_of_the_test_standard_pass(tmp_path):
    chosen = "(DP. or DN.) and not pause_limit"
    assert bmscheck("run", "gbt27930-charger", "-k", chosen, "--out", tmp_path).returncode == 0
    ran = [each for each in results(tmp_path)["cases"] if each["verdict"] != "not_run"]
    assert {each["verdict"] for each in ran} == {"pass"}
    ids = {name for each in ran for name in re.findall(r"D[PN]\.\d{4}", each["title"])}
    assert ids == STANDARD_CASES
    assert len(ids) == 43


def test_a_late_timeout_fails_live_and_in_the_trace_of_that_run(tmp_path):
    live, checked = tmp_path / "live", tmp_path / "checked"
    fault = ("--fault", "next-BCS-timeout-late")
    assert (
        bmscheck("run", "gbt27930-charger", "-k", "DN.3005", *fault, "--out", live).returncode == 1
    )
    assert with_verdict(results(live), "fail") == {"charger.timeout.next-BCS"}
    (trace,) = live.rglob("trace.log")
    assert bmscheck("check", trace, "--out", checked).returncode == 1
    failed = with_verdict(results(checked), "fail")
    assert {each for each in failed if ".timeout." in each} == {"charger.timeout.next-BCS"}
    assert "bms.BCS.continues" in failed
