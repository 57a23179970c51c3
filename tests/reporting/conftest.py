import pytest
from helpers import bmscheck

SELECTION = "case_1 or (period and (BCD or BCS)) or (withheld and CHM) or 3FFE"


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    """The folders of a good run, and of the same cases on a battery whose BCD is slow."""
    out = tmp_path_factory.mktemp("runs")
    for fault in ([], ["--fault", "BCD-slow"]):
        bmscheck("run", "swap-charging-battery", "-k", SELECTION, "--out", out, *fault)
    return out / "swap-charging-battery", out / "swap-charging-battery+BCD-slow"
