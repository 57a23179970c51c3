"""A late or deaf bench makes a case inconclusive and tries it again. It never fails the device."""

import pytest
from helpers import bmscheck, results, simulator

CASE = "beacon/answer_follows_a_discharge"
# The control runs in the tester's process, so it can stall the tester's loop for real.
STALLING = """
import ctypes, pathlib, urllib.request

def discharge():
    calls = pathlib.Path("calls")
    calls.write_text(calls.read_text() + "x" if calls.exists() else "x")
    if len(calls.read_text()) <= {stalls}:
        ctypes.PyDLL(None).usleep(400_000)
    else:
        urllib.request.urlopen("{url}", b"")
"""


@pytest.mark.parametrize(("stalls", "verdict", "retries"), [(1, "pass", 1), (9, "inconclusive", 2)])
def test_a_stall_is_measured_and_the_case_retried(stalls, verdict, retries, beacon, tmp_path):
    with simulator("beacon-battery", tmp_path) as profile:
        head, _, url = profile.read_text().rpartition("http = ")
        (tmp_path / "stalling.py").write_text(STALLING.format(stalls=stalls, url=url.strip('"\n')))
        profile.write_text(head + 'python = "stalling.py:discharge"\n')
        done = bmscheck("run", profile, "--case", CASE, "--out", "out")
    (case,) = results("out")["cases"]
    assert (case["verdict"], len(case["retries"])) == (verdict, retries)
    assert f"retrying {CASE}: the bench stalled" in done.stderr
