"""Every rendering agrees with results.json."""

import csv
import html
import json
import re
import shlex
import shutil
from xml.etree import ElementTree

import jsonschema
from helpers import ROOT, bmscheck, results

from conformance.reporting.folders import read_record
from conformance.reporting.html import render_report
from conformance.reporting.outputs import write_results
from conformance.reporting.wording import rerun_command


def test_the_record_fits_the_published_schema(runs):
    schema = json.loads((ROOT / "docs" / "results.schema.json").read_text())
    jsonschema.validate(results(runs[1]), schema)
    assert json.loads(bmscheck("report", "--schema").stdout) == schema


def test_junit_allure_and_pytest_html_agree(runs):
    folder = runs[1]
    verdicts = {case["id"]: case["verdict"] for case in results(folder)["cases"]}
    assert sorted(set(verdicts.values())) == ["fail", "pass"]
    junit = {
        f"{each.get('classname').rpartition('.')[2]}/{each.get('name')}": each.find("failure")
        is not None
        for each in ElementTree.parse(folder / "junit.xml").iter("testcase")
    }
    assert junit == {key: verdict == "fail" for key, verdict in verdicts.items()}
    allure = {each["fullName"].split("/", 3)[3]: each["status"] for each in _allure(folder)}
    assert allure == {key: f"{verdict}ed" for key, verdict in verdicts.items()}
    blob = re.search(r'data-jsonblob="([^"]*)"', (folder / "pytest.html").read_text("utf-8"))[1]
    page = [each[0]["result"] for each in json.loads(html.unescape(blob))["tests"].values()]
    assert page == [f"{verdict.capitalize()}ed" for verdict in verdicts.values()]


def _allure(folder):
    return [json.loads(path.read_bytes()) for path in folder.glob("allure-results/*-result.json")]


def test_allure_keeps_history_and_carries_the_evidence(runs):
    good, bad = ({each["historyId"] for each in _allure(folder)} for folder in runs)
    assert good == bad
    (failed,) = (each for each in _allure(runs[1]) if each["status"] == "failed")
    assert {"name": "clause", "value": "3.5.6.2"} in failed["labels"]
    assert failed["steps"][-1]["status"] == "failed"
    assert ">>" in (runs[1] / "allure-results" / failed["attachments"][0]["source"]).read_text()
    assert "simulated=true" in (runs[1] / "allure-results" / "environment.properties").read_text()


def test_report_renders_the_same_again_from_the_record_alone(runs, tmp_path):
    shutil.copy(runs[1] / "results.json", tmp_path)
    assert bmscheck("report", tmp_path).returncode == 0
    for name in ("report.html", "matrix.csv", "junit.xml"):
        assert (tmp_path / name).read_bytes() == (runs[1] / name).read_bytes()


def test_the_rerun_command_gives_the_same_verdict(runs, tmp_path):
    record = read_record(runs[1])
    (case,) = (each for each in record.cases if each.verdict == "fail")
    assert bmscheck(*shlex.split(rerun_command(record, case))[1:], cwd=tmp_path).returncode == 1
    assert [each["id"] for each in results(tmp_path)["cases"]] == [case.id]


def test_device_text_is_no_formula_and_breaks_no_xml(runs, tmp_path):
    record = read_record(runs[1])
    record.requirements[0].message = record.cases[0].message = "=cmd|'/c calc'!A0\x00\x1b]]>"
    record.device["maker"] = "a\nverdict=pass"
    write_results(record, tmp_path)
    with (tmp_path / "matrix.csv").open(encoding="utf-8-sig", newline="") as file:
        assert next(csv.DictReader(file))["message"].startswith("'=cmd")
    assert "\\x1b" in "".join(ElementTree.parse(tmp_path / "junit.xml").getroot().itertext())
    assert (
        "\nverdict=pass" not in (tmp_path / "allure-results" / "environment.properties").read_text()
    )


def test_a_run_in_which_everything_fails_stays_under_5_mb(runs):
    record = read_record(runs[1])
    (failed,) = (each for each in record.cases if each.verdict == "fail")
    record.cases = [failed.model_copy(update={"id": f"case-{n}"}) for n in range(1500)]
    page = render_report(record)
    assert len(page.encode()) < 5_000_000
    assert page.count('class="marked"') == 1500


def test_a_damaged_or_newer_record_is_refused_in_words(tmp_path):
    for content, words in (
        ("{", "not JSON"),
        ('{"format": 2}', "Upgrade"),
        ("[]", "not a run record"),
    ):
        (tmp_path / "results.json").write_text(content)
        done = bmscheck("report", tmp_path)
        assert (done.returncode, words in done.stderr) == (2, True)
