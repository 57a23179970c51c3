"""The peer that cases steer."""

import pytest

from conformance.core.bench import Bench
from conformance.protocols.jk.host import Host


@pytest.fixture
def host(bench: Bench) -> Host:
    return Host(bench)
