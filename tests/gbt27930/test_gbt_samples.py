"""Five real captures, and what is known to be in them."""

from functools import cache

from gbt_logs import Judged
from helpers import sample

from conformance.runner.check import check_capture


@cache
def judged(name):
    return Judged(check_capture(sample(f"gbt27930/{name}")))


def measured(found, name):
    (requirement,) = (each for each in found.record.requirements if each.id.endswith(f".{name}"))
    return requirement.measurements[0].value


def test_complete_charge():
    found = judged("complete-charge.log")
    assert found.record.frames == 1857
    assert found.failed == {
        *(f"charger.{each}.period" for each in ("CCS", "CST", "CSD")),
        "bms.BSM.fill",
        "bms.BST.fill",
    }
    # Its build number is 0.
    assert found.verdicts["bms.BRM.software_version.date"] == "warning"
    periods = [round(measured(found, f"{each}.period"), 1) for each in ("CCS", "CST", "CSD", "BCL")]
    assert periods == [68.9, 13.9, 332.8, 50.0]
    on_time = {"charger.CHM.period", *(f"bms.{e}.period" for e in ("BHM", "BRO", "BCS", "BSM"))}
    assert on_time <= found.having("pass")
    assert "edition 2015. Stages: handshake, configuration, charging, end." in found.story
    assert "LFP, 152.0 Ah, 364.8 V" in found.story
    assert "The charger stopped at 51.6 s: stopped by hand." in found.story


def test_failed_handshake():
    found = judged("failed-handshake.log")
    assert found.record.frames == 188
    early = {f"charger.{each}.starts" for each in ("CRM-AAh", "CML", "CTS")}
    assert found.failed == {"charger.transport.answer", *early}
    assert not [e for e in found.having("pass") if e.endswith(".period") or ".timeout." in e]
    assert "never granted a transfer (requests: 8 for BRM and 5 for BCP)" in found.story
    assert 0 < found.story.index("SPN 3902") < found.story.index("SPN 3903")


def test_ccs_timeout():
    found = judged("ccs-timeout-gbk.csv")
    assert found.record.frames == 1149
    assert found.failed == {"charger.CCS.continues", "bms.BRM.vin.given"}
    # One acknowledgement is missing, at 3.9 s.
    assert found.verdicts["charger.transport.acknowledgement"] == "inconclusive"
    assert found.verdicts["bms.timeout.next-CCS"] == "inconclusive"
    assert [round(measured(found, f"{each}.period")) for each in ("BCL", "CCS")] == [50, 51]
    assert [each.seen for each in found.record.readings if each.id == "ccs-length"] == [["8"]]
    assert "ternary, 18.0 Ah, 492.1 V" in found.story
    assert "CCS (SPN 3905) at 19.5 s" in found.story
    assert "the charger fell silent at 18.6 s" in found.story


def test_edition_2011():
    found = judged("edition-2011-zlg.txt")
    assert found.record.frames == 1837
    assert found.failed == {"bms.BCS.period"}
    assert round(measured(found, "BCS.period")) == 314
    assert {"bms.BRM.length", "charger.CML.length", "charger.CCS.length"} <= found.having("pass")
    for words in ("edition 2011", "ternary, 77.4 Ah, 316.8 V", "ends in mid-charge"):
        assert words in found.story


def test_reconnection():
    found = judged("reconnection-usbcan.csv")
    assert found.record.frames == 2904
    assert found.failed == {"charger.CML.period", "charger.CTS.period"}
    assert {"bms.BCL.length", "charger.CCS.fill"} <= found.having("inconclusive")
    for words in (
        "LFP, 456.0 Ah, 618.2 V",
        "CCS (SPN 3905) at 21.4 s",
        "BCL (SPN 3925) at 22.4 s",
        "began again with CRM at 24.",
        "charged from 34.2 s",
        "4 transfers of BCS did not go through, and the charger sent no CCS",
        "The logger lost frames",
    ):
        assert words in found.story
