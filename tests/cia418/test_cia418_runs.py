"""Runs against the reference battery, on virtual time."""

import pytest
from cia418.checking import checked, invoked, problems
from helpers import results, with_verdict

from conformance.core.errors import UserError
from conformance.protocols.cia418.plants import logical_batteries
from conformance.protocols.cia418.reference.battery import Battery

BUILT_IN = 'protocol = "cia418"\nrole = "battery"\n[adapter]\ntype = "builtin"\n[declare]\n'
NAMEPLATE = "battery_type = 0x11\ncapacity_ah = 620\nmax_charge_current_a = 120\ncells = 24\n"


def run(tmp_path, profile, *options):
    if "\n" in profile:
        (tmp_path / "bench.toml").write_text(profile)
        profile = tmp_path / "bench.toml"
    done = invoked("run", profile, "--out", tmp_path / "out", *options)
    return done, results(tmp_path / "out")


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
    assert (done.exit_code, record["verdict"]) == (0, "pass")
    judged = [each for each in record["requirements"] if each["testable"]]
    assert {each["verdict"] for each in judged} == {"pass"}
    assert left_changed(tmp_path / "out") == set()
    found = checked(next((tmp_path / "out").rglob("trace.log")))
    assert problems(found) == {}
    assert {"tpdo1.period", "heartbeat.period", "nmt.reset-node"} <= found.keys()


def test_minimal_device_passes_without_a_node_id(tmp_path):
    done, record = run(tmp_path, f"{BUILT_IN}minimal = true\n{NAMEPLATE}")
    assert (done.exit_code, record["verdict"]) == (0, "pass")
    assert with_verdict(record, "warning") == {
        "battery.object.1014h.present",
        "battery.object.1016h.present",
        "battery.error.heartbeat",
    }
    assert "battery.tpdo2.content" in with_verdict(record, "not_applicable")


def test_a_failed_case_restores_too(tmp_path):
    done, _ = run(tmp_path, "cia418-battery", "--fault", "tpdo1-remappable", "-k", "1A00")
    assert done.exit_code == 1
    assert left_changed(tmp_path / "out") == set()


def test_a_device_of_another_profile_passes_nothing(tmp_path):
    # One object stands for the rows of the dictionary's tables.
    cases = "not test_dictionary or 6054h or profile_number or flags or logical"
    _, record = run(tmp_path, "cia418-battery", "--fault", "profile-419", "-k", cases)
    assert with_verdict(record, "fail") == {"battery.profile-number"}
    assert with_verdict(record, "pass", "warning", "not_applicable", "error") == set()


def test_an_eds_of_another_device_differs(tmp_path, eds_file):
    profile = f'{BUILT_IN}minimal = true\neds = "{eds_file.name}"\n'
    _, record = run(tmp_path, profile, "-k", "test_eds")
    assert with_verdict(record, "fail") == {"battery.eds.matches-device"}


def test_a_missing_eds_is_named(tmp_path):
    with pytest.raises(UserError, match=r"(?s)declare\.eds.*gone\.eds"):
        run(tmp_path, f'{BUILT_IN}eds = "gone.eds"\n')


def test_a_failing_sequence_is_shrunk(tmp_path):
    _, record = run(tmp_path, "cia418-battery", "--fault", "stopping-forgets-cells", "-k", "sequen")
    (failed,) = [each for each in record["cases"] if each["verdict"] == "fail"]
    assert failed["message"].endswith("with this input: [NMT stop]")


def test_a_tolerance_that_hides_millivolts_passes_nothing(tmp_path):
    profile = f"{BUILT_IN}voltage_v = 49.2\nvoltage_tolerance_percent = 3\n"
    _, record = run(tmp_path, profile, "--fault", "voltage-in-millivolts", "-k", "voltage_scale")
    assert with_verdict(record, "pass") == set()
    assert any("millivolts fit too" in each["message"] for each in record["cases"])


def test_a_second_logical_battery_is_never_passed_over(tmp_path, monkeypatch):
    start = Battery.start

    async def start_with_two(battery):
        logical_batteries(0x800)(battery)
        await start(battery)

    monkeypatch.setattr(Battery, "start", start_with_two)
    _, record = run(tmp_path, "cia418-battery", "-k", "logical or file_fits")
    found = {each["id"].removeprefix("cia418.battery."): each for each in record["requirements"]}
    assert found["logical-devices"]["verdict"] == "not_run"
    assert any("at offset 800h were not judged" in each["message"] for each in record["cases"])
    assert with_verdict(record, "inconclusive") == {"battery.eds.objects", "battery.eds.pdo-flags"}
    assert left_changed(tmp_path / "out") == set()
