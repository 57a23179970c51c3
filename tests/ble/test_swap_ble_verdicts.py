"""Devices and benches that must get neither a pass nor a fail."""

import json
from contextlib import closing, contextmanager

import pytest
from helpers import bmscheck, results, with_verdict

from conformance.core.errors import Inconclusive, NotRun, RestoreFailed, Violation
from conformance.core.faults import setting
from conformance.core.gatt import DEFAULT_MTU, GattRecord, Operation
from conformance.core.profile_loader import load_profile
from conformance.protocols.swap.pack import Pack
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_ble import probes
from conformance.protocols.swap_ble import requirements as r
from conformance.protocols.swap_ble.battery_faults import giving
from conformance.protocols.swap_ble.battery_tester import Visit
from conformance.protocols.swap_ble.cases import test_association as association
from conformance.protocols.swap_ble.cases import test_service as service
from conformance.protocols.swap_ble.cases import test_values as values
from conformance.protocols.swap_ble.cases import test_whole_swap as whole_swap
from conformance.protocols.swap_ble.decoder import GattEvent
from conformance.protocols.swap_ble.handheld_tester import HandheldTester
from conformance.runner.rig import Rig


@contextmanager
def bench_for(plant=None, role="battery", **patch):
    with closing(Rig(load_profile(f"swap-ble-{role}", patch), plant=plant)) as rig:
        yield rig.new_bench("case")


def attempt(bench, case, *arguments):
    try:
        bench.run(case(bench, HandheldTester(bench), *arguments))
    finally:
        bench.run(bench.clean_up())


async def nothing(*arguments):
    pass


def test_silent_battery_is_found_out_within_a_minute():
    with bench_for(setting("start", nothing)) as bench:
        with pytest.raises(Violation, match="no advertisement from C2:B5:00:00:00:01"):
            bench.run(probes.probe_battery(bench))
        assert bench.now < 60


def test_silent_handheld_is_found_out_within_a_minute():
    with bench_for(setting("serve", nothing), "handheld") as bench:
        with pytest.raises(Violation, match="nothing connected"):
            bench.run(probes.probe_handheld(bench))
        assert bench.now < 60


def test_handheld_that_completes_the_uuid_otherwise_is_not_failed():
    other = setting("service_uuid", c.SERVICE_UUID[:-1] + "1")
    with bench_for(other, "handheld") as bench, pytest.raises(Inconclusive, match="service_uuid"):
        bench.run(probes.probe_handheld(bench))


def test_handheld_without_controls_is_not_run():
    bare = bench_for(role="handheld", adapter={"controls": []})
    with bare as bench, pytest.raises(NotRun, match=r"controls\.new_swap"):
        bench.run(probes.probe_handheld(bench))


@pytest.mark.parametrize(
    ("energy", "said"), [(0, "Both"), (0x0303, "Both"), (0x0401, "Both"), (0x7070, "Neither")]
)
def test_energy_that_does_not_show_its_byte_order(energy, said):
    with (
        bench_for(setting("pack.energy", energy)) as bench,
        pytest.raises(Inconclusive, match=said),
    ):
        attempt(bench, values.test_byte_order, c.ENERGY)


def test_statistics_of_another_layout_only_warn_and_pass_no_field():
    wide_energy = giving(c.STATISTICS, lambda value: value[:2] + bytes(2) + value[2:])
    with bench_for(wide_energy) as bench:
        attempt(bench, values.test_length, c.STATISTICS)
        verdicts = {str(key): tally.verdict(key) for key, tally in bench.ledger.tallies.items()}
    assert verdicts.pop("statistics.length") == "warning"
    assert set(verdicts.values()) == {"inconclusive"}


def test_demand_for_pairing_is_no_proof_that_a_write_is_refused():
    guarded = bench_for(setting("service.needs_pairing", True))
    with guarded as bench, pytest.raises(Inconclusive, match=r"declare\.pairing"):
        attempt(bench, service.test_association_is_not_readable)


def test_dead_can_link_fails_nothing():
    unplugged = bench_for(setting("can.start", nothing))
    with unplugged as bench, pytest.raises(Inconclusive, match=r"adapters\.can"):
        attempt(bench, whole_swap.test_mode_selects_the_protocol)


def test_association_is_restored_after_a_whole_swap():
    packs = []
    with bench_for(lambda battery: packs.append(battery.pack)) as bench:
        (pack,) = packs
        pack.lock_mode, pack.vin, pack.ufd = held = 0, "MALAB1234JK567890", "DRV00017"
        attempt(bench, whole_swap.test_whole_swap)
        assert bench.ledger.tallies[r.OWN_VEHICLE].held == 2
        assert (pack.lock_mode, pack.vin, pack.ufd) == held


def test_association_that_cannot_be_restored_raises_the_alarm():
    def never_the_original_vin(battery):
        store, original = battery.service.associate, battery.pack.vin
        battery.service.associate = lambda written: written["vin"] == original or store(written)

    with bench_for(never_the_original_vin) as bench, pytest.raises(RestoreFailed, match="MA1REF"):
        attempt(bench, association.test_stores, "vin")


def test_first_part_of_the_statistics_is_no_read_of_the_vin():
    def part(offset):
        data = bytes(DEFAULT_MTU - 1)
        return GattEvent(GattRecord(Operation.VALUE, "", c.STATISTICS.uuid, data, offset))

    visit = Visit("", Pack(), 0, [part(0)])
    assert visit.read_of(c.ENERGY)
    assert visit.read_of(c.VIN) is None
    visit.events.append(part(22))
    assert visit.read_of(c.VIN) is visit.events[1]


def test_both_profiles_pass_and_leave_their_traffic(tmp_path):
    for role in ("battery", "handheld"):
        assert bmscheck("run", f"swap-ble-{role}", "--out", tmp_path / role).returncode == 0
        record = results(tmp_path / role)
        assert record["verdict"] == "pass"
        untestable = {
            e["id"].partition(".")[2] for e in record["requirements"] if not e["testable"]
        }
        assert with_verdict(record, "not_run") == untestable
        (trace,) = (tmp_path / role).rglob("gatt.jsonl")
        entries = [json.loads(line) for line in trace.read_text().splitlines()]
        writers = {each["by"] for each in entries if each["operation"] == "write"}
        assert writers == {"tester" if role == "battery" else "device"}
