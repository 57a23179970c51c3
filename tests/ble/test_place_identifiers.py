"""The formats of 2.1.3 to 2.1.5."""

import pytest

from conformance.protocols.swap.place_identifiers import BCSID, CNID, CPID, SOID


@pytest.mark.parametrize(
    ("check", "right", "wrong"),
    [
        (
            SOID,
            ["SO91TN0100042", "SOINKABN99999"],
            ["SO91TN01000042", "so91TN0100042", "SO91330100042", "SO91TN010004A", "BCS91TN0100042"],
        ),
        (BCSID, ["BCS91TN0100042", "BCSINDLND00001"], ["BCS91TN010004", "BCS9ITN0100042"]),
        (CPID, ["CP001", "CP120"], ["CP0001", "CN001", "CP00N", "CP001\n", "CP00\u0661"]),
        (CNID, ["01", "60", "3C"], ["1", "001", "0x01", "0G"]),
    ],
    ids=["soid", "bcsid", "cpid", "cnid"],
)
def test_format(check, right, wrong):
    assert [each for each in right if not check.holds(each)] == []
    assert [each for each in [*wrong, check.counterexample, ""] if check.holds(each)] == []
