"""The peers that cases steer."""

import pytest

from conformance.core.bench import Bench
from conformance.protocols.swap_driving.battery_tester import BatteryTester
from conformance.protocols.swap_driving.cases.steps import Peer
from conformance.protocols.swap_driving.messages import BATTERY
from conformance.protocols.swap_driving.vehicle_tester import VehicleTester


@pytest.fixture
def vehicle(bench: Bench) -> VehicleTester:
    """Plays the vehicle, and any further batteries, against a battery under test."""
    return VehicleTester(bench)


@pytest.fixture
def batteries(bench: Bench) -> BatteryTester:
    """Plays the batteries against a vehicle under test."""
    return BatteryTester(bench)


@pytest.fixture
def peer(bench: Bench) -> Peer:
    """Plays whichever side is not under test."""
    return VehicleTester(bench) if bench.profile.role.name == BATTERY else BatteryTester(bench)
