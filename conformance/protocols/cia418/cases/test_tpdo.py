"""The PDOs that it transmits, and the rules for configuring one."""

import asyncio
from functools import partial
from itertools import pairwise

import pytest

from conformance.core.cases import for_each, verifies
from conformance.core.errors import Inconclusive, NotApplicable, Violation
from conformance.core.ledger import Ledger
from conformance.core.rules import RuleContext
from conformance.core.timing import Window, duration
from conformance.core.trace import Event
from conformance.protocols.cia418 import controls, wire
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import requirements as need
from conformance.protocols.cia418.cases.agreement import (
    NOISE,
    expect_agreement,
    expect_fresh,
    expect_length,
)
from conformance.protocols.cia418.cases.steps import judge_repeats, time_repeats, writes
from conformance.protocols.cia418.entries import Entry, Pdo
from conformance.protocols.cia418.master import Master
from conformance.protocols.cia418.pdo_tester import PdoTester
from conformance.protocols.cia418.wire import Abort, State

_DEFAULT_PERIOD = o.EVENT_TIMER_MS / 1000
_INHIBIT_TIME = 0.4
_ATTEMPTS = 3
_STIMULI = {
    o.TEMPERATURE: controls.SET_TEMPERATURE,
    o.BATTERY_STATUS: controls.BLOCK_CHARGING,
    o.VOLTAGE: controls.CHANGE_VOLTAGE,
    o.REQUESTED_CURRENT: controls.CHANGE_REQUEST,
    o.BATTERY_SOC: controls.SET_SOC,
}
_TARGETS = {o.TEMPERATURE: ("celsius", (45, 10)), o.BATTERY_SOC: ("percent", (35, 80))}
_CHANGEABLE = [(pdo, entry) for pdo in o.TPDOS for entry in pdo.content]


@verifies(need.TPDO_ENABLE)
@writes
@for_each("pdo", o.TPDOS)
async def test_enable(master: Master, pdo: Pdo) -> None:
    """{pdo} is silent until enabled, and again once disabled."""
    tester = await PdoTester.of(master, pdo)
    if not tester.enabled:
        await master.enter(State.OPERATIONAL)
        await tester.expect_silence("before it is enabled")
        await master.enter(State.PRE_OPERATIONAL)
        await tester.write_cob_id(tester.cob_id & ~wire.DISABLED)
    await tester.run()
    await tester.sample()
    if await tester.try_to_disable():
        await tester.expect_silence("once it is disabled")
        await master.expect_to_stay(State.OPERATIONAL)
    else:
        master.bench.warn(f"{pdo} to take disabling", "it refuses, which 7.2 allows")


@verifies(need.TPDO_STATE)
@for_each("state", (State.PRE_OPERATIONAL, State.STOPPED))
@for_each("pdo", o.TPDOS)
async def test_state(master: Master, pdo: Pdo, state: State) -> None:
    """{pdo} is silent while {state}."""
    tester = await PdoTester.of(master, pdo)
    await tester.run_cyclic()
    await master.enter(state)
    await tester.expect_silence(f"while {state}")
    await master.enter(State.OPERATIONAL)
    await tester.sample()


@verifies(need.TPDO_CONTENT)
@for_each("pdo", o.TPDOS)
async def test_content(master: Master, pdo: Pdo) -> None:
    """{pdo} holds what SDO reads from the mapped objects."""
    tester = await PdoTester.of(master, pdo)
    await tester.run_cyclic()
    await expect_agreement(tester)


async def _change(master: Master, entry: Entry) -> None:
    """Moves the entry by more than its noise could."""
    is_flag = entry is o.BATTERY_STATUS
    old = await master.wait_for(entry, lambda raw: raw > 0 if is_flag else raw != entry.invalid)
    if old == entry.invalid:
        raise NotApplicable(f"{entry.address} is marked invalid")
    arguments, margin = {}, 2.0 * NOISE.get(entry, 0)
    if entry in _TARGETS:
        name, targets = _TARGETS[entry]
        arguments[name] = max(targets, key=lambda each: abs(each - old * entry.scale))
        margin = abs(arguments[name] / entry.scale - old) / 2
    await master.provoke(_STIMULI[entry], **arguments)
    if abs(await master.wait_for(entry, lambda raw: abs(raw - old) > margin) - old) <= margin:
        raise Inconclusive(f"the control {_STIMULI[entry]} did not change {entry.address}")
    await asyncio.sleep(master.declared.reaction_s)


