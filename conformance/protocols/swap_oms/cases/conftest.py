"""The peers that cases steer."""

import pytest

from conformance.core.bench import Bench
from conformance.protocols.swap_oms.charger_tester import ChargerTester
from conformance.protocols.swap_oms.oms_tester import OmsTester


@pytest.fixture
def oms(bench: Bench) -> OmsTester:
    """Plays the OMS against a charger under test."""
    return OmsTester(bench)


@pytest.fixture
def charger(bench: Bench) -> ChargerTester:
    """Plays a charger against an OMS under test."""
    return ChargerTester(bench)
