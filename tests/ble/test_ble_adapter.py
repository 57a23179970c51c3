"""The adapter's settings, its Bumble half, and what it says when something is missing."""

import asyncio
import socket
import subprocess
import sys

import pytest
from helpers import bmscheck, results, simulator, with_verdict

from conformance.adapters.ble.adapter import ADAPTER, REFERENCE_ADDRESS
from conformance.core.errors import BenchError, UserError
from conformance.core.gatt import DEFAULT_MTU, Refused, Unreachable
from conformance.core.links import SettingError
from conformance.protocols.swap.pack import Pack
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_ble.client import BatteryClient
from conformance.protocols.swap_ble.service import BatteryService

MAC = {"address": REFERENCE_ADDRESS}


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({}, "address: missing"),
        ({"adress": "x"}, "Did you mean 'address'"),
        ({"address": "C4:5A:01"}, "six pairs of hex digits"),
        ({**MAC, "connect_timeout_s": 0}, "connect_timeout_s: input should be greater than 0"),
        ({**MAC, "transport": "usb:0", "radio": "hci1"}, "radio: applies only without"),
        ({"address": c.SERVICE_UUID, "transport": "usb:0"}, "not macOS's UUID"),
        ({"device_is": "central"}, "transport: missing"),
        ({"device_is": "central", "transport": "usb:0", **MAC}, "Remove this key"),
    ],
)
def test_bad_settings(settings, said):
    with pytest.raises(SettingError, match=said):
        ADAPTER.validate(settings)


@pytest.fixture
def air(run):
    central, peripheral = run(ADAPTER.pair({}))
    service = BatteryService(Pack())
    run(peripheral.advertise(REFERENCE_ADDRESS, service))
    return central, peripheral, service


def test_default_mtu_is_kept_and_a_long_read_is_recorded_in_parts(run, air):
    central, peripheral, _ = air
    records = []
    battery = BatteryClient(run(central.connect(REFERENCE_ADDRESS, mtu=DEFAULT_MTU)))
    peripheral.tap = records.append
    value = run(battery.read(c.STATISTICS))
    parts = [each for each in records if each.operation == "value"]
    assert [(each.offset, len(each.data)) for each in parts] == [(0, 22), (22, 22), (44, 4)]
    assert b"".join(each.data for each in parts) == value


def test_pairing_opens_a_guarded_service(run, air):
    central, peripheral, service = air
    service.needs_pairing = True
    run(peripheral.advertise(REFERENCE_ADDRESS, service))
    connection = run(central.connect(REFERENCE_ADDRESS))
    with pytest.raises(Refused) as refusal:
        run(BatteryClient(connection).read(c.MODE))
    assert refusal.value.wants_security
    run(connection.close())
    assert run(BatteryClient(run(central.connect(REFERENCE_ADDRESS, pair=True))).read(c.MODE))


def test_peripheral_that_goes_away_and_returns_at_another_address(run, air):
    central, peripheral, service = air
    battery = BatteryClient(run(central.connect(REFERENCE_ADDRESS)))
    run(peripheral.advertise("C0:00:00:00:00:09", service))
    with pytest.raises(Unreachable, match="was lost"):
        run(battery.read(c.MODE))
    with pytest.raises(Unreachable, match="no advertisement"):
        run(central.connect(REFERENCE_ADDRESS))
    assert run(BatteryClient(run(central.connect("C0:00:00:00:00:09"))).read(c.MODE)) == b"\x00"


def test_peripheral_that_vanishes_between_scan_and_connection(run, air, monkeypatch):
    central, peripheral, service = air
    connect = central.host.device.connect

    async def too_late(*arguments, **options):
        await peripheral.withdraw()
        return await connect(*arguments, **options)

    with monkeypatch.context() as patch, pytest.raises(Unreachable, match="no connection"):
        patch.setattr(central.host.device, "connect", too_late)
        run(central.connect(REFERENCE_ADDRESS))
    run(peripheral.advertise(REFERENCE_ADDRESS, service))
    assert run(central.connect(REFERENCE_ADDRESS)).is_open


def test_tcp_client_that_is_cut_off_fails_its_link_and_frees_the_battery():
    async def scenario():
        peripheral, reach = await ADAPTER.serve({}, chosen=False)
        await peripheral.advertise(REFERENCE_ADDRESS, BatteryService(Pack()))
        first = await ADAPTER.open(reach)
        battery = BatteryClient(await first.connect(REFERENCE_ADDRESS))
        await first.host.resources.aclose()
        with pytest.raises(Unreachable):
            await battery.read(c.MODE)
        with pytest.raises(BenchError, match="was lost"):
            await first.connect(REFERENCE_ADDRESS)
        second = await ADAPTER.open(reach)
        value = await BatteryClient(await second.connect(REFERENCE_ADDRESS)).read(c.MODE)
        for link in (first, second, peripheral):
            await link.close()
        return value

    assert asyncio.run(scenario()) == b"\x00"


def test_transport_that_cannot_be_opened():
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        for name in (f"tcp-client:127.0.0.1:{unlistening.getsockname()[1]}", "ubs:0"):
            with pytest.raises(UserError, match=f"Cannot open the HCI transport {name}: "):
                asyncio.run(ADAPTER.open({**MAC, "transport": name}))


def test_without_the_extra(tmp_path):
    hidden = "import sys; sys.modules.update(bleak=None, bumble=None)"
    command = [sys.executable, "-c", f"{hidden}; from conformance.cli.main import main; main()"]

    def attempt(*arguments):
        return subprocess.run([*command, *arguments], capture_output=True, text=True, cwd=tmp_path)

    refused = attempt("run", "swap-ble-battery")
    assert refused.returncode == 2
    assert "`ble` extra" in refused.stderr
    assert "Traceback" not in refused.stderr
    listed = attempt("list", "faults", "--json")
    assert listed.returncode == 0
    assert "swap-ble-handheld" in listed.stdout


@pytest.mark.parametrize(
    ("role", "chosen", "passes"),
    [
        ("battery", "uuid or mtu", "battery.association.long-write"),
        ("handheld", "test_swap and not mtu and not error_codes", "handheld.issue.mode"),
    ],
)
def test_run_against_simulate_over_tcp(tmp_path, role, chosen, passes):
    with simulator(f"swap-ble-{role}", tmp_path) as profile:
        assert "tcp-client:127.0.0.1:" in profile.read_text()
        bmscheck("run", profile, "--out", tmp_path, "-k", chosen)
    record = results(tmp_path)
    assert with_verdict(record, "fail", "error") == set()
    assert passes in with_verdict(record, "pass")
