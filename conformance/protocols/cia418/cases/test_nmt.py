"""NMT: every transition, the resets, and what the stopped state forbids."""

import pytest

from conformance.core.cases import for_each, needs, verifies
from conformance.core.controls import POWER_CYCLE
from conformance.core.errors import NotRun, Violation
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import requirements as need
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.cases.steps import restarts, writes
from conformance.protocols.cia418.master import Master
from conformance.protocols.cia418.pdo_tester import PdoTester, other_value
from conformance.protocols.cia418.sdo_client import Aborted
from conformance.protocols.cia418.wire import Command, Request, State

_TRANSITIONS = [(cmd, state) for cmd, to in wire.LEADS_TO.items() for state in State if state != to]
_UNKNOWN_COMMANDS = (0x00, 0x03, 0x7F, 0x83)
_UNUSUAL_PERIOD_MS = 113


@verifies(need.OBEYS)
@pytest.mark.parametrize(("command", "state"), _TRANSITIONS, ids=str)
async def test_transition(master: Master, command: Command, state: State) -> None:
    """It obeys NMT {command} while {state}."""
    await master.enter(state)
    master.command(command)
    await master.expect_state(wire.LEADS_TO[command])


async def _require_bus_to_itself(master: Master) -> None:
    if others := await master.neighbours():
        raise NotRun(f"it would also command node {min(others)}: take other nodes off the bus")


@verifies(need.BROADCAST)
async def test_command_to_all_nodes_is_obeyed(master: Master) -> None:
    await _require_bus_to_itself(master)
    await master.enter(State.PRE_OPERATIONAL)
    for command in (Command.START, Command.STOP, Command.PRE_OPERATIONAL):
        master.command(command, wire.ALL_NODES)
        await master.expect_state(wire.LEADS_TO[command])


@verifies(need.BROADCAST)
@restarts
async def test_reset_of_all_nodes_is_obeyed(master: Master) -> None:
    await _require_bus_to_itself(master)
    for command in wire.RESETS:
        await master.watch_state()
        since = master.just_now
        master.command(command, wire.ALL_NODES)
        await master.expect_no_further_boot_up(await master.expect_boot_up(since))


@verifies(need.NMT_OWN_ONLY)
async def test_command_to_another_node_is_ignored(master: Master) -> None:
    other = await master.spare_node()
    await master.enter(State.PRE_OPERATIONAL)
    for command in (Command.START, Command.STOP):
        master.command(command, other)
        await master.expect_to_stay(State.PRE_OPERATIONAL)
    await master.enter(State.OPERATIONAL)
    master.command(Command.PRE_OPERATIONAL, other)
    await master.expect_to_stay(State.OPERATIONAL)


@verifies(need.NMT_OWN_ONLY)
@restarts
async def test_reset_of_another_node_is_ignored(master: Master) -> None:
    other = await master.spare_node()
    # No reset leads to this state, so one shows even where its boot-up is slow.
    await master.enter(State.STOPPED)
    for command in wire.RESETS:
        master.command(command, other)
        await master.expect_to_stay(State.STOPPED)


@verifies(need.NMT_UNKNOWN)
async def test_unknown_command_is_ignored(master: Master) -> None:
    for state in (State.PRE_OPERATIONAL, State.OPERATIONAL):
        await master.enter(state)
        for command in _UNKNOWN_COMMANDS:
            master.command(command)
            await master.expect_to_stay(state)


@verifies(need.STOPPED_SDO)
async def test_no_sdo_while_stopped(master: Master) -> None:
    await master.enter(State.STOPPED)
    master.bench.step("Read 1000h")
    if reply := await master.sdo.reply_to(wire.initiate(Request.READ, o.DEVICE_TYPE.address)):
        raise Violation("no reply while stopped", repr(reply), reply)
    await master.enter(State.PRE_OPERATIONAL)
    await master.get(o.DEVICE_TYPE)


