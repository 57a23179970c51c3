"""The heartbeat that it produces."""

import asyncio

from conformance.core.cases import for_each, observes, verifies
from conformance.core.controls import Hazard
from conformance.core.errors import NotApplicable
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import requirements as need
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.cases.steps import judge_repeats, time_repeats, writes
from conformance.protocols.cia418.master import QUICK_HEARTBEAT_MS, Master
from conformance.protocols.cia418.sdo_client import Aborted
from conformance.protocols.cia418.wire import State

_SLOWEST_TIMED_MS = 5000


async def _running_period(master: Master) -> None:
    """The period found, or a quick one where that is of no use."""
    period = await master.get(o.HEARTBEAT_TIME)
    may_write = master.bench.profile.allows(Hazard.WRITE_SETTINGS)
    if not period or (period > _SLOWEST_TIMED_MS and may_write):
        await master.put(o.HEARTBEAT_TIME, period := QUICK_HEARTBEAT_MS)
    master.heartbeat_period = period / 1000


async def _change_period(master: Master, milliseconds: int) -> None:
    before = await master.get(o.HEARTBEAT_TIME)
    await master.keep(o.HEARTBEAT_TIME)
    try:
        await master.write(o.HEARTBEAT_TIME, milliseconds)
    except Aborted as aborted:
        if before and aborted.code in wire.MEANS_READ_ONLY:
            raise NotApplicable("its heartbeat has a fixed period") from None
        raise
    await master.confirm(o.HEARTBEAT_TIME, milliseconds)
    # A device may finish its old period first.
    master.heartbeat_period = max(before, milliseconds) / 1000


@observes(need.HEARTBEAT_FORMAT)
async def test_heartbeat_is_well_formed(master: Master) -> None:
    await _running_period(master)
    with master.bench.preparing():
        await master.next_heartbeat()


@verifies(need.HEARTBEAT_PERIOD)
async def test_period(master: Master) -> None:
    """The heartbeat has the period that 1017h gives."""
    await _running_period(master)
    period = master.heartbeat_period
    cadence = await time_repeats(master.bench, "the heartbeat", period, master.next_heartbeat)
    judge_repeats(master.bench, cadence)


@verifies(need.HEARTBEAT_PERIOD)
@for_each("state", (State.OPERATIONAL, State.STOPPED))
async def test_period_in_state(master: Master, state: State) -> None:
    """The heartbeat goes on while {state}."""
    await master.watch_state()
    master.command(wire.COMMAND_FOR[state])
    await asyncio.sleep(master.declared.reaction_s)
    beat = await master.next_heartbeat()
    if beat.data[:1] != bytes([state]):
        with master.bench.preparing():
            await master.expect_state(state)
    period = master.heartbeat_period
    cadence = await time_repeats(master.bench, "the heartbeat", period, master.next_heartbeat)
    judge_repeats(master.bench, cadence)


@verifies(need.HEARTBEAT_CHANGE)
@writes
@for_each("milliseconds", (120, 300))
async def test_new_period(master: Master, milliseconds: int) -> None:
    """A period of {milliseconds} ms applies without a reset."""
    await _change_period(master, milliseconds)
    period = milliseconds / 1000
    cadence = await time_repeats(master.bench, "the heartbeat", period, master.next_heartbeat)
    judge_repeats(master.bench, cadence)


@verifies(need.HEARTBEAT_OFF)
@writes
async def test_period_of_zero_stops_the_heartbeat(master: Master) -> None:
    await master.watch_state()
    await _change_period(master, 0)
    period = master.heartbeat_period
    await asyncio.sleep(period + master.declared.reaction_s)
    await master.bench.expect_none("heartbeat", master.is_heartbeat, during=max(2.5, 3 * period))
    await master.get(o.DEVICE_TYPE)
