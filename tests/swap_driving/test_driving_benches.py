"""The driving profiles on benches that are not the built-in one."""

import pytest
from helpers import bmscheck, results, simulator, with_verdict

from conformance.core.faults import setting
from conformance.core.profile_loader import load_profile
from conformance.core.readings import Readings
from conformance.protocols.swap.plants import always
from conformance.protocols.swap_driving.faults.battery import when_driving
from conformance.runner.executor import Executor
from conformance.runner.plans import Plan
from conformance.runner.rig import Rig

HIGH_BYTE_FIRST = setting("readings", Readings({"byte-order": "big"}))


@pytest.mark.parametrize(
    ("role", "cases"),
    [
        ("battery", "(reports_as and slave) or keeps_its_address"),
        ("vehicle", "(test_stage and driving) or lowest_address or (test_sends and 4002h)"),
    ],
)
def test_runs_against_the_simulator_over_slcan(role, cases, tmp_path):
    with simulator(f"swap-driving-{role}", tmp_path) as profile:
        assert "slcan" in profile.read_text()
        bmscheck("run", profile, "-k", cases, "--out", tmp_path / "out")
    record = results(tmp_path / "out")
    assert not with_verdict(record, "fail", "error")
    assert with_verdict(record, "pass")


def test_the_simulators_profile_does_not_wait_for_the_ambient_log(tmp_path):
    with simulator("swap-driving-battery", tmp_path) as profile:
        bmscheck("run", profile, "-k", "ambient", "--out", tmp_path / "out")
    cases = results(tmp_path / "out")["cases"]
    assert [each["verdict"] for each in cases] == ["not_run", "not_run"]
    assert all("declare.await_ambient_log" in each["message"] for each in cases)


@pytest.mark.parametrize(
    ("role", "plant", "advice"),
    [
        ("battery", when_driving(always("answers_start", False)), "drive mode"),
        ("battery", setting("pack.vin", "MA1REFC2XR1000099"), "declare.vin"),
        ("battery", when_driving(HIGH_BYTE_FIRST), 'byte-order = "big"'),
        ("vehicle", always("switch_on", None), "Ignition"),
        ("vehicle", HIGH_BYTE_FIRST, 'byte-order = "big"'),
    ],
)
def test_the_probe_says_what_to_put_right(role, plant, advice):
    rig = Rig(load_profile(f"swap-driving-{role}"), plant=plant)
    try:
        executor = Executor(rig)
        executor.new_bench(Plan("any", "Any case"))
        verdict, message = executor.stopped
        assert verdict == "inconclusive"
        assert advice in message
        assert rig.loop.time() < 60
    finally:
        rig.close()
