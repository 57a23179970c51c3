"""What the tests share: running the command as a user would, and reading what it leaves."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "conformance"]


def bmscheck(*arguments, cwd=None, stdin=None, timeout=600):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        input=stdin or "",
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=timeout,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def results(out):
    """The one `results.json` under a folder."""
    (path,) = Path(out).rglob("results.json")
    return json.loads(path.read_text(encoding="utf-8"))


def with_verdict(record, *verdicts):
    """The ids, without the protocol, of the requirements that have one of these verdicts."""
    return {
        each["id"].partition(".")[2]
        for each in record["requirements"]
        if each["verdict"] in verdicts
    }


def sample(name):
    """A real file from outside the project, kept beside it."""
    path = ROOT.parent / "shared" / "samples" / name
    if not path.exists():
        pytest.skip(f"the real sample {name} is not beside the project")
    return path


@contextmanager
def simulator(profile, folder, *options):
    """A reference device in another process. Yields the profile that reaches it."""
    written = Path(folder) / "simulated.toml"
    command = [*COMMAND, "simulate", str(profile), "--write-profile", str(written), *options]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            deadline = time.monotonic() + 120
            while not written.exists():
                assert process.poll() is None, "the simulator ended"
                assert time.monotonic() < deadline, "the simulator never became ready"
                time.sleep(0.05)
            yield written
        finally:
            process.terminate()


def wait_until(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
