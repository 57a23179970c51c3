"""A case that could not have seen its fault does not pass."""

import pytest
from serial_cases import run

from conformance.core.verdicts import Verdict
from conformance.protocols.adi import requirements as need
from conformance.protocols.adi.cases import test_codes, test_streams
from conformance.protocols.adi.gui import Gui


@pytest.mark.parametrize(
    ("fault", "verdict"), [(None, Verdict.PASS), ("groups-out-of-order", Verdict.NOT_RUN)]
)
def test_the_order_of_groups_in_a_balanced_pack(fault, verdict, tmp_path):
    def balanced(board):
        board.chain[1].cells = [33000 + cell for cell in range(18)]

    def case(bench):
        return test_streams.test_cell_groups(bench, Gui(bench))

    record, _, _ = run("adi-bms", fault, need.GROUP_ORDER, case, tmp_path, balanced)
    assert record.outcomes[0].verdict is verdict


@pytest.mark.parametrize(
    ("fault", "case", "verdict"),
    [
        ("write-goes-nowhere", test_codes.test_rejected_write, Verdict.INCONCLUSIVE),
        ("stays-connected", test_codes.test_rejected_disconnect, Verdict.NOT_APPLICABLE),
    ],
)
def test_a_rejected_command_that_never_has_an_effect(fault, case, verdict, tmp_path):
    record, _, _ = run(
        "adi-bms", fault, need.REJECTION_IS_FINAL, lambda bench: case(bench, Gui(bench)), tmp_path
    )
    assert record.outcomes[0].verdict is verdict
