"""Real time, over slcan: the `canopen` package as master and as device, and a first run."""

import queue
import signal
import subprocess
import sys
import time
import tomllib

import canopen
import pytest
from cia418.canopen_peer import empty_bus, local_nodes, network_on
from cia418.checking import invoked
from helpers import COMMAND, results, simulator, with_verdict

PATIENCE = 30


def profile_for(tmp_path, channel, head="", tail=""):
    path = tmp_path / "bench.toml"
    adapter = f'[adapter]\ntype = "can"\ninterface = "slcan"\nchannel = "{channel}"\n'
    path.write_text(f'protocol = "cia418"\nrole = "battery"\n{head}\n{adapter}{tail}')
    return path


def frames_of(out):
    (trace,) = out.rglob("trace.log")
    return [line.split()[2] for line in trace.read_text().splitlines()]


@pytest.fixture(scope="module")
def channel(tmp_path_factory):
    with simulator("cia418-battery", tmp_path_factory.mktemp("simulated")) as profile:
        yield tomllib.loads(profile.read_text())["adapter"]["channel"]


def remote_node(network, eds_file):
    node = network.add_node(42, str(eds_file))
    node.sdo.RESPONSE_TIMEOUT = PATIENCE
    return node


def test_their_master_reads_configures_and_starts_our_battery(channel, eds_file):
    with network_on(channel) as network:
        node = remote_node(network, eds_file)
        assert node.sdo[0x1000].raw == 0x000F01A2
        assert node.sdo[0x6020][4].raw == 24
        assert node.sdo[0x1008].raw == "bmscheck reference battery"
        with pytest.raises(canopen.SdoAbortedError, match="0x06010002"):
            node.sdo.download(0x6010, 0, b"\0\0")
        node.sdo.download(0x1017, 0, b"\x32\x00", force_segment=True)
        assert node.sdo[0x1017].raw == 50

        tpdo, heard = node.tpdo[2], queue.Queue()
        tpdo.read()
        assert (tpdo.enabled, tpdo.cob_id, tpdo.event_timer) == (False, 0x2AA, 200)
        tpdo.enabled, tpdo.event_timer = True, 50
        # Their `save` also writes the transmission type, which the profile makes constant.
        tpdo.trans_type = None
        tpdo.save()
        tpdo.add_callback(lambda sent: heard.put([each.raw for each in sent]))
        node.nmt.state = "OPERATIONAL"
        assert heard.get(timeout=PATIENCE) == [188, 1, 50381]

        node.rpdo[3].read()
        for variable, value in zip(node.rpdo[3], (1, 804, 75), strict=True):
            variable.raw = value
        node.rpdo[3].transmit()
        assert [node.sdo[index].raw for index in (0x6001, 0x6052, 0x6080)] == [1, 804, 75]

        states = queue.Queue()
        node.nmt.add_heartbeat_callback(states.put)
        node.nmt.state = "RESET"
        while states.get(timeout=PATIENCE) != 0:
            pass
        assert node.sdo[0x6001].raw == 0


def test_smallest_profile_judges_without_writing(channel, tmp_path):
    cases = "6020h or absent_entry or well_formed or stop-pre or (test_tpdo and TPDO1)"
    invoked("run", profile_for(tmp_path, channel), "-k", cases, "--out", tmp_path / "out")
    record = results(tmp_path / "out")
    assert with_verdict(record, "fail", "error") == set()
    assert with_verdict(record, "pass")
    assert {"battery.object.6020h.access", "battery.tpdo1.enable"} <= with_verdict(
        record, "not_run"
    )
    frames = frames_of(tmp_path / "out")
    assert not [each for each in frames if each.startswith(("62A#2", "000#81", "000#82"))]


@pytest.mark.skipif(sys.platform == "win32", reason="SIGINT cannot be sent to one process")
def test_ctrl_c_restores(channel, eds_file, tmp_path):
    profile = profile_for(
        tmp_path, channel, 'allow = ["write_settings"]', "[declare]\nnode_id = 42"
    )
    command = [*COMMAND, "run", str(profile), "-k", "test_tpdo", "--out", str(tmp_path / "out")]
    sent = queue.Queue()
    with network_on(channel) as network:
        network.subscribe(0x1AA, lambda *frame: sent.put(frame))
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            try:
                sent.get(timeout=4 * PATIENCE)
            finally:
                process.send_signal(signal.SIGINT)
        time.sleep(0.2)
        node = remote_node(network, eds_file)
        assert (node.sdo[0x1800][1].raw, node.sdo[0x1017].raw) == (0x800001AA, 1000)
        assert node.nmt.wait_for_heartbeat(PATIENCE) == "PRE-OPERATIONAL"


def test_their_local_node_gets_its_real_faults(eds_file, tmp_path):
    cases = "6020h or absent_entry or segmented or no_sdo_while or (test_period and TPDO1)"
    with local_nodes(eds_file, 9) as channel:
        profile = profile_for(tmp_path, channel, 'allow = ["write_settings"]')
        invoked("run", profile, "-k", cases, "--out", tmp_path / "out")
    record, frames = results(tmp_path / "out"), frames_of(tmp_path / "out")
    wrong = {"nmt.stopped.sdo", "sdo.abort.sub-index-of-variable", "tpdo1.period"}
    right = {"sdo.abort.no-object", "sdo.segmented-read", "sdo.segmented-write"}
    right |= {f"object.6020h.{aspect}" for aspect in ("present", "type", "access")}
    # A busy machine can leave any case undecided.
    undecided = with_verdict(record, "inconclusive")
    assert with_verdict(record, "fail") == {f"battery.{each}" for each in wrong} - undecided
    assert {f"battery.{each}" for each in right} - undecided <= with_verdict(record, "pass")
    assert with_verdict(record, "pass")

    if not undecided:
        assert "589#43001001A2010F00" in frames
        stopped = frames[frames.index("709#04") :]
        assert "589#43001000A2010F00" in stopped[: stopped.index("000#8009")]
        assert "609#2300180189010000" in frames
        assert not [each for each in frames if each.startswith("189#")]


def test_of_two_batteries_none_is_picked(eds_file, tmp_path):
    with local_nodes(eds_file, 9, 10) as channel:
        profile = profile_for(tmp_path, channel, tail="[declare]\nsdo_timeout_s = 3")
        done = invoked("run", profile, "-k", "profile_number", "--out", tmp_path / "out")
    assert done.exit_code == 3
    assert "Set declare.node_id" in done.stdout


def test_an_empty_bus_passes_nothing(tmp_path):
    with empty_bus() as channel:
        profile = profile_for(
            tmp_path, channel, tail="[declare]\nboot_s = 0.1\nsdo_timeout_s = 0.1"
        )
        done = invoked("run", profile, "-k", "absent_entry", "--out", tmp_path / "out")
    assert done.exit_code == 3
    assert "No battery answers" in done.stdout
    assert with_verdict(results(tmp_path / "out"), "pass", "warning", "fail") == set()
