"""What `check` makes of captures: who is blamed, what stays undecided, and the story."""

from random import Random

import gbt_logs as log
import pytest
from gbt_logs import approach, charging, demand, ending, every, greeting, judge, later, without

from conformance.core.profile_loader import load_profile

WHOLE = log.whole_charge()
START = greeting() + approach()
BEM_CCS, CEM_BCL = "081E56F4#F0F0F1FC", "081FF456#FCF0C4FC"


def declaring(edition):
    return load_profile("gbt27930-bms", {"readings": {"edition": edition}})


def charger_dies(reports_after=1.05, report=BEM_CCS):
    """The last CCS is at 7.98 s, and the BMS's last transfer is over by then."""
    moment = 7.98 + reports_after
    running = without(without(demand(5, moment), "1CE", 8), "1812")
    return START + running + every(0.05, 5.03, 8, log.CCS) + every(0.25, moment, moment + 3, report)


def test_a_sound_charge(tmp_path):
    found = judge(tmp_path, WHOLE)
    assert not found.failed | found.having("warning") | found.having("inconclusive")
    assert {"bms.BCL.starts", "charger.CRO.stops", "bms.BSM.continues"} <= found.having("pass")
    assert found.record.summary == [
        "Charge 1, 0.0 s to 14.0 s, edition 2015. Stages: handshake, configuration, charging, end.",
        "  Battery: LFP, 152.0 Ah, 364.8 V.",
        "  The BMS stopped at 12.0 s: target SOC reached.",
        "  The capture shows no deviation in order or time-outs.",
    ]


ALARM = "181356F4#105A02500340D0"
BLAME = {
    "bms.BHM.stops": WHOLE + every(0.25, 2.02, 5, log.BHM),
    "charger.CML.stops": WHOLE + every(0.25, 3.9, 6, log.CML),
    "bms.BCL.starts": WHOLE + every(0.05, 4.2, 5, log.BCL),
    "bms.BSM.starts": without(WHOLE, "1813"),
    "bms.BSM.continues": without(WHOLE, "1813", 8),
    "bms.BCL.stops": WHOLE + every(0.05, 12, 13.5, log.BCL),
    "charger.CCS.continues": charger_dies(),
    "charger.obeys.BSM.overtemperature": START + charging(bsm=ALARM) + ending(),
    "charger.CML.length": greeting() + approach(cml=log.CML[:-4]) + charging() + ending(),
    "charger.CCS.length": START + charging(ccs=log.CCS[:-2]) + ending(),
    "bms.announces-v1.1": greeting() + approach(brm="000100" + log.BRM[6:82]) + charging(),
    "bms.BRM.length": greeting() + approach(brm=log.BRM[:82]) + charging() + ending(),
}


@pytest.mark.parametrize("requirement", BLAME)
def test_a_fault_is_charged_to_its_own_requirement_alone(tmp_path, requirement):
    assert judge(tmp_path, BLAME[requirement]).failed == {requirement}


@pytest.mark.parametrize(
    ("seconds", "verdict"), [(0.9, "fail"), (1.01, "pass"), (1.19, "pass"), (1.3, "fail")]
)
def test_the_moment_of_a_timeout(tmp_path, seconds, verdict):
    assert judge(tmp_path, charger_dies(seconds)).verdicts["bms.timeout.next-CCS"] == verdict


def test_the_wrong_bit_fails_the_timeout_that_was_due(tmp_path):
    found = judge(tmp_path, charger_dies(report="081E56F4#F0F0F4FC"))
    assert "bms.timeout.next-CCS" in found.failed
    assert "bms.BEM.starts" not in found.failed


def test_a_timeout_that_is_never_reported(tmp_path):
    found = judge(tmp_path, without(WHOLE, "1810", 7, 9))
    assert found.failed == {"charger.timeout.next-BCL", "bms.BCL.continues"}
    assert "First deviation: BCL ceased for 2.05 s (bms, 7.0 s)." in found.story


def test_a_timeout_out_of_the_blue_is_the_reporters_fault(tmp_path):
    found = judge(tmp_path, START + charging(until=9) + every(0.25, 9, 11, CEM_BCL))
    assert found.failed == {"charger.timeout.next-BCL"}
    assert "First deviation: CEM reported SPN 3925" in found.story


def test_a_reconnection_is_the_same_charge(tmp_path):
    again = approach(at=12.1) + charging(15.1, 20) + ending(20)
    found = judge(tmp_path, charger_dies() + again)
    assert found.failed == {"charger.CCS.continues"}
    assert found.verdicts["bms.BEM.stops"] == "pass"
    assert "Charge 2" not in found.story
    assert "began again with CRM at 12.1 s, and charged from 15.1 s" in found.story
    assert "First deviation: the charger fell silent at 8.0 s." in found.story


