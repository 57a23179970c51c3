"""Runs against the reference battery, on virtual time."""

from cia418.checking import checked, problems
from helpers import bmscheck, results, with_verdict

BUILT_IN = 'protocol = "cia418"\nrole = "battery"\n[adapter]\ntype = "builtin"\n[declare]\n'
NAMEPLATE = "battery_type = 0x11\ncapacity_ah = 620\nmax_charge_current_a = 120\ncells = 24\n"


def run(tmp_path, profile, *options):
    if "\n" in profile:
        (tmp_path / "bench.toml").write_text(profile)
        profile = tmp_path / "bench.toml"
    done = bmscheck("run", profile, "--out", tmp_path / "out", *options)
    return done, results(tmp_path / "out") if done.returncode != 2 else None


def left_changed(out):
    """The entries that were written, and whose last value differs from the first one read."""
    (trace,) = out.rglob("trace.log")
    first, last, asked, written = {}, {}, "", set()
    for line in trace.read_text().splitlines():
        identifier, data = line.split()[2].split("#")
        if identifier == "62A":
            asked = data
        elif identifier == "5AA" and data[:2] in ("43", "4B", "4F"):
            first.setdefault(data[2:8], data[8:])
            last[data[2:8]] = data[8:]
        elif identifier == "5AA" and data[:2] == "60":
            written.add(data[2:8])
            last[data[2:8]] = asked[8:]
    assert written
    return {each for each in written if first[each] != last[each]}


def test_reference_passes_and_is_left_as_found(tmp_path):
    done, record = run(tmp_path, "cia418-battery")
    assert (done.returncode, record["verdict"]) == (0, "pass")
    judged = [each for each in record["requirements"] if each["testable"]]
    assert {each["verdict"] for each in judged} == {"pass"}
    assert left_changed(tmp_path / "out") == set()
    found = checked(next((tmp_path / "out").rglob("trace.log")))
    assert problems(found) == {}
    assert {"tpdo1.period", "heartbeat.period", "nmt.reset-node"} <= found.keys()


def test_minimal_device_passes_without_a_node_id(tmp_path):
    done, record = run(tmp_path, f"{BUILT_IN}minimal = true\n{NAMEPLATE}")
    assert (done.returncode, record["verdict"]) == (0, "pass")
    assert with_verdict(record, "warning") == {
        "battery.object.1014h.present",
        "battery.object.1016h.present",
        "battery.error.heartbeat",
    }
    assert "battery.tpdo2.content" in with_verdict(record, "not_applicable")


def test_a_failed_case_restores_too(tmp_path):
    done, _ = run(tmp_path, "cia418-battery", "--fault", "tpdo1-remappable", "-k", "1A00")
    assert done.returncode == 1
    assert left_changed(tmp_path / "out") == set()


def test_a_device_of_another_profile_passes_nothing(tmp_path):
    _, record = run(tmp_path, "cia418-battery", "--fault", "profile-419")
    assert with_verdict(record, "fail") == {"battery.profile-number"}
    assert with_verdict(record, "pass", "warning", "not_applicable", "error") == set()


def test_an_eds_of_another_device_differs(tmp_path, eds_file):
    profile = f'{BUILT_IN}minimal = true\neds = "{eds_file.name}"\n'
    _, record = run(tmp_path, profile, "-k", "test_eds")
    assert with_verdict(record, "fail") == {"battery.eds.matches-device"}


def test_a_missing_eds_is_named(tmp_path):
    done, _ = run(tmp_path, f'{BUILT_IN}eds = "gone.eds"\n')
    assert done.returncode == 2
    assert "declare.eds" in done.stderr and "gone.eds" in done.stderr
