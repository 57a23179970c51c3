"""The peers that cases steer."""

from typing import Any

import pytest

from conformance.core.bench import Bench
from conformance.protocols.swap_charging.battery_tester import BatteryTester
from conformance.protocols.swap_charging.charger_tester import ChargerTester
from conformance.protocols.swap_charging.messages import BATTERY
from conformance.protocols.swap_charging.tester import Tester


@pytest.fixture
def charger(bench: Bench) -> ChargerTester:
    """Plays the charger against a battery under test."""
    return ChargerTester(bench)


@pytest.fixture
def battery(bench: Bench) -> BatteryTester:
    """Plays the battery against a charger under test."""
    return BatteryTester(bench)


@pytest.fixture
def peer(bench: Bench) -> Tester[Any]:
    """Plays whichever side is not under test."""
    return ChargerTester(bench) if bench.profile.role.name == BATTERY else BatteryTester(bench)
