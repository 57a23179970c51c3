"""`check` on traces of a charger with several batteries."""

import json
from random import Random

import pytest
from helpers import bmscheck, results, with_verdict
from swap_scenes import FIXTURE, five_batteries, on_virtual_time, tallies_of, write_log

from conformance.core.can import Frame
from conformance.core.faults import setting
from conformance.core.timing import Clock, Evidence
from conformance.core.verdicts import Verdict
from conformance.j1939.faults import altering, waiting, withholding
from conformance.protocols.swap.plants import always
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.protocol import PROTOCOL

LOGS = ("battery", "vehicle", "charging")
FAULTS = {
    (role.name, fault.name): fault.plant for role in PROTOCOL.roles for fault in role.faults()
}


def verdicts(frames, **evidence):
    tallies = tallies_of(PROTOCOL, frames, Evidence(Clock.HOST, **evidence))
    return {f"{each.role}.{each.key}": tallies[each].verdict(each) for each in list(tallies)}


def failed(frames, **evidence):
    return {key for key, verdict in verdicts(frames, **evidence).items() if verdict is Verdict.FAIL}


@pytest.fixture(scope="module")
def frames():
    return on_virtual_time(five_batteries())


def test_the_recorded_charge_of_five_batteries_passes(tmp_path):
    assert bmscheck("check", FIXTURE, "--out", tmp_path).returncode == 0
    record = results(tmp_path)
    assert record["protocol"] == "swap-charging"
    assert not with_verdict(record, "fail", "inconclusive")
    assert list(record["device_as_read"]) == [
        "battery 1",
        "charger",
        *(f"battery {n}" for n in range(2, 6)),
    ]
    assert with_verdict(record, "pass") >= {
        "battery.address.takes",
        "charger.address.offers",
        "charger.address.unique",
        *(f"charger.version.case-{number}" for number in (1, 2, 4, 5)),
        *(f"battery.version.case-{number}" for number in (1, 2, 5)),
        "charger.timeout.BCD-ceases",
        "battery.timeout.CCS-ceases",
        *(f"battery.log.BT{number}" for number in range(1, 11)),
        *(f"{role}.log.{log}.steps" for role in ("battery", "charger") for log in LOGS),
        *(f"charger.log.{log}.complete" for log in LOGS),
        "charger.log.master",
        "charger.log.slave",
    }
    # The trace has no such session, so it must not pass them.
    assert with_verdict(record, "not_run") >= {
        "charger.address.collision",
        "charger.version.case-3",
        "charger.log.BT5.retry",
        "charger.timeout.BVP",
    }


def test_decode_gives_a_record_its_physical_values():
    lines = map(json.loads, bmscheck("decode", FIXTURE, "--json").stdout.splitlines())
    voltages = [
        (each["fields"]["timestamp"], each["fields"]["voltage"])
        for each in lines
        if each["message"] == "BBBD" and each["fields"].get("type") == 3
    ]
    assert voltages[:3] == [
        ("2024-02-29T23:59:58", 51.2),
        ("2024-03-01T00:00:00", 51.2),
        ("2024-03-01T00:00:02", 51.2),
    ]


def test_a_capture_may_start_and_end_anywhere(frames):
    random = Random(3)
    for _ in range(40):
        start = random.randrange(len(frames) - 1)
        end = random.choice([len(frames), random.randrange(start + 1, len(frames))])
        assert not failed(frames[start:end]), (start, end)


def test_frames_known_to_be_lost_convict_nobody(frames):
    random = Random(4)
    for _ in range(10):
        kept = [each for each in frames if random.random() > 0.03]
        assert not {each for each in failed(kept, lossy=True) if not each.endswith(".period")}


def test_a_second_recording_after_a_power_cut_convicts_nobody(frames):
    cut = next(index for index, each in enumerate(frames) if each.time > 10)
    again = [each.stamped(each.time + 10.5, by_tester=False) for each in frames]
    assert not failed(frames[:cut] + again)


