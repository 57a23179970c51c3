"""swap-charging as a user meets it: over slcan, with their own algorithm, and on a dead port."""

import shutil
import socket
import subprocess
import sys

import pytest
from helpers import bmscheck, results, simulator, with_verdict

BUILT_IN = 'protocol = "swap-charging"\nrole = "battery"\n[adapter]\ntype = "builtin"\n'


def test_version_matching_passes_over_slcan(tmp_path):
    with simulator("swap-charging-battery", tmp_path) as profile:
        bmscheck("run", profile, "--clause", "A.1", "--out", tmp_path)
    record = results(tmp_path)
    assert record["clock"] == "host"
    assert len(record["cases"]) == 5
    assert not with_verdict(record, "fail", "error")
    assert with_verdict(record, "pass")


def test_a_fault_on_the_simulator_never_passes(tmp_path):
    with simulator("swap-charging-battery", tmp_path, "--fault", "confirms-no-version") as profile:
        done = bmscheck("run", profile, "-k", "case_1", "--out", tmp_path)
    assert done.returncode in (1, 3)
    assert "battery.version.case-1" in with_verdict(results(tmp_path), "fail", "inconclusive")


@pytest.mark.parametrize("role", ["battery", "charger"])
def test_a_silent_port_passes_nothing_and_gives_hints(role, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        profile = tmp_path / "silent.toml"
        profile.write_text(
            f'protocol = "swap-charging"\nrole = "{role}"\n[declare]\nstartup_s = 1\n[adapter]\n'
            f'type = "can"\ninterface = "slcan"\nchannel = "socket://127.0.0.1:{server.getsockname()[1]}"\n'
        )
        done = bmscheck("run", profile, "--out", tmp_path)
    record = results(tmp_path)
    assert (done.returncode, record["verdict"]) == (3, "incomplete")
    assert not with_verdict(record, "pass", "warning", "fail")
    assert all(hint in done.stdout for hint in ("Bit rate", "Power", "Wiring"))
    assert done.stdout.count("Bit rate") == 1


def _response_values(tmp_path, algorithm):
    profile = tmp_path / "own.toml"
    profile.write_text(f"{BUILT_IN}[declare.authenticity]\n{algorithm}\n")
    done = bmscheck("run", profile, "-k", "responds and 00000003", "--out", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    traffic = results(tmp_path)["cases"][0]["traffic"]
    return {event["fields"]["response"] for event in traffic if event["name"] == "BBA"}


def test_the_algorithm_can_be_a_python_function(tmp_path):
    (tmp_path / "secret.py").write_text("def answer(number):\n    return number + 0x1000\n")
    assert _response_values(tmp_path, 'python = "secret.py:answer"') == {"00001003h"}


def test_the_algorithm_can_be_a_command(tmp_path):
    command = f"command = ['{sys.executable}', '-c', 'import sys; print(int(sys.argv[1]) * 5)']"
    assert _response_values(tmp_path, command) == {"0000000Fh"}


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_algorithm_can_be_a_shared_library(tmp_path):
    (tmp_path / "a.c").write_text("unsigned authenticate(unsigned n) { return ~n; }")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "a.so", "a.c"], cwd=tmp_path, check=True)
    assert _response_values(tmp_path, 'library = "a.so"') == {"FFFFFFFCh"}


@pytest.mark.parametrize("role", ["battery", "charger"])
def test_an_undeclared_byte_order_is_named_and_fails_nothing(role):
    from conformance.core.faults import undeclared_reading
    from conformance.core.profile_loader import load_profile
    from conformance.runner.executor import Executor
    from conformance.runner.rig import Rig

    plant = undeclared_reading("byte-order", "big").plant
    executor = Executor(Rig(load_profile(f"swap-charging-{role}"), plant=plant))
    executor.probe()
    executor.rig.close()
    assert executor.stopped[0] == "inconclusive"
    assert 'byte-order = "big"' in executor.stopped[1]


def test_hypothesis_shrinks_to_the_one_frame_that_does_harm(tmp_path):
    fault = "hangs-on-short-identifier"
    bmscheck("run", "swap-charging-battery", "--fault", fault, "-k", "noise", "--out", tmp_path)
    (case,) = results(tmp_path)["cases"]
    assert case["verdict"] == "fail"
    assert "[(CHM, 000#)]" in case["message"]
    assert "000" in {event["route"] for event in case["traffic"]}
