"""The contract of the command line and of the pytest plugin."""

import json
import os
import subprocess
import sys

import pytest
from helpers import ROOT, bmscheck, results, with_verdict

from conformance.core.profile_loader import built_in_names

BATTERY = "swap-charging-battery"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run"], "list profiles"),
        (["run", "swap-charging-batery"], f"Did you mean '{BATTERY}'"),
        (["run", "missing.toml"], "Check the path"),
        (["run", BATTERY, "--fault", "BCD-slo"], "Did you mean 'BCD-slow'"),
        (["run", BATTERY, "--clause", "99"], "no case for clause 99"),
        (["run", BATTERY, "--case", "nothing"], "no case 'nothing'"),
        (["run", BATTERY, "-k", "nothing_like_it"], "Widen it"),
        (["run", BATTERY, "-k", "a and"], "not an expression"),
        (["run", BATTERY, "--duration", "soon"], "90s, 30m"),
        (["run", BATTERY, "--tx", "somewhere"], "socket=HOST:PORT"),
        (["run", "--resume", "."], "holds no results.json"),
        (["check", "missing.log"], "Check the path"),
        (["export", "gbt27930"], "--dbc FILE"),
        (["list", "faults", "swap"], "neither a protocol"),
        (["simulate", BATTERY, "--adapter", "can0"], "KEY=VALUE"),
        (["report", "."], "holds no results.json"),
        (["verify", "."], "--certify"),
    ],
)
def test_bad_usage_exits_2_with_the_fix_and_leaves_no_run(arguments, words, tmp_path):
    done = bmscheck(*arguments, cwd=tmp_path)
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_listings_have_the_promised_keys():
    profiles, requirements, faults = (
        json.loads(bmscheck("list", what, "--json").stdout)
        for what in ("profiles", "requirements", "faults")
    )
    assert {"id", "protocol", "role", "clause", "level", "text"} <= requirements[0].keys()
    assert {each["profile"] for each in faults} == {each["name"] for each in profiles}
    assert {each["requirement"] for each in faults} <= {each["id"] for each in requirements}
    assert len({(each["profile"], each["name"].lower()) for each in faults}) == len(faults)


def test_a_run_leaves_every_report_and_never_overwrites_one(tmp_path):
    for _ in range(2):
        assert bmscheck("run", BATTERY, "--clause", "A.1", "--out", tmp_path).returncode == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == [BATTERY, f"{BATTERY}-2"]
    names = {path.name for path in (tmp_path / BATTERY).iterdir()}
    assert names >= {"results.json", "report.html", "pytest.html", "junit.xml", "allure-results"}
    record = results(tmp_path / BATTERY)
    assert (record["verdict"], record["simulated"]) == ("incomplete", True)
    assert with_verdict(record, "pass") == {f"battery.version.case-{n}" for n in range(1, 6)}
    first, second = (tmp_path / each / "trace.log" for each in (BATTERY, f"{BATTERY}-2"))
    assert first.read_bytes() == second.read_bytes()


def test_a_breach_seen_by_the_way_is_charged_to_its_own_requirement(tmp_path):
    done = bmscheck(
        "run", BATTERY, "--fault", "BVP-wrong-priority", "--clause", "A.1", "--out", tmp_path
    )
    record = results(tmp_path)
    assert done.returncode == 1
    assert with_verdict(record, "fail") == {"battery.BVP.identifier"}
    assert len(with_verdict(record, "pass")) == 5
    assert [case["verdict"] for case in record["cases"]].count("fail") == 1


@pytest.mark.parametrize(("options", "status"), [([], 0), (["--fault", "confirms-no-version"], 1)])
def test_plain_pytest_does_the_same(options, status, tmp_path):
    command = [sys.executable, "-m", "pytest", "conformance", "--profile", BATTERY, "-k", "case_1"]
    done = subprocess.run(
        [*command, f"--out={tmp_path}", *options], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == status, done.stdout
    assert len(results(tmp_path)["cases"]) == 1


def test_plain_pytest_asks_for_a_profile():
    command = [sys.executable, "-m", "pytest", "conformance/protocols/swap_charging"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, "--profile" in done.stdout + done.stderr) == (2, True)


def test_the_wheel_runs_from_an_empty_folder(unpacked_wheel, tmp_path, monkeypatch):
    site = unpacked_wheel(ROOT)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    where = [
        sys.executable,
        "-c",
        "from conformance.core.profile_loader import PROFILES as p; print(p)",
    ]
    assert str(site) in subprocess.check_output(where, cwd=tmp_path, text=True)
    assert bmscheck("run", BATTERY, "--clause", "A.1", cwd=tmp_path).returncode == 0
    assert [path.name for path in tmp_path.iterdir()] == ["reports"]
    assert len(with_verdict(results(tmp_path), "pass")) == 5


def test_help_imports_nothing_heavy():
    code = "import sys, conformance.cli.main; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"pytest", "pydantic", "can", "aiohttp", "jinja2", "hypothesis"}


def test_demo_passes_every_built_in_profile_and_fails_the_faulty_one(tmp_path):
    done = bmscheck("demo", "--out", tmp_path)
    assert done.returncode == 0, done.stdout
    verdicts = {
        path.parent.name: results(path.parent)["verdict"]
        for path in tmp_path.glob("*/results.json")
    }
    assert verdicts == dict.fromkeys(built_in_names(), "pass") | {f"{BATTERY}+BCD-slow": "fail"}
    assert all(path.stat().st_size < 5_000_000 for path in tmp_path.glob("*/report.html"))
    assert (tmp_path / "index.html").read_text("utf-8").count("/report.html") == len(verdicts)
