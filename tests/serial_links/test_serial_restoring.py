"""What a case writes goes back, whatever its verdict; when it cannot, the run says so and ends."""

import pytest
from serial_cases import run, writing
from serial_frames import journal

from conformance.core.faults import setting, together, wrapping
from conformance.core.verdicts import Verdict
from conformance.protocols.adi import requirements as adi_needs
from conformance.protocols.adi.cases import test_codes, test_faults, test_streams
from conformance.protocols.adi.gui import Gui
from conformance.protocols.adi.messages import Configuration
from conformance.protocols.jk import requirements as jk_needs
from conformance.protocols.jk.cases import test_actions
from conformance.protocols.jk.faults import holding, reporting
from conformance.protocols.jk.host import Host
from conformance.protocols.jk.registers import BY_ID, FACTORY_RESET, PASSWORD


@pytest.mark.parametrize(
    ("fault", "id", "verdict"),
    [("8Eh-rounded", 0x8E, Verdict.FAIL), (None, 0xB2, Verdict.PASS), (None, 0xAB, Verdict.PASS)],
)
def test_a_jk_setting_goes_back(fault, id, verdict, tmp_path):
    record, _, bms = run("jk-bms", fault, *writing(BY_ID[id]), tmp_path)
    assert record.verdict is verdict
    assert bms.pack.stored == bms.pack.factory
    assert [each["restored"] for each in journal(tmp_path)] == [False, False, True, True]


def test_a_factory_reset_is_undone_password_included(tmp_path):
    own = {BY_ID[0x93]: b"\x0b\xb8", BY_ID[0xAB]: b"\0", PASSWORD: b"4711".ljust(10, b"\0")}
    record, _, bms = run(
        "jk-bms",
        None,
        jk_needs.ACTION[FACTORY_RESET],
        lambda bench: test_actions.test_factory_reset(bench, Host(bench)),
        tmp_path,
        lambda device: device.pack.stored.update(own),
        password="4711",
    )
    assert record.verdict is Verdict.PASS
    assert bms.pack.stored == bms.pack.factory | own


def test_a_value_that_might_not_go_back_is_not_touched(tmp_path):
    delay = BY_ID[0x98]
    habit = {delay: (300).to_bytes(2)}
    record, _, bms = run(
        "jk-bms", None, *writing(delay), tmp_path, lambda it: it.pack.stored.update(habit)
    )
    assert record.outcomes[0].verdict is Verdict.NOT_RUN
    assert bms.pack.stored == bms.pack.factory | habit


def test_a_capacity_whose_low_byte_is_hidden_is_not_touched(tmp_path):
    capacity, true_value = BY_ID[0xB9], (280).to_bytes(4)
    old_firmware = together(
        holding(capacity, true_value), reporting(capacity, lambda data: data[:-1] + b"\0")
    )
    record, _, bms = run("jk-bms", None, *writing(capacity), tmp_path, old_firmware)
    assert record.outcomes[0].verdict is Verdict.NOT_RUN
    assert bms.pack.stored[capacity] == true_value


def test_a_password_goes_back_although_b2h_hides_the_change(tmp_path):
    unmoved = reporting(PASSWORD, lambda _: b"Tr1ckle8\0\0")
    record, _, bms = run("jk-bms", None, *writing(PASSWORD), tmp_path, unmoved)
    assert record.verdict is not Verdict.PASS
    assert bms.pack.stored == bms.pack.factory


def test_the_journal_and_the_alarm_name_the_test_password(tmp_path):
    def dies_on_the_write(bms):
        def write(own, register, data):
            assert "may now be 'bmscheck'" in journal(tmp_path)[-1]["setting"]
            own(register, data)
            bms.deaf_until = float("inf")

        wrapping("write", write)(bms)

    _, executor, bms = run("jk-bms", None, *writing(PASSWORD), tmp_path, dies_on_the_write)
    assert bms.pack.stored[PASSWORD] == b"bmscheck\0\0"
    assert "may now be 'bmscheck', back to (secret)" in executor.alarms[0]


@pytest.mark.parametrize(
    "case",
    [
        lambda b: test_streams.test_gpio_groups(Gui(b)),
        lambda b: test_faults.test_group(b, Gui(b), "gpio"),
        lambda b: test_faults.test_threshold(b, Gui(b), "overvoltage"),
    ],
    ids=["no-groups", "one-group", "threshold"],
)
def test_a_board_is_left_as_declared(case, tmp_path):
    record, _, board = run("adi-bms", None, adi_needs.BLOCKS, case, tmp_path, overvoltage=3.65)
    assert record.verdict is Verdict.PASS
    assert board.configuration == Configuration(200, 25000, 36500, 0x1F)
    assert journal(tmp_path)[-1]["restored"]


def test_a_configuration_that_does_not_go_back_is_shouted(tmp_path):
    def dies_without_groups(board):
        def configure(own, command):
            own(command)
            if not board.configuration.groups:
                setting("deaf_until", float("inf"))(board)

        wrapping("configure", configure)(board)

    case = lambda bench: test_streams.test_gpio_groups(Gui(bench))  # noqa: E731
    _, executor, _ = run("adi-bms", None, adi_needs.BLOCKS, case, tmp_path, dies_without_groups)
    assert "back to 9 chips, 2.5 V to 4.2 V, every fault group on" in executor.alarms[0]


def test_a_chip_register_goes_back_after_a_failure(tmp_path):
    record, _, board = run(
        "adi-bms",
        "acts-despite-rejection",
        adi_needs.REJECTION_IS_FINAL,
        lambda bench: test_codes.test_rejected_write(bench, Gui(bench)),
        tmp_path,
    )
    assert record.verdict is Verdict.FAIL
    assert board.chain[1].registers == board.chain[2].registers
    assert [each["restored"] for each in journal(tmp_path)] == [False, True]


def test_a_failed_restore_is_shouted_and_ends_the_run(tmp_path):
    def one_write_only(bms):
        writes = iter([True])
        bms.may_write = lambda register, data: next(writes, False)

    record, executor, _ = run("jk-bms", None, *writing(BY_ID[0x93]), tmp_path, one_write_only)
    assert record.verdict is Verdict.ERROR
    assert "NOT RESTORED: set 93h (cell undervoltage limit) back to 2.7 V" in executor.alarms[0]
    assert executor.stopped
    assert not any(each["restored"] for each in journal(tmp_path))
