"""The tester that cases steer."""

import pytest

from conformance.core.bench import Bench
from conformance.protocols.cia418.master import Master


@pytest.fixture
def master(bench: Bench) -> Master:
    return Master(bench)
