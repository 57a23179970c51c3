"""The bleak half of the adapter, through bleak's real front end and a backend of our own."""

import asyncio
import subprocess
import sys

import bleak_on_bumble
import pytest
from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakBluetoothNotAvailableReason,
    BleakDBusError,
    BleakDeviceNotFoundError,
    BleakError,
)
from helpers import results, with_verdict

from conformance.adapters.ble.adapter import ADAPTER, REFERENCE_ADDRESS
from conformance.core.clock import now
from conformance.core.errors import BenchError, UserError
from conformance.core.gatt import Refused, Unreachable
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_ble.client import BatteryClient

SETTINGS = {"address": REFERENCE_ADDRESS.lower().replace(":", "-")}
ASSOCIATION = b"\x00MALAB1234JK567890DRV00017"
STACK_ERRORS = [
    BleakError("Could not read characteristic handle 3: Unreachable"),
    BleakDBusError("org.bluez.Error.Failed", ["Not connected"]),
    OSError(-2147023673, "The operation was canceled by the user"),
    EOFError(),
    TimeoutError(),
]


@pytest.fixture
def radio(monkeypatch):
    radio = bleak_on_bumble.Radio()
    radio.install(monkeypatch.setattr)
    return radio


@pytest.fixture
def link(run, radio):
    return run(ADAPTER.open(SETTINGS))


@pytest.fixture
def battery(run, link):
    return BatteryClient(run(link.connect(link.peer_address)))


def for_ever():
    return asyncio.Event().wait()


def test_long_write_and_long_read(run, link, battery):
    records = []
    link.tap = records.append
    run(battery.associate(ASSOCIATION))
    assert run(battery.read(c.STATISTICS))[22:] == b"MALAB1234JK567890\x00DRV00017"
    assert [(each.operation, each.by_tester) for each in records] == [
        ("write", True),
        ("written", False),
        ("read", True),
        ("value", False),
    ]


def test_properties_are_those_of_the_declaration(battery):
    assert [each.properties for each in battery.found.values()] == [2, 2, 2, 2, 2, 2, 8]


def test_windows_is_kept_from_its_cache(radio, battery):
    assert radio.clients[0].options["winrt"] == {"use_cached_services": False}


def test_att_error_is_a_refusal_and_keeps_the_connection(run, battery):
    with pytest.raises(Refused, match=r"03h \(write not permitted\)"):
        run(battery.write(c.MODE, b"\x00"))
    assert run(battery.read(c.MODE)) == b"\x01"


@pytest.mark.parametrize("error", STACK_ERRORS, ids=lambda each: type(each).__name__)
def test_any_other_error_is_never_a_refusal(run, radio, battery, error):
    radio.troubles["write"] = error
    with pytest.raises(Unreachable, match="failed"):
        run(battery.write(c.MODE, b"\x00"))
    assert radio.clients[0].released


def test_request_that_bluez_never_ends(run, radio, battery):
    radio.troubles["read"] = for_ever
    with pytest.raises(Unreachable, match="no answer within 30 s"):
        run(battery.read(c.VIN))
    assert not battery.connection.is_open


def test_disconnection_ends_a_pending_request_at_once(run, radio, link, battery):
    async def lose_battery():
        await asyncio.shield(radio.battery.power_cycle())
        await for_ever()

    async def time_a_read():
        started = now()
        with pytest.raises(Unreachable, match="was lost"):
            await battery.read(c.VIN)
        return now() - started

    radio.troubles["read"] = lose_battery
    assert run(time_a_read()) < 1
    assert radio.clients[0].released
    radio.troubles.clear()
    assert run(BatteryClient(run(link.connect(link.peer_address))).read(c.MODE)) == b"\x01"


def test_aborted_first_attempt_on_bluez_is_no_loss(run, radio, link):
    async def abort_once():
        radio.clients[0].report_disconnection()

    radio.troubles["connect"] = abort_once
    assert run(BatteryClient(run(link.connect(link.peer_address))).read(c.MODE)) == b"\x01"


@pytest.mark.parametrize(
    "trouble", [BleakDeviceNotFoundError("x", "removed from BlueZ"), OSError(5, "busy"), for_ever]
)
def test_failed_connection(run, radio, link, trouble):
    radio.troubles["connect"] = trouble
    with pytest.raises(Unreachable, match="accepted no connection"):
        run(link.connect(link.peer_address))
    assert radio.clients[0].released


@pytest.mark.parametrize("trouble", [EOFError(), for_ever])
def test_closing_always_ends(run, radio, link, battery, trouble):
    radio.troubles["disconnect"] = trouble
    run(link.close())
    assert not battery.connection.is_open


def test_absent_battery(run, link):
    with pytest.raises(Unreachable, match="no advertisement from C0:00:00:00:00:09 within 15 s"):
        run(link.connect("C0:00:00:00:00:09"))
    assert link.failure is None


def test_radio_that_is_off(run, radio):
    off = BleakBluetoothNotAvailableReason.POWERED_OFF
    radio.troubles["scan"] = BleakBluetoothNotAvailableError("It is turned off.", off)
    with pytest.raises(UserError, match=r"Bluetooth: It is turned off\. Switch it on"):
        run(ADAPTER.open(SETTINGS))


def test_radio_that_goes_away_is_the_benchs_fault(run, radio, link):
    radio.troubles["scan"] = BleakError("No Bluetooth adapters found.")
    with pytest.raises(BenchError, match="cannot scan"):
        run(link.connect(link.peer_address))
    assert link.failure


def test_run_passes_nothing_that_the_host_could_have_faked(tmp_path):
    profile = tmp_path / "laptop.toml"
    profile.write_text(
        'protocol = "swap-ble"\nrole = "battery"\nallow = ["write_settings"]\n'
        f'[adapter]\ntype = "ble"\naddress = "{REFERENCE_ADDRESS}"\n'
    )
    chosen = "mtu or length or not_readable or (writable and energy) or (stores and vin)"
    command = [bleak_on_bumble.__file__, "run", profile, "--out", tmp_path, "-k", chosen]
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    record = results(tmp_path)
    assert {"battery.association.vin", "battery.statistics.length"} <= with_verdict(record, "pass")
    assert {
        each["id"].partition("battery.")[2]
        for each in record["requirements"]
        if each["verdict"] == "not_run" and "HCI dongle" in each["message"]
    } == {
        "statistics.long-read",
        "association.long-write",
        "association.write-only",
        "energy.read-only",
    }
