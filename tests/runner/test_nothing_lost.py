"""However a run is stopped, what finished is kept, and a resumed run ends at the same verdicts."""

import json
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from helpers import COMMAND, bmscheck, results, simulator, wait_until, with_verdict

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def decided(out):
    with suppress(ValueError, FileNotFoundError):
        return [case for case in results(out)["cases"] if not case["pending"]]
    return []


@contextmanager
def running(*arguments, cases=2):
    """A run that has decided some cases, and is in the middle of the next."""
    command = [*COMMAND, "run", *map(str, arguments), "--out", "out"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as run:
        try:
            wait_until(lambda: len(decided("out")) >= cases, "the first cases")
            yield run
        finally:
            run.kill()


@pytest.mark.parametrize("stop", ["SIGKILL", "SIGTERM", "SIGINT"])
def test_a_stopped_run_resumes_to_the_same_verdicts(stop, beacon, tmp_path):
    with simulator("beacon-battery", tmp_path) as profile:
        with running(profile) as run:
            run.send_signal(getattr(signal, stop))
            said = run.communicate()[0]
        cut = results("out")
        assert (cut["verdict"], cut["finished"]) == ("incomplete", False)
        assert "Unfinished" in Path("out/simulated/report.html").read_text()
        assert stop == "SIGKILL" or (run.returncode, "--resume" in said) == (3, True), said
        kept = decided("out")
        assert bmscheck("run", "--resume", "out").returncode == 0
    whole = results("out")
    assert (whole["verdict"], whole["finished"], whole["seed"]) == ("pass", True, cut["seed"])
    assert whole["cases"][: len(kept)] == kept
    assert Path("out/simulated/junit.xml").read_text().count("<testcase") == 6
    assert "nothing to resume" in bmscheck("run", "--resume", "out").stderr


def test_a_resumed_run_cannot_change_its_tolerances(beacon, tmp_path):
    with simulator("beacon-battery", tmp_path) as profile, running(profile):
        pass
    profile.write_text(profile.read_text() + "\n[tolerances]\nperiod_percent = 50\n")
    done = bmscheck("run", "--resume", "out")
    assert (done.returncode, "no longer declares" in done.stderr) == (2, True)


def test_two_runs_cannot_share_a_bench(beacon, tmp_path):
    with simulator("beacon-battery", tmp_path) as profile, running(profile, cases=1) as first:
        first.send_signal(signal.SIGSTOP)
        second = bmscheck("run", profile, "--out", "other")
    assert (second.returncode, "Another bmscheck run" in second.stderr) == (2, True)


def test_an_unplugged_adapter_is_an_error_of_the_bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    device = simulator("swap-charging-battery", tmp_path)
    with running(device.__enter__(), "-k", "case_1 or withheld", cases=1) as run:
        device.__exit__(None, None, None)
        run.communicate()
    record = results("out")
    assert (run.returncode, record["verdict"], record["finished"]) == (3, "incomplete", False)
    assert with_verdict(record, "error")
    assert not with_verdict(record, "fail")


def test_ctrl_c_ends_the_charge_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trace = Path("out/simulated/trace.log")
    with (
        simulator("swap-charging-battery", tmp_path) as profile,
        running(profile, "-k", "period and (BCD or BCS)", cases=0) as run,
    ):
        wait_until(lambda: trace.exists() and "10439580#" in trace.read_text(), "a charge")
        run.send_signal(signal.SIGINT)
        run.communicate()
    decoded = bmscheck("decode", trace, "--json").stdout.splitlines()
    newest_first = [json.loads(line)["message"] for line in reversed(decoded)]
    assert newest_first.index("CST") < newest_first.index("CCS")
    assert not results("out")["finished"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_stops_the_run_and_keeps_its_record(tmp_path):
    from conformance.reporting.record import RunRequest
    from conformance.runner.jobs import job_for

    request = job_for(RunRequest(profile="swap-charging-battery", keyword="stage")).request
    code = (
        "import sys, pathlib\n"
        "from conformance.reporting.record import RunRequest\n"
        "from conformance.runner import jobs, local_run, progress, recorder\n"
        "job = jobs.job_for(RunRequest.model_validate_json(sys.argv[1]))\n"
        "kept = recorder.Recorder.afresh(job.request, job.profile, pathlib.Path(sys.argv[2]))\n"
        "(kept.folder / 'trace.log').symlink_to('/dev/full')\n"
        "local_run.run_job(job, kept, progress.Progress())\n"
    )
    subprocess.run([sys.executable, "-c", code, request.model_dump_json(), tmp_path], check=True)
    record = results(tmp_path)
    assert (record["verdict"], record["finished"]) == ("incomplete", False)
    assert "No space left" in record["cases"][0]["message"]
