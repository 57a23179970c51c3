"""Whole runs over real links: against `simulate`, a third party's client, and a dead port."""

import os
import signal
import socket
import subprocess
import time
import tomllib
from contextlib import ExitStack, closing
from functools import cache
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
import serial
import tomli_w
from helpers import COMMAND, bmscheck, results, simulator, with_verdict
from serial_frames import JK_READ_ALL, journal, written

from conformance.core.profile_loader import load_profile
from conformance.core.verdicts import Verdict
from conformance.runner.executor import Executor
from conformance.runner.rig import Rig

posix = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs pseudo-terminals and SIGINT")
ON_A_PTY = ("--adapter", "port=pty")


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """The tables of the profile that reaches a simulator. Each is started once."""
    with ExitStack() as stack:

        @cache
        def tables(name, *options):
            path = stack.enter_context(simulator(name, tmp_path_factory.mktemp("sim"), *options))
            return tomllib.loads(path.read_text())

        yield tables


def profile_of(tables, folder, **changes):
    return written(folder, tomli_w.dumps(tables | changes), "bms.toml")


def line_to(tables, timeout):
    return serial.serial_for_url(tables["adapter"]["port"], timeout=timeout)


def full_reply(tables):
    with line_to(tables, 60) as line:
        line.write(JK_READ_ALL)
        return line.read(243 + 3 * 16)


@pytest.mark.parametrize(
    ("served", "cases"),
    [
        pytest.param(("jk-bms", *ON_A_PTY), "frames or B1h", marks=posix, id="jk-pty"),
        pytest.param(("adi-bms",), "frames or test_write or 10h", id="adi-tcp"),
    ],
)
def test_against_the_simulator(served, cases, simulated, tmp_path):
    bmscheck("run", profile_of(simulated(*served), tmp_path), "-k", cases, "--out", tmp_path)
    assert not with_verdict(results(tmp_path), "fail", "error")
    assert with_verdict(results(tmp_path), "pass")


@pytest.mark.parametrize(
    ("name", "cases", "forbidden"),
    [
        ("jk-bms", "writes or actions or damaged_write or read_all", {"02", "05"}),
        ("adi-bms", "write or threshold or configure or test_connect", {"03", "0C"}),
    ],
)
def test_nothing_is_written_without_consent(name, cases, forbidden, simulated, tmp_path):
    bmscheck("run", profile_of(simulated(name), tmp_path, allow=[]), "-k", cases, "--out", tmp_path)
    refused = ["consent" in each["message"] for each in results(tmp_path)["cases"]]
    assert refused.count(False) == 1 < len(refused)
    (trace,) = tmp_path.rglob("serial.log")
    sent = [line.split()[3:] for line in trace.read_text().splitlines() if " sent " in line]
    assert sent
    assert not forbidden & {each[8] for each in sent}


@posix
def test_originals_go_back_after_ctrl_c(simulated, tmp_path):
    tables = simulated("jk-bms")
    before = full_reply(tables)
    options = ["--case", "actions/restart", "--out", tmp_path]
    command = [*COMMAND, "run", profile_of(tables, tmp_path), *options]
    with line_to(tables, 1) as line, subprocess.Popen(command, stdout=subprocess.DEVNULL) as run:
        # Every client hears the simulator, so this one sees B1h change.
        heard, deadline = b"", time.monotonic() + 180
        while b"\xb1\x15\xb2" not in heard:
            assert run.poll() is None and time.monotonic() < deadline
            heard = heard[-4:] + line.read(64)
        run.send_signal(signal.SIGINT)
    assert len(before) == 291
    assert full_reply(tables) == before
    assert journal(tmp_path)[-1]["restored"]


@pytest.mark.parametrize("name", ["jk-bms", "adi-bms"])
@pytest.mark.parametrize("echoes", [False, True], ids=["silent", "loopback-plug"])
def test_a_dead_device_is_named_within_a_minute(name, echoes):
    def kill(device):
        device.hear = lambda piece: None
        device.link.echoes = echoes

    with closing(Rig(load_profile(name), plant=kill)) as rig:
        executor = Executor(rig)
        executor.probe()
        verdict, message = executor.stopped
        assert rig.loop.time() < 60
    assert verdict is Verdict.INCONCLUSIVE
    assert ("only echo" if echoes else "silence") in message
    assert "Baud rate" in message


def test_a_connection_that_closes_passes_nothing(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        adapter = {"type": "serial", "port": f"socket://127.0.0.1:{listener.getsockname()[1]}"}
        profile = tmp_path / "bms.toml"
        profile.write_text(tomli_w.dumps({"protocol": "adi", "role": "bms", "adapter": adapter}))
        command = [*COMMAND, "run", profile, "-k", "frames", "--out", tmp_path / "out"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as run:
            listener.settimeout(120)
            listener.accept()[0].close()
    record = results(tmp_path / "out")
    assert run.returncode == 3
    assert with_verdict(record, "error")
    assert not with_verdict(record, "pass", "fail")


@posix
def test_mppsolar_reads_the_simulated_bms(simulated):
    devices = pytest.importorskip("mppsolar.devices.mppsolar")
    tables = simulated("jk-bms", *ON_A_PTY)
    place = {"port": tables["adapter"]["port"], "porttype": "jkserial", "baud": 115200}
    control = urlsplit(tables["controls"]["discharge"]["http"])
    with closing(HTTPConnection(control.netloc, timeout=60)) as connection:
        connection.request("POST", control.path, '{"amperes": 12.34}')
        assert connection.getresponse().status == 200
    for _ in range(20):
        # It gives up unless the reply has begun within 100 ms.
        values = devices.mppsolar(name="bms", protocol="JKSERIAL", **place).run_command("")
        if "ERROR" not in values:
            break
    wanted = {
        "Cells_connected": 16,
        "Voltage_Cell01": 3.29,
        "Voltage_Cell16": 3.303,
        "Battery_Voltage": 52.81,
        "Battery_Current": -12.34,
        "Percent_Remain": 76,
        "MOS_Temp": 31,
        "Battery_T1": 24,
        "Battery_T2": 26,
        "Cycle_Count": 23,
        "Capacity Setting": 105,
    }
    assert {name: values[name][0] for name in wanted} == pytest.approx(wanted)
