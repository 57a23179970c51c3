"""The examples of docs/extending.md, installed as another package."""

import json

from helpers import bmscheck, results, with_verdict


def test_an_added_protocol_passes_and_catches_its_faults(beacon, tmp_path):
    assert bmscheck("run", "beacon-battery").returncode == 0
    assert results(tmp_path)["verdict"] == "pass"
    assert bmscheck("selftest", "beacon-battery", "--out", "matrix").returncode == 0
    matrix = json.loads((tmp_path / "matrix" / "selftest.json").read_text())
    assert [fault["caught"] for fault in matrix["faults"]] == [True] * 3


def test_an_added_case_joins_a_built_in_protocol(beacon, tmp_path):
    arguments = ["run", "swap-charging-battery", "--clause", "OEM"]
    bmscheck(*arguments, "--out", "good")
    bmscheck(*arguments, "--out", "bad", "--fault", "oem-debug-frames")
    assert with_verdict(results(tmp_path / "good"), "pass") == {"battery.oem.extended-only"}
    assert "battery.oem.extended-only" in with_verdict(results(tmp_path / "bad"), "fail")
