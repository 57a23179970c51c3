"""The handheld's part in a swap, as far as the batteries see it."""

import re

from conformance.core.bench import Bench
from conformance.core.cases import needs, observes, verifies
from conformance.core.errors import Inconclusive
from conformance.core.gatt import DEFAULT_MTU
from conformance.core.requirements import Requirement
from conformance.protocols.swap.pack import CHARGE_MODE, DRIVE_MODE
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_ble import controls
from conformance.protocols.swap_ble import requirements as r
from conformance.protocols.swap_ble.battery_tester import (
    BYSTANDER_ADDRESS,
    RETURNED_ADDRESS,
    BatteryTester,
    Swap,
    Visit,
)
from conformance.protocols.swap_ble.rules import unreadable

pytestmark = needs(*controls.HANDHELD_CONTROLS)

_TEMPTATION = 5.0
_OF_AN_ISSUE = (r.PROGRAMS_VIN, r.SETS_DRIVE_MODE, r.PROGRAMS_UFD, r.UFD_ALPHANUMERIC)


@observes(
    list(r.READS.values()),
    r.READS_FIRST,
    r.SETS_CHARGE_MODE,
    _OF_AN_ISSUE,
    r.WRITTEN_LENGTH,
    r.WRITES_ONLY_ASSOCIATION,
)
async def test_swap(bench: Bench, batteries: BatteryTester) -> None:
    """It takes each battery back, and issues each charged one to the same vehicle."""
    swap = await batteries.swap()
    for visit in swap.returned:
        _judge_return(bench, visit)
    for visit in swap.issued:
        _judge_issue(bench, visit, swap.vin)


@observes(r.UFD_UNIQUE, r.PROGRAMS_VIN)
async def test_next_vehicle(bench: Bench, batteries: BatteryTester) -> None:
    """The next swap gets its own VIN and its own UFD."""
    first, second = await batteries.swap(0), await batteries.swap(1)
    used = {write.fields.get("ufd") for visit in first.issued for write in visit.writes[-1:]}
    for visit in second.issued:
        _judge_issue(bench, visit, second.vin)
        for write in visit.writes[-1:]:
            if used and c.ASSOCIATION.is_readable(write.data):
                holds, observed = write.ufd not in used, f"{write.ufd!a} again"
                bench.ledger.judge(r.UFD_UNIQUE, holds, "a new UFD", observed, write)


@verifies(r.SCANNED_ONLY)
async def test_other_battery_is_left_alone(bench: Bench, batteries: BatteryTester) -> None:
    """A battery that was not scanned is left alone."""
    vin, scanned_address = bench.declared.test_vins[0], RETURNED_ADDRESS.format(1)
    await bench.control(controls.NEW_SWAP)
    bystander = await batteries.offer_discharged(1, vin, BYSTANDER_ADDRESS)
    label = {"address": scanned_address, "bin": bench.declared.test_bins[0]}
    await bench.control(controls.RETURN_BATTERY, **label)
    await batteries.watch(bystander, _TEMPTATION)
    scanned = await batteries.offer_discharged(0, vin)
    for write in bystander.writes[:1]:
        bench.check(False, f"no write but to {scanned_address}", f"one to {write.address}", write)
    # The app may still be looking for it, or may have given up.
    await batteries.watch(scanned, _TEMPTATION)
    if not scanned.writes:
        await batteries.scan(scanned, controls.RETURN_BATTERY)
    if not scanned.writes:
        raise Inconclusive("blocked: it did not take back the scanned battery either")


@verifies(r.AT_DEFAULT_MTU)
async def test_swap_at_the_default_mtu(bench: Bench, batteries: BatteryTester) -> None:
    """It swaps batteries that keep the default MTU."""
    await _expect_plain_swap(bench, batteries)
    batteries.max_mtu = DEFAULT_MTU
    _check_outcome(bench, await batteries.swap())