@verifies(need.TPDO_FRESH)
@for_each("trigger", ("timer", "request"))
@pytest.mark.parametrize(("pdo", "entry"), _CHANGEABLE, ids=str)
async def test_fresh(master: Master, pdo: Pdo, entry: Entry, trigger: str) -> None:
    """{pdo} shows a change of {entry.name} when sent by {trigger}."""
    tester = await PdoTester.of(master, pdo)
    if trigger == "request":
        _require_remote_requests(tester)
    master.bench.require(_STIMULI[entry])
    await tester.run_cyclic()
    with master.bench.preparing():
        await expect_agreement(tester)
    if trigger == "request" and pdo.timer in tester.has:
        await tester.put(pdo.timer, 0)
    await _change(master, entry)
    get = tester.sample if trigger == "timer" else partial(_answer_to_request, tester)
    await expect_fresh(tester, get)


@verifies(need.TPDO_PERIOD)
@for_each("pdo", o.TPDOS)
async def test_period(master: Master, pdo: Pdo) -> None:
    """{pdo} repeats every 200 ms."""
    bench, tester = master.bench, await PdoTester.of(master, pdo)
    if pdo.timer not in tester.has and pdo is not o.TPDO1:
        raise NotApplicable(f"{pdo} has no event timer")
    await tester.run()
    cadence = await time_repeats(bench, pdo.name, _DEFAULT_PERIOD, tester.next)
    if pdo.timer in tester.has:
        judge_repeats(bench, cadence)
        return
    aside = RuleContext(bench.evidence, Ledger())
    cadence.judge(need.TPDO_PERIOD[pdo], aside)
    if miss := aside.ledger.tallies[need.TPDO_PERIOD[pdo]].breach:
        bench.warn(miss.expected, f"{miss.observed}; it has no timer entry", miss.event)


@verifies(need.TPDO_TIMER)
@writes
@for_each("milliseconds", (100, 400, 0))
@for_each("pdo", o.TPDOS)
async def test_new_timer(master: Master, pdo: Pdo, milliseconds: int) -> None:
    """{pdo} follows an event timer of {milliseconds} ms."""
    bench, tester = master.bench, await PdoTester.of(master, pdo)
    await master.get(pdo.timer)
    await tester.run_cyclic()
    await tester.put(pdo.timer, milliseconds)
    if period := milliseconds / 1000:
        cadence = await time_repeats(bench, pdo.name, period, lambda: tester.next(period))
        judge_repeats(bench, cadence)
        return
    await asyncio.sleep(_DEFAULT_PERIOD + master.declared.reaction_s)
    since = master.just_now
    await master.expect_to_stay(State.OPERATIONAL, 4 * _DEFAULT_PERIOD)
    sent = [each for each in bench.watch.since(since) if tester.is_sent(each)]
    for earlier, later in pairwise(sent):
        observed = f"{later!r} again after {duration(later.time - earlier.time)}"
        bench.check(later.data != earlier.data, f"no {pdo} without new content", observed, later)
    if len(sent) > 2:
        bench.warn(f"{pdo} to stop", "it goes on, each time with new content", sent[-1])


@verifies(need.TPDO_INHIBIT)
@writes
@for_each("pdo", o.TPDOS)
async def test_inhibit_time(master: Master, pdo: Pdo) -> None:
    """{pdo} keeps an inhibit time that is longer than its event timer."""
    bench, tester = master.bench, await PdoTester.of(master, pdo)
    await master.get(pdo.communication[3])
    if pdo.timer not in tester.has and pdo is not o.TPDO1:
        raise NotApplicable(f"{pdo} has no event timer to hold back")
    await tester.run_cyclic()
    await tester.disable()
    await tester.put(pdo.communication[3], round(_INHIBIT_TIME * 10_000))
    await tester.enable()
    await master.enter(State.PRE_OPERATIONAL)
    await master.enter(State.OPERATIONAL)
    allowed = Window(bench.tolerances.period(_INHIBIT_TIME).low, 5 * _INHIBIT_TIME)
    cadence = await time_repeats(
        bench, pdo.name, _INHIBIT_TIME, lambda: tester.next(_INHIBIT_TIME), allowed, strict=True
    )
    judge_repeats(bench, cadence)


