"""Devices side by side, a catalogue split, a worker on another host, and a soak."""

import socket
import subprocess
import sys
from pathlib import Path

from helpers import bmscheck, results, simulator, wait_until, with_verdict

QUICK = ("-k", "not 1000 and not 1500")


def two_simulators(tmp_path, *options):
    for name in "ab":
        (tmp_path / name).mkdir()
    return simulator("beacon-battery", tmp_path / "a"), simulator(
        "beacon-battery", tmp_path / "b", *options
    )


def test_each_device_gets_its_own_verdict_and_trace(beacon, tmp_path):
    good, bad = two_simulators(tmp_path, "--fault", "overfull")
    with good as first, bad as second:
        done = bmscheck("run", first, second, "-n", "2", *QUICK, "--out", "out")
    assert done.returncode in (1, 3)
    assert "battery.range" in with_verdict(results("out/simulated"), "pass")
    assert "battery.range" in with_verdict(results("out/simulated-2"), "fail", "inconclusive")
    assert b"150".hex() in Path("out/simulated-2/trace.txt").read_text()
    assert b"150".hex() not in Path("out/simulated/trace.txt").read_text().replace(".", " ").split()
    assert Path("out/index.html").read_text().count("report.html") == 2


def test_identical_benches_split_one_catalogue(beacon, tmp_path):
    one, other = two_simulators(tmp_path)
    with one as first, other as second:
        assert bmscheck("run", first, second, "--split", "--out", "out").returncode == 0
        assert "same adapter" in bmscheck("run", first, first, "-n", "2").stderr
        second.write_text(second.read_text() + "\n[tolerances]\nperiod_percent = 5\n")
        assert "differ in `tolerances`" in bmscheck("run", first, second, "--split").stderr
    record = results("out")
    assert (record["verdict"], len(record["cases"])) == ("pass", 6)
    assert {case["bench"] for case in record["cases"]} == {"bench-1", "bench-2"}


def test_a_socket_worker_brings_the_evidence_back(beacon, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    far, log = tmp_path / "far", tmp_path / "server.log"
    far.mkdir()
    command = [sys.executable, "-u", "-m", "execnet.script.socketserver", address]
    with (
        log.open("w") as output,
        subprocess.Popen(command, cwd=far, stdout=output, stderr=output) as server,
        simulator("beacon-battery", tmp_path) as profile,
    ):
        try:
            wait_until(lambda: "Accept" in log.read_text(), "the socket server")
            done = bmscheck("run", profile, "--tx", f"socket={address}", *QUICK, "--out", "out")
        finally:
            server.kill()
    assert done.returncode == 0, done.stderr
    record = results("out")
    assert len(Path("out/simulated/trace.txt").read_text().splitlines()) == record["frames"] > 0


def test_a_worker_that_cannot_be_reached_is_named(tmp_path):
    with socket.socket() as bound_but_deaf:
        bound_but_deaf.bind(("127.0.0.1", 0))
        worker = f"socket=127.0.0.1:{bound_but_deaf.getsockname()[1]}"
        done = bmscheck("run", "swap-charging-battery", "--tx", worker, "--out", tmp_path)
    assert (done.returncode, "No result from the worker" in done.stderr) == (3, True)


def test_a_soak_keeps_every_round_and_shows_the_trend(beacon, tmp_path):
    done = bmscheck("run", "beacon-battery", "--repeat", "3", "--out", "out")
    assert len(list(Path("out").glob("*/results.json"))) == 3
    assert "beacon-battery: 3 runs" in done.stdout
    assert (
        bmscheck("run", "beacon-battery", "--duration", "0.001s", "--out", "once").returncode == 0
    )
    assert results("once")["verdict"] == "pass"
