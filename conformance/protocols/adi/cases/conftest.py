"""The peer that cases steer."""

import pytest

from conformance.core.bench import Bench
from conformance.protocols.adi.gui import Gui


@pytest.fixture
def gui(bench: Bench) -> Gui:
    return Gui(bench)