@pytest.mark.parametrize(
    ("role", "plant", "requirement"),
    [
        ("charger", "one-address-for-all", "address.unique"),
        ("charger", "refuses-own-version", "version.case-1"),
        ("charger", waiting(m.BCD, 4.9), "timeout.BCD-ceases"),
        ("charger", setting("timeout", 5.7), "timeout.BCD-ceases"),
        ("charger", setting("timeout", None), "timeout.BCD-ceases"),
        ("charger", altering(m.CTM, timed_out_pf=m.BVP.pf), "timeout.BCD-ceases"),
        ("battery", waiting(m.CCS, 3), "timeout.CCS-ceases"),
        ("battery", altering(m.BMT, timed_out_pf=m.CHM.pf), "timeout.CCS-ceases"),
        ("battery", "battery-log-repeats-its-record", "log.battery.steps"),
        ("battery", "driving-granularity-ignored", "log.driving.granularity"),
        ("battery", "BT5-one-short", "log.BT5.count"),
        ("battery", "BT3-too-long", "log.BT3"),
        ("battery", "vehicle-log-list-wrong-size", "log.vehicle.list"),
        ("charger", "battery-log-asked-a-second-late", "log.battery.steps"),
        ("charger", "vehicle-log-first-type-skipped", "log.vehicle.complete"),
        ("charger", "vehicle-log-skipped", "log.master"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_fault_is_found_and_charged_to_its_sender(role, plant, requirement):
    plant = FAULTS[role, plant] if isinstance(plant, str) else plant
    side = "plant_in_charger" if role == "charger" else "plant_in_batteries"
    found = failed(on_virtual_time(five_batteries(**{side: plant})))
    assert f"{role}.{requirement}" in found
    assert all(each.startswith(role) for each in found), found


@pytest.mark.parametrize(
    ("message", "byte", "requirement"),
    [
        (m.CAC, 0, "charger.address.offers"),
        (m.CAS, 4, "charger.address.offers"),
        (m.BSA, 4, "battery.address.takes"),
        (m.BCC, 0, "battery.address.takes"),
        (m.BCC, 4, "battery.address.takes"),
        (m.BVP, 1, "battery.version.case-1"),
    ],
    ids=str,
)
def test_a_wrong_echo_fails(frames, message, byte, requirement):
    def spoiled(frame):
        data = bytearray(frame.data)
        data[byte] ^= 0x40
        return Frame(frame.identifier, bytes(data), time=frame.time)

    last = [each for each in frames if each.identifier >> 16 & 0xFF == message.pf][-1]
    assert requirement in failed([spoiled(each) if each is last else each for each in frames])


def test_a_charger_that_acknowledges_a_newer_version_fails():
    scene = five_batteries(always("speaks", True), always("version_to_confirm", "0.10.0"))
    assert "charger.version.case-3" in failed(on_virtual_time(scene))


@pytest.mark.parametrize("awaited", [m.CHM, m.CPV, m.CAA, m.CBBL, m.CTS], ids=str)
def test_a_battery_that_times_out_rightly_passes_and_an_early_one_fails(awaited):
    requirement = f"battery.timeout.{awaited}"
    right = on_virtual_time(five_batteries(withholding(awaited), setting("timeout", 5.05)))
    assert verdicts(right)[requirement] is Verdict.PASS
    early = on_virtual_time(five_batteries(withholding(awaited), waiting(awaited, 4.5)))
    assert requirement in failed(early)


@pytest.mark.parametrize("role", ["battery", "charger"])
def test_a_runs_own_trace_blames_only_the_tester(role, tmp_path):
    cases = "test_transport or test_address or test_handshake or retry or kept or (wrong and CPV)"
    bmscheck("run", f"swap-charging-{role}", "-k", cases, "--out", tmp_path / "run")
    (trace,) = tmp_path.rglob("trace.log")
    bmscheck("check", trace, "--out", tmp_path / "check")
    record = results(tmp_path / "check")
    assert not [each for each in with_verdict(record, "fail") if each.startswith(role)]
    assert f"{role}.address.{'takes' if role == 'battery' else 'offers'}" in with_verdict(
        record, "pass"
    )


def test_a_faulty_capture_fails_from_the_command_line(tmp_path):
    scene = five_batteries(plant_in_batteries=FAULTS["battery", "BT7-too-short"])
    path = write_log(tmp_path / "short-record.log", on_virtual_time(scene))
    assert bmscheck("check", path, "--out", tmp_path).returncode == 1
    assert with_verdict(results(tmp_path), "fail") == {"battery.log.BT7"}
