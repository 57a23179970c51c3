"""What reaches a device when the profile allows or declares little."""

import pytest
from serial_cases import run, writing

from conformance.core.controls import Hazard
from conformance.core.faults import wrapping
from conformance.core.profile import Profile
from conformance.core.verdicts import Verdict
from conformance.protocols.adi import requirements as adi_needs
from conformance.protocols.adi.board import Board
from conformance.protocols.adi.cases import test_messages
from conformance.protocols.adi.gui import Gui
from conformance.protocols.jk.bms import Bms
from conformance.protocols.jk.registers import BY_ID, PASSWORD
from conformance.runner.selftest import selftest_profile

CODE_AT = 8


@pytest.fixture
def allow(monkeypatch):
    return lambda *hazards: monkeypatch.setattr(Profile, "allows", lambda _, it: it in hazards)


def heard_in_a_whole_run(name, device, monkeypatch):
    heard, own = [], device.hear
    monkeypatch.setattr(device, "hear", lambda it, piece: (heard.append(piece), own(it, piece)))
    (reference,) = selftest_profile(name, "^reference$").variants
    assert reference.passed, reference.message
    return [each.data for each in heard]


@pytest.mark.parametrize(
    ("name", "device", "start", "harmless"),
    [("jk-bms", Bms, b"NW\0\x13\0", {1, 3, 6}), ("adi-bms", Board, b"BMS", {1, 2, 0x0B})],
)
def test_without_consent_it_only_reads(name, device, start, harmless, allow, monkeypatch):
    allow()
    heard = heard_in_a_whole_run(name, device, monkeypatch)
    whole = [each for each in heard if each.startswith(start) and len(each) > 12]
    assert {each[CODE_AT] for each in whole} <= harmless
    assert len(whole) > 5
    assert not [each for each in heard if each[:2] == b"NW" and each[8:9] == b"\x02"]


def test_write_settings_alone_switches_and_restarts_nothing(allow, monkeypatch):
    allow(Hazard.WRITE_SETTINGS)
    heard = heard_in_a_whole_run("jk-bms", Bms, monkeypatch)
    written = {each[11] for each in heard if len(each) > 20 and each[CODE_AT] == 2}
    assert 0x93 in written
    assert not written & {0xA9, 0xAB, 0xAC, 0xAF, 0xB3, 0xB8, 0xBB, 0xBC, 0xBD}


def test_a_mosfet_that_someone_switches_off_stays_off(allow, tmp_path):
    switch = BY_ID[0xAC]

    def switched_off_meanwhile(bms):
        wrapping("write", lambda own, *it: (own(*it), bms.pack.stored.update({switch: b"\0"})))(bms)
        wrapping("may_write", lambda own, at, data: tried.append(at) or own(at, data))(bms)

    allow(Hazard.WRITE_SETTINGS)
    tried = []
    _, executor, _ = run("jk-bms", None, *writing(BY_ID[0x93]), tmp_path, switched_off_meanwhile)
    assert set(tried) == {BY_ID[0x93]}
    assert "NOT RESTORED" in executor.alarms[0]


@pytest.mark.parametrize(("id", "verdict"), [(PASSWORD.id, Verdict.NOT_RUN), (0xB1, Verdict.PASS)])
def test_an_undeclared_password_is_used_but_never_changed(id, verdict, tmp_path):
    record, _, bms = run("jk-bms", None, *writing(BY_ID[id]), tmp_path, password=None)
    assert record.outcomes[0].verdict is verdict
    assert bms.pack.stored == bms.pack.factory


@pytest.mark.parametrize("side", ["undervoltage", "overvoltage"])
def test_no_threshold_is_sent_that_was_not_declared(side, tmp_path):
    def case(bench):
        return test_messages.test_read(bench, Gui(bench))

    record, _, board = run("adi-bms", None, adi_needs.BLOCKS, case, tmp_path, **{side: None})
    assert record.outcomes[0].verdict is Verdict.NOT_RUN
    assert f"declare.{side}" in record.outcomes[0].message
    assert board.setup is None
