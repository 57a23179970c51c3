"""compare, trends and waivers."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, bmscheck, results

from conformance.reporting.folders import read_record
from conformance.reporting.outputs import write_record

SLOW = "swap-charging.battery.BCD.period"


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stored(record, name):
    Path(name).mkdir(parents=True)
    write_record(record, Path(name))
    return name


def waiver(requirement=SLOW, expires="2999-01-01"):
    text = (
        f'[[waiver]]\nrequirement = "{requirement}"\nreason = "due in 1.5"\nexpires = {expires}\n'
    )
    Path("waivers.toml").write_text(text)
    return "--waivers", "waivers.toml"


def test_a_regression_exits_1_and_a_fix_does_not(runs):
    worse, better = bmscheck("compare", *runs, "--out", "."), bmscheck("compare", *runs[::-1])
    assert (worse.returncode, f"{SLOW}: pass -> fail" in worse.stdout) == (1, True)
    assert (better.returncode, "Fixes (1)" in better.stdout) == (0, True)
    assert "a median of 1.45 s" in Path("compare.html").read_text("utf-8")
    assert bmscheck("compare", *runs, *waiver()).returncode == 0


def test_lost_coverage_and_shrunk_margins_are_listed(runs):
    later = read_record(runs[0])
    by_id = {each.id: each for each in later.requirements}
    by_id[SLOW].measurements[0].value = 1090
    by_id["swap-charging.battery.BCS.period"].measurements[0].value = 1005
    later.requirements.remove(by_id["swap-charging.battery.version.case-1"])
    done = bmscheck("compare", runs[0], stored(later, "later"))
    assert done.returncode == 0
    assert "the margin went from 100 to 10 ms" in done.stdout
    assert "BCS" not in done.stdout
    assert "version.case-1: pass -> not_run" in done.stdout


def test_a_folder_shows_the_trend_in_time_order_and_what_flips(runs):
    for name, day, run in (("z", 1, 0), ("y", 2, 1), ("x", 3, 0)):
        record = read_record(runs[run]).model_copy(
            update={"started": f"2026-01-0{day}T02:00:00+00:00"}
        )
        stored(record, f"nights/{name}")
    done = bmscheck("compare", "nights")
    assert done.returncode == 0
    assert "messages/period[BCD]: 2 flips: pass fail pass" in done.stdout
    assert "Cases that flip: 1" in done.stdout


@pytest.mark.parametrize(
    ("fault", "expires", "status", "state", "verdict"),
    [
        (["--fault", "BCD-slow"], "2999-01-01", 0, "applied", "fail"),
        (["--fault", "BCD-slow"], "2020-01-01", 1, "expired", "fail"),
        ([], "2999-01-01", 0, "unneeded", "pass"),
    ],
)
def test_a_waiver_changes_the_exit_status_and_never_the_verdict(
    fault, expires, status, state, verdict
):
    case = "messages/period[BCD]"
    done = bmscheck(
        "run", "swap-charging-battery", "--case", case, *fault, *waiver(expires=expires)
    )
    record = results("reports")
    assert (done.returncode, record["waivers"][0]["state"]) == (status, state)
    assert [each["verdict"] for each in record["requirements"] if each["id"] == SLOW] == [verdict]
    assert (record["verdict"] == "fail") == (verdict == "fail")
    assert "Waive" in done.stdout
    assert "Waive" in next(Path("reports").rglob("report.html")).read_text("utf-8")


def test_a_misspelt_waiver_is_refused():
    done = bmscheck("run", "swap-charging-battery", *waiver(SLOW[:-1]))
    assert (done.returncode, f"Did you mean '{SLOW}'" in done.stderr) == (2, True)


@pytest.mark.skipif(sys.platform == "win32", reason="a shell script")
def test_the_example_script_runs_two_nights(beacon):
    Path("waivers.toml").touch()
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables = {**os.environ, "PATH": path, "BMSCHECK_NIGHTS": "nights"}
    script = ["sh", ROOT / "examples" / "nightly" / "night.sh", "beacon-battery"]
    assert subprocess.run(script, env=variables).returncode == 0
    assert subprocess.run([*script, "--fault", "stuck"], env=variables).returncode == 1
    assert "1 regression" in Path("results/compare.html").read_text("utf-8")