@pytest.mark.parametrize("trace", [WHOLE, sorted(charger_dies() + approach(at=12.1))])
def test_no_cut_of_a_capture_adds_a_failure(tmp_path, trace):
    real = judge(tmp_path, trace).failed
    telling = [n for n, (at, _) in enumerate(trace) if 1.9 < at < 5.1 or 11.95 < at < 12.3]
    for cut in telling[::6]:
        assert judge(tmp_path, trace[cut:]).failed <= real, trace[cut]
        assert judge(tmp_path, trace[:cut]).failed <= real, trace[cut]


def test_a_start_in_mid_charge_passes_no_start_condition(tmp_path):
    found = judge(tmp_path, [each for each in WHOLE if each[0] > 7])
    assert {"bms.BCL.starts", "charger.CCS.starts"} <= found.having("inconclusive")
    assert "Its beginning is not in the capture." in found.story


@pytest.mark.parametrize("share", [0.05, 0.2, 0.5])
@pytest.mark.parametrize("seed", range(3))
def test_lost_frames_fail_nobody(tmp_path, share, seed):
    random = Random(seed)
    long_one = sorted(START + charging(until=40) + ending(40))
    found = judge(tmp_path, [each for each in long_one if random.random() > share])
    assert not found.failed
    assert "The logger lost frames" in found.story


BRISK = sorted(
    [
        *greeting(),
        (2, log.crm("00")),
        *every(1, 2.02, 2.1, *log.transfer("02", log.BRM)),
        (2.1, log.crm("AA")),
        *every(1, 2.12, 2.2, *log.transfer("06", log.BCP)),
        *[(2.15, log.CML), (2.17, "100956F4#AA"), (2.2, "100AF456#AA")],
        *charging(2.22, 4),
        *[(4, "101AF456#0400F0F0"), (4.005, "101956F4#400000F0")],
        *[(4.009, log.BSD), (4.02, log.CSD)],
    ]
)
"""Each side reacts at once, so that most messages come only once."""


def test_no_single_lost_frame_fails_anybody(tmp_path):
    for index, (at, frame) in enumerate(BRISK):
        if 2 <= at < 2.3 or at >= 4:
            assert not judge(tmp_path, BRISK[:index] + BRISK[index + 1 :]).failed, frame


@pytest.mark.parametrize(("charges", "verdict"), [(1, "inconclusive"), (3, "fail")])
def test_a_step_that_every_charge_lacks_is_no_lost_frame(tmp_path, charges, verdict):
    trace = [e for n in range(charges) for e in later(without(BRISK, "100AF456"), 60 * n)]
    assert judge(tmp_path, trace).verdicts["bms.BCL.starts"] == verdict


def test_a_charger_that_still_says_00h_has_not_said_aah(tmp_path):
    trace = [*without(WHOLE, "100AF456#AA"), (5.2, "100AF456#00")]
    assert "bms.BCL.starts" in judge(tmp_path, trace).failed


@pytest.mark.parametrize(("moments", "verdict"), [([6], "inconclusive"), ([6, 9], "fail")])
def test_a_missing_acknowledgement_fails_once_it_recurs(tmp_path, moments, verdict):
    trace = WHOLE
    for at in moments:
        trace = without(without(trace, "1CECF456#13", at, at + 0.2), "1CE", at + 0.2, at + 1.5)
    assert judge(tmp_path, trace).verdicts["charger.transport.acknowledgement"] == verdict


def test_a_first_transfer_that_had_to_wait_begins_no_interval(tmp_path):
    cells = every(1, 4.9, 4.91, *log.transfer("15", "8B01" * 8))
    trace = without(START + charging(5, 5.6), "1CE", 4.99) + cells[:-1] + [(5.11, cells[-1][1])]
    for at in (5.12, 5.26, 5.51):
        trace += every(1, at, at + 0.1, *log.transfer("11", log.BCS))
    assert judge(tmp_path, trace).verdicts["bms.BCS.period"] == "pass"


def test_a_field_of_a_long_message_is_shown_without_the_rest(tmp_path):
    brm = log.BRM[:48] + "00" * 17 + log.BRM[82:]
    words = judge(tmp_path, greeting() + approach(brm=brm)).messages["bms.BRM.vin.given"]
    assert "Expected: vin to be given, or else all ones and not zeros\n" in words
    assert f"Observed: {'00 ' * 17}in bytes 25 to 41 of BRM (" in words


