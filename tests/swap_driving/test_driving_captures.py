"""`check` on recordings of a vehicle with three batteries."""

import asyncio
from random import Random

import pytest
from swap_scenes import on_virtual_time

from conformance.adapters.can.memory import memory_bus
from conformance.core.protocol import MAIN_LINK, DeviceSetup
from conformance.core.readings import Readings
from conformance.protocols.swap_driving import codes
from conformance.protocols.swap_driving.declarations import BatteryDeclaration, VehicleDeclaration
from conformance.protocols.swap_driving.lock_smart import LockSmartBattery
from conformance.protocols.swap_driving.protocol import PROTOCOL
from conformance.protocols.swap_driving.vehicle import Vehicle
from conformance.runner.check import check_capture

FAULTS = {f"{role.name}/{each.name}": each for role in PROTOCOL.roles for each in role.faults()}


async def an_eventful_day(lines, fault):
    """A swap, a warning, a stop, a failed master, its return, and a slave's error."""
    bus, _ = memory_bus(500_000)
    bus.tap = lambda frame: lines.append(f"({1_700_000_000 + frame.time:.6f}) can0 {frame!r}")

    def setup(declared, seed):
        return DeviceSetup({MAIN_LINK: bus}, declared, Readings(), Random(seed))

    vehicle = Vehicle(setup(VehicleDeclaration(batteries=3), 0))
    batteries = [LockSmartBattery(setup(BatteryDeclaration(), seed)) for seed in (1, 2, 3)]
    for number, battery in enumerate(batteries):
        battery.pack.energy, battery.pack.max_current = 900 + 100 * number, 40 - 5 * number
    if fault:
        for device in [vehicle] if fault.requirement.role == "vehicle" else batteries:
            fault.plant(device)
    for device in (*batteries, vehicle):
        await device.start()
    await asyncio.sleep(12)
    first, _, last = sorted(batteries, key=lambda each: each.driving.address)
    last.driving.provoke(codes.CELL_WARM, 550, 612)
    await asyncio.sleep(4)
    last.driving.conditions.clear()
    vehicle.switch_off()
    await asyncio.sleep(6)
    vehicle.switch_on()
    await asyncio.sleep(6)
    await first.stop()
    await asyncio.sleep(15)
    await first.start()
    await asyncio.sleep(6)
    last.driving.provoke(codes.CELL_TOO_HOT)
    await asyncio.sleep(3)


def record(fault=None):
    lines = []
    on_virtual_time(an_eventful_day(lines, fault))
    return lines


def verdicts(tmp_path, lines):
    path = tmp_path / "drive.log"
    path.write_text("\n".join(lines) + "\n")
    result = check_capture(path)
    assert result.protocol == "swap-driving"
    return {each.id.removeprefix("swap-driving."): each.verdict for each in result.requirements}


def having(found, *wanted):
    return {name for name, verdict in found.items() if verdict in wanted}


@pytest.fixture(scope="module")
def sound():
    return record()


def test_a_sound_drive_passes(tmp_path, sound):
    found = verdicts(tmp_path, sound)
    assert not having(found, "fail", "warning", "inconclusive")
    assert found["battery.master.sum.BEV"] == "not_run", "a bound on the sum proves nothing"
    assert having(found, "pass") >= {
        "vehicle.master.election",
        "vehicle.master.only",
        "vehicle.address.unique",
        "vehicle.timeout.BEV-ceases",
        "vehicle.VOC.period",
        "battery.role.routes",
        "battery.slave.period",
        "battery.slave.stops",
        "battery.master.minimum.max_current",
        "battery.VST.4001.received",
        "battery.authenticity.response",
        "battery.stage.handshake",
    }


def test_a_capture_may_begin_and_end_anywhere(tmp_path, sound):
    for start in range(3, len(sound) - 150, 23):
        assert not having(verdicts(tmp_path, sound[start : start + 150]), "fail"), start


@pytest.mark.parametrize(
    "name",
    [
        "vehicle/elects-the-highest",
        "vehicle/makes-all-master",
        "vehicle/talks-to-a-slave",
        "vehicle/VDS-out-of-turn",
        "vehicle/BEV-ceases-timeout-early",
        "vehicle/BEV-ceases-unnoticed",
        "battery/slave-reports-to-vehicle",
        "battery/slave-reports-every-250-ms",
        "battery/slave-ignores-vst",
        "battery/VST-4001-ignored",
        "battery/BEV-without-slaves",
        "battery/adds-current-limits",
        "battery/BDR-out-of-turn",
        "battery/BEV-slow",
    ],
)
def test_a_fault_shows_in_the_capture(tmp_path, name):
    fault = FAULTS[name]
    failed = having(verdicts(tmp_path, record(fault)), "fail")
    assert fault.requirement.id.removeprefix("swap-driving.") in failed
    assert {each.partition(".")[0] for each in failed} == {fault.requirement.role}


def test_one_address_for_two_batteries(tmp_path):
    frames = [
        "100FFF81#AA",
        "1059FF81#0100000090AA",
        "105A81FE#0100000090AA",
        "1059FF81#0200000090AA",
    ]
    lines = [f"({1_700_000_000 + n / 97:.6f}) can0 {each}" for n, each in enumerate(frames)]
    assert having(verdicts(tmp_path, lines), "fail") == {"vehicle.address.unique"}