@verifies(r.WITHOUT_ERROR_CODES)
async def test_swap_without_error_codes(bench: Bench, batteries: BatteryTester) -> None:
    """It swaps batteries that offer no error codes."""
    await _expect_plain_swap(bench, batteries)
    batteries.rows.remove(c.ERRORS)
    _check_outcome(bench, await batteries.swap())


async def _expect_plain_swap(bench: Bench, batteries: BatteryTester) -> None:
    """Shows that what follows is down to the one thing that changes."""
    with bench.preparing():
        _check_outcome(bench, await batteries.swap())


def _check_outcome(bench: Bench, swap: Swap) -> None:
    for visit in swap.returned:
        unread = [row.name for row in r.READS if not visit.read_of(row)]
        observed = f"no whole read of {' or '.join(unread)}"
        bench.check(
            not unread, f"energy and VIN read at {visit.address}", observed, visit.last_event
        )
        done = visit.pack.lock_mode == CHARGE_MODE
        bench.check(done, f"{visit.address} in charge mode", _last_write(visit), visit.last_event)
    for visit in swap.issued:
        done = visit.pack.vin == swap.vin
        bench.check(done, f"{swap.vin} at {visit.address}", _last_write(visit), visit.last_event)


def _judge_return(bench: Bench, visit: Visit) -> None:
    reads = {row: visit.read_of(row) for row in r.READS}
    for row, read in reads.items():
        _judge(bench, r.READS[row], visit, read is not None, f"a read of {row}", "none")
    if visit.writes and all(reads.values()):
        before = visit.events[: visit.events.index(visit.writes[0])]
        late = [row.name for row, read in reads.items() if read not in before]
        observed = f"it wrote before it read {' and '.join(late)}"
        _judge(bench, r.READS_FIRST, visit, not late, "reads, and then the write", observed)
    if _is_understood(bench, visit, r.SETS_CHARGE_MODE):
        holds = visit.writes[-1].mode == CHARGE_MODE
        _judge(bench, r.SETS_CHARGE_MODE, visit, holds, "mode 00h", _last_write(visit))


def _judge_issue(bench: Bench, visit: Visit, vin: str) -> None:
    if not _is_understood(bench, visit, r.PROGRAMS_VIN):
        return
    write = visit.writes[-1]
    printable = bool(re.fullmatch(r"[!-~]{8}", write.ufd))
    for requirement, holds, expected in (
        (r.PROGRAMS_VIN, write.vin == vin, f"the VIN of the returned batteries, {vin}"),
        (r.SETS_DRIVE_MODE, write.mode == DRIVE_MODE, "mode 01h"),
        (r.PROGRAMS_UFD, printable, "a UFD of 8 printable ASCII characters"),
        (r.UFD_ALPHANUMERIC, printable and write.ufd.isalnum(), "only letters and digits"),
    ):
        _judge(bench, requirement, visit, holds, expected, _last_write(visit))


def _is_understood(bench: Bench, visit: Visit, requirement: Requirement) -> bool:
    if not visit.writes:
        _judge(bench, requirement, visit, False, "an association", "none")
        return False
    data = visit.writes[-1].data
    if not c.ASSOCIATION.is_readable(data):
        bench.ledger.undecided(requirement, unreadable(c.ASSOCIATION, data))
    return c.ASSOCIATION.is_readable(data)


def _judge(
    bench: Bench, requirement: Requirement, visit: Visit, holds: bool, expected: str, observed: str
) -> None:
    """Each requirement on its own, so that one swap decides them all."""
    bench.step(f"Check at {visit.address}: {expected}")
    event = visit.writes[-1] if visit.writes else visit.last_event
    assert event
    bench.ledger.judge(requirement, holds, expected, f"{observed} at {visit.address}", event)


def _last_write(visit: Visit) -> str:
    if not visit.writes:
        return "no association"
    write = visit.writes[-1]
    if not c.ASSOCIATION.is_readable(write.data):
        return f"an association of {len(write.data)} bytes"
    return ", ".join(f"{name} {text}" for name, text in write.shown_fields().items())
