"""What a case writes goes back, whatever its verdict; when it cannot, the run says so and ends."""

from contextlib import closing

import pytest
from serial_frames import journal

from conformance.core.verdicts import Verdict
from conformance.protocols.adi import requirements as adi_needs
from conformance.protocols.adi.cases import test_codes
from conformance.protocols.adi.gui import Gui
from conformance.protocols.jk import requirements as jk_needs
from conformance.protocols.jk.cases import test_actions, test_writes
from conformance.protocols.jk.host import Host
from conformance.protocols.jk.registers import BY_ID, FACTORY_RESET, PASSWORD
from conformance.runner.executor import Executor
from conformance.runner.plans import Plan
from conformance.runner.reference import with_fault
from conformance.runner.rig import Rig


def run(name, fault, requirement, case, folder, plant=lambda device: None):
    """Returns the case's record, the executor, and the device."""
    (profile, planted), devices = with_fault(name, fault), []

    def change(device):
        devices.append(device)
        plant(device)
        return planted and planted.plant(device)

    plan = Plan("case", "", verifies=(requirement,))
    with closing(Rig(profile, plant=change, folder=folder)) as rig:
        executor = Executor(rig)
        bench = executor.new_bench(plan)
        return executor.run(plan, bench, lambda: case(bench)), executor, devices[0]


def writing(register):
    return jk_needs.WRITE[register], lambda b: test_writes.test_write(b, Host(b), register)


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
