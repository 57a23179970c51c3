"""The peers that cases steer."""

import pytest

from conformance.core.bench import Bench
from conformance.protocols.gbt27930.cases.steps import Peer
from conformance.protocols.gbt27930.messages import BMS
from conformance.protocols.gbt27930.tester import BmsTester, ChargerTester


@pytest.fixture
def charger(bench: Bench) -> ChargerTester:
    """Plays the charger against a BMS under test."""
    return ChargerTester(bench)


@pytest.fixture
def bms(bench: Bench) -> BmsTester:
    """Plays the BMS against a charger under test."""
    return BmsTester(bench)


@pytest.fixture
def peer(bench: Bench) -> Peer:
    """Plays whichever side is not under test."""
    return ChargerTester(bench) if bench.profile.role.name == BMS else BmsTester(bench)