def _require_remote_requests(tester: PdoTester) -> None:
    if tester.cob_id & wire.NO_REMOTE_REQUESTS:
        raise NotApplicable(f"bit 30 of its COB-ID says that {tester.pdo} takes no requests")


async def _answer_to_request(tester: PdoTester, within: float = 1.0) -> Event:
    answer = await tester.request(within)
    if answer is None:
        expected = f"{tester.pdo} within {duration(within)} of a remote frame, as bit 30 is clear"
        raise Violation(expected, "no answer")
    return answer


@verifies(need.TPDO_REMOTE)
@for_each("pdo", o.TPDOS)
async def test_remote_request(master: Master, pdo: Pdo) -> None:
    """{pdo} answers a remote request."""
    bench, tester = master.bench, await PdoTester.of(master, pdo)
    _require_remote_requests(tester)
    await tester.run()
    if pdo.timer in tester.has:
        await tester.put(pdo.timer, 0)
    await asyncio.sleep(_DEFAULT_PERIOD + master.declared.reaction_s)
    if not await bench.first(tester.is_sent, within=3 * _DEFAULT_PERIOD):
        for _ in range(_ATTEMPTS):
            expect_length(pdo, await _answer_to_request(tester))
        return
    # It keeps repeating, so only a quick answer can be told from the next repeat.
    with bench.preparing():
        first, second = await tester.next(), await tester.next()
    within, failures = (second.time - first.time) / 2, []
    for _ in range(2 * _ATTEMPTS):
        with bench.preparing():
            await tester.next()
        failures.append(await tester.request(within) is None)
    if any(failures) and not all(failures):
        raise Inconclusive(f"answers cannot be told from the repeats of {pdo}")
    bench.check(not all(failures), f"{pdo} within {duration(within)} of a request", "no answer")


async def _spare_identifier(master: Master) -> int:
    return 0x480 + await master.spare_node()


@verifies(need.PDO_MOVES)
@writes
async def test_disabled_pdo_takes_another_can_id(master: Master) -> None:
    identifier, tester = await _spare_identifier(master), await PdoTester.of(master, o.TPDO1)
    await tester.run_cyclic()
    await tester.disable()
    await master.enter(State.PRE_OPERATIONAL)
    old = master.frames(tester.identifier)
    await tester.write_cob_id(tester.cob_id & ~wire.CAN_ID | identifier)
    await tester.write_cob_id(tester.cob_id & ~wire.DISABLED)
    since = master.just_now
    await master.enter(State.OPERATIONAL)
    if o.TPDO1.timer in tester.has:
        cadence = await time_repeats(master.bench, "TPDO1", _DEFAULT_PERIOD, tester.next)
        judge_repeats(master.bench, cadence)
    else:
        await tester.next()
    await master.bench.expect_none("TPDO1 on its old CAN-ID", old, during=0, since=since)


@verifies(need.PDO_LOCKED)
@writes
@for_each("parameter", ("can-id", "inhibit-time"))
async def test_enabled_pdo_is_locked(master: Master, parameter: str) -> None:
    """An enabled PDO refuses a new {parameter}."""
    identifier, tester = await _spare_identifier(master), await PdoTester.of(master, o.TPDO1)
    entry = o.TPDO1.cob_id if parameter == "can-id" else o.TPDO1.communication[3]
    held = await master.get(entry)
    await tester.keep()
    await tester.enable()
    value = tester.cob_id & ~wire.CAN_ID | identifier if entry.per_node else held ^ 8
    codes = (Abort.INVALID_VALUE, *wire.MEANS_READ_ONLY)
    await master.expect_abort(f"a new {parameter}", master.write(entry, value), *codes)


@verifies(need.PDO_BARRED)
@writes
async def test_can_id_of_another_service_is_refused(master: Master) -> None:
    barred = wire.HEARTBEAT + await master.spare_node()
    tester = await PdoTester.of(master, o.TPDO1)
    await master.enter(State.PRE_OPERATIONAL)
    await tester.disable()

    async def move() -> Event:
        await tester.write_cob_id(tester.cob_id & ~wire.CAN_ID | barred)
        return await tester.write_cob_id(tester.cob_id & ~wire.DISABLED)

    await master.expect_abort(f"CAN-ID {barred:03X}h", move(), Abort.INVALID_VALUE)