@verifies(need.STOPPED_SDO)
@writes
async def test_no_write_while_stopped(master: Master) -> None:
    entry = o.HEARTBEAT_TIME
    await master.keep(entry)
    await master.enter(State.STOPPED)
    request = wire.expedited(Request.WRITE, entry.address, entry.kind.pack(_UNUSUAL_PERIOD_MS))
    master.bench.step(f"Write {_UNUSUAL_PERIOD_MS} to {entry.address}")
    if reply := await master.sdo.reply_to(request):
        raise Violation("no reply while stopped", repr(reply), reply)
    await master.enter(State.PRE_OPERATIONAL)
    found = await master.get(entry)
    master.bench.check(found != _UNUSUAL_PERIOD_MS, "the write to be ignored", "it took effect")


async def _expect_fresh_start(master: Master, since: float, *, once: bool = True) -> None:
    boot_up = await master.expect_boot_up(since)
    state = State.OPERATIONAL if master.declared.starts_itself else State.PRE_OPERATIONAL
    if once:
        await master.expect_no_further_boot_up(boot_up)
    master.bench.step("Expect it to answer SDO again")
    await master.read(o.DEVICE_TYPE)
    found = await master.watch_state()
    if master.declared.starts_itself:
        await master.expect_state(state, master.declared.boot_s)
        return
    hint = "; if it is meant to, set declare.starts_itself" * (found is State.OPERATIONAL)
    master.bench.check(found is state, f"{state} after the boot-up", f"it is {found}{hint}")


@verifies(need.OBEYS)
@restarts
@for_each("state", State)
@for_each("command", wire.RESETS)
async def test_reset(master: Master, command: Command, state: State) -> None:
    """It obeys NMT {command} while {state}."""
    await master.enter(state)
    since = master.just_now
    master.command(command)
    await _expect_fresh_start(master, since)


@verifies(need.BOOT_UP)
@needs(POWER_CYCLE)
async def test_boots_at_power_on(master: Master) -> None:
    await master.enter(State.OPERATIONAL)
    # A supply that bounces may boot it more than once.
    await _expect_fresh_start(master, await master.provoke(POWER_CYCLE), once=False)


@verifies(need.RELOADS)
@restarts
@writes
@for_each("command", wire.RESETS)
async def test_power_on_values(master: Master, command: Command) -> None:
    """NMT {command} undoes what was written."""
    tester = await PdoTester.of(master, o.TPDO1)
    await tester.keep()
    await master.keep(o.HEARTBEAT_TIME)
    await master.keep(o.CHARGER_STATUS)
    await master.reset(command)
    entries = [o.HEARTBEAT_TIME, o.TPDO1.cob_id]
    power_on = {}
    for entry in entries + [o.CHARGER_STATUS] * (command is Command.RESET_NODE):
        power_on[entry] = await master.get(entry)
        try:
            await master.write(entry, other_value(entry, power_on[entry]))
        except Aborted:
            del power_on[entry]
    with master.bench.preparing():
        master.bench.check(bool(power_on), "an entry that takes a write", "none does")
    await master.reset(command)
    for entry, wanted in power_on.items():
        found = await master.get(entry)
        expected, observed = (
            f"{entry.address} back at {entry.show(wanted)}",
            f"it is {entry.show(found)}",
        )
        if found == other_value(entry, wanted) and await _saves_by_itself(master):
            master.bench.warn(expected, f"{observed}; 1010h says that it stores values unasked")
        else:
            master.bench.check(found == wanted, expected, observed)


async def _saves_by_itself(master: Master) -> bool:
    with master.bench.preparing():
        found = await master.look_up(o.SAVE_ALL)
    return bool(found and wire.number(found.data) & wire.SAVES_BY_ITSELF)


@verifies(need.KEEPS_APPLICATION)
@restarts
@writes
async def test_reset_communication_keeps_application_values(master: Master) -> None:
    entry = o.CHARGER_STATUS
    await master.put(entry, 1)
    await master.reset(Command.RESET_COMMUNICATION)
    found = await master.get(entry)
    master.bench.check(found == 1, f"{entry.address} to stay 1", f"it is {found}")
