"""The peers that cases steer."""

import pytest

from conformance.core.bench import Bench
from conformance.protocols.swap_ble.battery_tester import BatteryTester
from conformance.protocols.swap_ble.handheld_tester import HandheldTester


@pytest.fixture
def handheld(bench: Bench) -> HandheldTester:
    """Plays the handheld against a battery under test."""
    return HandheldTester(bench)


@pytest.fixture
def batteries(bench: Bench) -> BatteryTester:
    """Plays the batteries of a swap against a handheld under test."""
    return BatteryTester(bench)