def test_a_hole_in_the_recording_is_no_timeout(tmp_path):
    found = judge(tmp_path, [each for each in WHOLE if not 7.2 < each[0] < 9.2])
    assert not found.failed
    assert found.verdicts["charger.timeout.next-BCL"] == "inconclusive"


@pytest.mark.parametrize("source", ["F4#", "56#"])
def test_one_side_alone(tmp_path, source):
    found = judge(tmp_path, [each for each in WHOLE if source in each[1]])
    assert not found.failed
    assert not [each for each in found.having("pass") if ".timeout." in each]
    assert "is heard" in found.story


@pytest.mark.parametrize("clock", [int, lambda time: 0], ids=["1-s", "constant"])
def test_a_poor_clock_decides_no_timeout(tmp_path, clock):
    assert not judge(tmp_path, WHOLE, clock).failed
    found = judge(tmp_path, charger_dies(0.9), clock)
    assert found.verdicts["bms.timeout.next-CCS"] == "inconclusive"


def test_frames_that_the_logger_had_buffered_are_no_intervals(tmp_path):
    assert not judge(tmp_path, WHOLE + [(0, log.CHM)] * 12).failed


@pytest.mark.parametrize("repeats", [(), (2.25, 2.5), (2.35, 2.6)], ids=["none", "beat", "anew"])
def test_an_early_change_to_aa_is_no_interval(tmp_path, repeats):
    hasty = [(2, log.crm("00")), *((at, log.crm("AA")) for at in (2.1, *repeats))]
    charges = [e for n in range(6) for e in later(greeting() + hasty, 60 * n)]
    verdict = judge(tmp_path, charges).verdicts["charger.CRM.period"]
    assert verdict == ("pass" if repeats else "not_run")


def test_a_cell_that_is_left_out_is_no_voltage(tmp_path):
    found = judge(tmp_path, [*WHOLE, (6.045, "1C1556F4#8B01FFFF")])
    assert found.verdicts["bms.BMV.voltage.range"] == "pass"


def old_charge():
    old = approach(at=0, brm="000100" + log.BRM[6:82], cml=log.CML[:-4])
    return old + charging(3, 9, ccs=log.CCS[:-2], bsm=log.BSM[:-2] + "10")


def test_the_2011_forms_pass_in_a_charge_of_2011(tmp_path):
    found = judge(tmp_path, old_charge())
    assert not found.failed
    assert {"bms.BRM.length", "charger.CML.length", "charger.CCS.length"} <= found.having("pass")
    assert "edition 2011" in found.story


def test_the_2011_forms_are_undecided_without_the_handshake(tmp_path):
    rest = [each for each in old_charge() if each[0] > 4]
    found = judge(tmp_path, rest)
    assert {"charger.CCS.length", "bms.BSM.fill"} <= found.having("inconclusive")
    assert judge(tmp_path, rest, profile=declaring("2011")).verdicts["charger.CCS.length"] == "pass"
    assert "charger.CCS.length" in judge(tmp_path, rest, profile=declaring("2015")).failed


def test_each_charge_has_its_own_edition(tmp_path):
    other_charger = [(at, e.replace("01000000FFFFFF", "05FFFFFFFFFFFF")) for at, e in old_charge()]
    found = judge(tmp_path, WHOLE + later(other_charger, 100) + later(WHOLE, 200))
    assert not found.failed
    assert [
        each.split("edition ")[1][:4] for each in found.record.summary if "edition 2" in each
    ] == [
        "2015",
        "2011",
        "2015",
    ]


def test_the_flags_of_2023_need_the_profile(tmp_path):
    trace = [(at, frame.replace("010000F0", "010000C0")) for at, frame in WHOLE]
    verdicts = [
        judge(tmp_path, trace, profile=profile).verdicts["bms.BST.fill"]
        for profile in (None, declaring("2015"), declaring("2023"))
    ]
    assert verdicts == ["inconclusive", "fail", "pass"]


def test_the_story_of_many_charges_stays_short_and_keeps_the_trouble(tmp_path):
    short = START + charging(until=5.6) + ending(5.6)
    trace = [e for n in range(40) for e in later(charger_dies() if n == 30 else short, n * 60)]
    found = judge(tmp_path, trace)
    assert len(found.record.summary) < 20
    assert "Charge 31, 1800.0 s" in found.story
    assert found.record.summary[-1] == "Of 40 charges, 36 more: 36 ended normally."
