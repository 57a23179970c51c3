"""The identifier of the handheld's outlet, which only its profile can give."""

from conformance.core.bench import Bench
from conformance.core.cases import verifies
from conformance.protocols.swap.place_identifiers import judge_declared
from conformance.protocols.swap_ble import requirements as r


@verifies(r.PLACES["soid"])
def test_soid(bench: Bench) -> None:
    """The declared SOID has the proposed format."""
    judge_declared(bench, "soid")
