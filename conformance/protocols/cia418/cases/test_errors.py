"""The heartbeat consumer, the reaction to severe errors, and EMCY."""

import asyncio

from conformance.core.cases import for_each, needs, observes, verifies
from conformance.core.clock import spawn
from conformance.core.controls import Control
from conformance.core.errors import NotApplicable
from conformance.core.trace import Event
from conformance.protocols.cia418 import controls, wire
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import requirements as need
from conformance.protocols.cia418.cases.steps import writes
from conformance.protocols.cia418.entries import Entry
from conformance.protocols.cia418.master import Master
from conformance.protocols.cia418.sdo_client import Aborted
from conformance.protocols.cia418.wire import Abort, Address, Emergency, State

_CONSUMER_TIME = 0.8
_BEAT = 0.1
_SECOND_WATCH = Entry(Address(o.CONSUMER.index, 2), "Watched node 2", o.U32, "rw", optional=True)
_AFTER_ERROR = {0: State.PRE_OPERATIONAL, 1: State.OPERATIONAL, 2: State.STOPPED}


class _Charger:
    """A node whose heartbeat the battery is told to watch."""

    def __init__(self, master: Master, node: int) -> None:
        self._master = master
        self.node = node
        self.entry_value = node << 16 | round(_CONSUMER_TIME * 1000)
        self.last_beat = 0.0
        self._task: asyncio.Task[None] | None = None

    @classmethod
    async def watched(cls, master: Master) -> "_Charger":
        await master.get(o.CONSUMER[1])
        charger = cls(master, await master.spare_node())
        await master.watch_state()
        master.bench.on_exit(charger.fall_silent)
        # Some devices take a new entry only over an idle one.
        await master.put(o.CONSUMER[1], 0)
        await master.put(o.CONSUMER[1], charger.entry_value)
        # Many devices hold the error until the heartbeat is back.
        master.bench.on_exit(charger.beat)
        return charger

    async def beat(self) -> None:
        async def repeat() -> None:
            while True:
                self.last_beat = self._master.bench.now
                beat = wire.frame(wire.HEARTBEAT + self.node, bytes([State.OPERATIONAL]))
                self._master.link.send(beat)
                await asyncio.sleep(_BEAT)

        self._master.bench.step(f"Send the heartbeat of node {self.node}")
        self._task = self._task or spawn(repeat())
        await asyncio.sleep(2.5 * _BEAT)

    async def fall_silent(self) -> None:
        if self._task:
            self._master.bench.step("Stop that heartbeat")
            self._task.cancel()
            self._task = None


async def _set_error_behaviour(master: Master, behaviour: int) -> None:
    held = await master.find(o.ERROR_BEHAVIOUR[1])
    if (held or 0) == behaviour:
        return
    await master.get(o.ERROR_BEHAVIOUR[1])
    await master.keep(o.ERROR_BEHAVIOUR[1])
    with master.bench.preparing():
        try:
            await master.write(o.ERROR_BEHAVIOUR[1], behaviour)
        except Aborted as aborted:
            if not behaviour:
                raise
            raise NotApplicable(f"1029h refuses {behaviour}: {aborted.observed}") from None
    await master.confirm(o.ERROR_BEHAVIOUR[1], behaviour)


async def _lose_heartbeat(master: Master, behaviour: int) -> None:
    await _set_error_behaviour(master, behaviour)
    charger = await _Charger.watched(master)
    await charger.beat()
    await master.enter(State.OPERATIONAL)
    await charger.fall_silent()
    if _AFTER_ERROR[behaviour] is State.OPERATIONAL:
        await master.expect_to_stay(State.OPERATIONAL, 2 * _CONSUMER_TIME)
    else:
        await master.expect_state(_AFTER_ERROR[behaviour], _CONSUMER_TIME)


@verifies(need.CONSUMER_PATIENT)
@writes
async def test_no_false_alarm(master: Master) -> None:
    """A heartbeat is missed neither before the first one nor while they come."""
    await _set_error_behaviour(master, 0)
    await master.enter(State.OPERATIONAL)
    since = master.just_now
    charger = await _Charger.watched(master)
    await master.expect_to_stay(State.OPERATIONAL, 1.5 * _CONSUMER_TIME)
    await charger.beat()
    await master.expect_to_stay(State.OPERATIONAL, 1.5 * _CONSUMER_TIME)
    if await master.exists(o.EMCY_ID.address):
        alarm = await master.emergencies(Emergency.HEARTBEAT_LOST)
        await master.bench.expect_none("EMCY 8130h", alarm, during=0, since=since)


@verifies(need.CONSUMER_EMCY)
@writes
async def test_lost_heartbeat_is_announced_on_time(master: Master) -> None:
    bench, lost = master.bench, await master.emergencies(Emergency.HEARTBEAT_LOST)
    await _set_error_behaviour(master, 0)
    charger = await _Charger.watched(master)
    await charger.beat()
    await master.enter(State.OPERATIONAL)
    await charger.fall_silent()
    # No tolerance is laid down, and a device counts in ticks, so it may also be a little early.
    window = bench.tolerances.timeout(_CONSUMER_TIME)
    window = window._replace(low=min(window.low, bench.tolerances.period(_CONSUMER_TIME).low))
    emcy = await bench.expect("EMCY 8130h", lost, within=window.high + 1)
    bench.check_delay("the time to EMCY 8130h", emcy, charger.last_beat, window)


@verifies(need.CONSUMER_DUPLICATE)
@writes
async def test_watching_a_node_twice_is_refused(master: Master) -> None:
    if await master.get(o.CONSUMER.entry) < 2:
        raise NotApplicable("1016h has a single entry")
    charger = await _Charger.watched(master)
    await master.keep(_SECOND_WATCH)
    attempt = master.write(_SECOND_WATCH, charger.entry_value)
    await master.expect_abort("a second entry for one node", attempt, Abort.PARAMETERS_CONFLICT)


@verifies(need.ON_HEARTBEAT_LOSS)
async def test_lost_heartbeat_ends_operation(master: Master) -> None:
    if await master.exists(o.CONSUMER[1].address):
        await _lose_heartbeat(master, 0)
    else:
        master.bench.warn("1016h, to name a heartbeat to watch", "it has none, so none is missed")


@verifies(need.ON_HEARTBEAT_LOSS)
async def test_heartbeat_of_another_node_is_no_substitute(master: Master) -> None:
    await master.get(o.CONSUMER[1])
    await _set_error_behaviour(master, 0)
    charger = await _Charger.watched(master)
    bystander = _Charger(master, await master.spare_node(charger.node))
    master.bench.on_exit(bystander.fall_silent)
    await bystander.beat()
    await charger.beat()
    await master.enter(State.OPERATIONAL)
    await charger.fall_silent()
    await master.expect_state(State.PRE_OPERATIONAL, _CONSUMER_TIME)


@verifies(need.ERROR_BEHAVIOUR)
@writes
@for_each("behaviour", (1, 2))
async def test_error_behaviour(master: Master, behaviour: int) -> None:
    """With 1029h set to {behaviour}, a lost heartbeat has the effect chosen."""
    await master.get(o.ERROR_BEHAVIOUR[1])
    await master.get(o.CONSUMER[1])
    await _lose_heartbeat(master, behaviour)


@verifies(need.ERROR_BEHAVIOUR)
@writes
@for_each("behaviour", (1, 2))
async def test_error_behaviour_at_bus_off(master: Master, behaviour: int) -> None:
    """With 1029h set to {behaviour}, bus-off has the effect chosen."""
    await master.get(o.ERROR_BEHAVIOUR[1])
    await _suffer(master, controls.BUS_OFF, behaviour)


async def _suffer(master: Master, control: Control, behaviour: int) -> None:
    master.bench.require(control)
    await _set_error_behaviour(master, behaviour)
    await master.enter(State.OPERATIONAL)
    await master.provoke(control)
    if _AFTER_ERROR[behaviour] is State.OPERATIONAL:
        await master.expect_to_stay(State.OPERATIONAL, master.declared.detection_s)
    else:
        await master.expect_state(_AFTER_ERROR[behaviour], master.declared.detection_s)


@verifies(need.ON_BUS_OFF)
@needs(controls.BUS_OFF)
async def test_bus_off_ends_operation(master: Master) -> None:
    await _suffer(master, controls.BUS_OFF, 0)


@verifies(need.ON_PILOT_LOSS)
async def test_lost_pilot_signal_ends_operation(master: Master) -> None:
    await master.get(o.DEVICE_TYPE)
    if not master.declared.pilot_loss_is_severe:
        raise NotApplicable("declare.pilot_loss_is_severe is not set")
    await _suffer(master, controls.LOSE_PILOT, 0)


async def _await_healthy_sensor(master: Master) -> int:
    """A fault that is still there from before would not be a new one. Returns 1001h."""
    master.bench.require(controls.SENSOR_FAULT)
    raw = await master.wait_for(o.TEMPERATURE, lambda raw: raw != o.TEMPERATURE.invalid)
    register = await master.wait_for(o.ERROR_REGISTER, lambda bits: not bits)
    with master.bench.preparing():
        healthy = raw != o.TEMPERATURE.invalid and not register & wire.PROFILE_BIT
        observed = f"6010h is {o.TEMPERATURE.show(raw)} and 1001h is {register:02X}h"
        master.bench.check(healthy, "no sensor fault to begin with", observed)
    return register


async def _sensor_emcy(master: Master) -> Event:
    announced = await master.emergencies(Emergency.TEMPERATURE_SENSOR_FAULT)
    await _await_healthy_sensor(master)
    since = await master.provoke(controls.SENSOR_FAULT)
    within = master.declared.detection_s
    return await master.bench.expect("EMCY 5010h", announced, within=within, since=since)


@verifies(need.SENSOR_EMCY)
async def test_sensor_fault_is_announced(master: Master) -> None:
    await _sensor_emcy(master)


@observes(need.EMCY_FORMAT, need.EMCY_REGISTER)
async def test_emcy_is_well_formed(master: Master) -> None:
    any_emcy = await master.emergencies()
    since = master.just_now
    if master.bench.has(controls.SENSOR_FAULT) or not await master.exists(o.CONSUMER[1].address):
        await _await_healthy_sensor(master)
        await master.provoke(controls.SENSOR_FAULT)
    else:
        charger = await _Charger.watched(master)
        await charger.beat()
        await charger.fall_silent()
    with master.bench.preparing():
        await master.bench.expect(
            "the EMCY of an error",
            lambda event: any_emcy(event) and any(event.data[:2]),
            within=master.declared.detection_s + _CONSUMER_TIME,
            since=since,
        )


@verifies(need.EMCY_ONCE)
async def test_lasting_error_is_announced_once(master: Master) -> None:
    announced = await master.emergencies(Emergency.TEMPERATURE_SENSOR_FAULT)
    with master.bench.preparing():
        first = await _sensor_emcy(master)
    since = first.time + 1e-6
    await master.bench.expect_none("second EMCY 5010h", announced, during=2.5, since=since)


@verifies(need.EMCY_GONE)
async def test_end_of_an_error_is_announced(master: Master) -> None:
    gone = await master.emergencies(Emergency.ERROR_GONE)
    with master.bench.preparing():
        await _sensor_emcy(master)
    since = master.just_now
    await master.clear_faults()
    await master.bench.expect("EMCY 0000h", gone, within=master.declared.detection_s, since=since)


@verifies(need.STOPPED_EMCY)
async def test_no_emcy_while_stopped(master: Master) -> None:
    any_emcy = await master.emergencies()
    with master.bench.preparing():
        await _sensor_emcy(master)
    await master.clear_faults()
    await _await_healthy_sensor(master)
    await master.enter(State.STOPPED)
    since = await master.provoke(controls.SENSOR_FAULT)
    during = master.declared.detection_s
    await master.bench.expect_none("EMCY while stopped", any_emcy, during=during, since=since)
    with master.bench.preparing():
        await master.next_heartbeat()


@verifies(need.SENSOR_REGISTER)
@needs(controls.SENSOR_FAULT)
async def test_sensor_fault_sets_the_error_register(master: Master) -> None:
    before = await _await_healthy_sensor(master)
    await master.provoke(controls.SENSOR_FAULT)
    after = await master.wait_for(o.ERROR_REGISTER, lambda bits: bool(bits & wire.PROFILE_BIT))
    expected, observed = "bit 5 of 1001h set", f"1001h went from {before:02X}h to {after:02X}h"
    other_reading = after & ~before & (wire.MAKER_BIT | wire.TEMPERATURE_BIT)
    master.bench.check(bool(after & wire.PROFILE_BIT or other_reading), expected, observed)
    if not after & wire.PROFILE_BIT:
        master.bench.warn(expected, observed)


@verifies(need.SENSOR_INVALID)
@needs(controls.SENSOR_FAULT)
async def test_sensor_fault_marks_the_temperature_invalid(master: Master) -> None:
    invalid = o.TEMPERATURE.invalid
    await _await_healthy_sensor(master)
    await master.provoke(controls.SENSOR_FAULT)
    raw = await master.wait_for(o.TEMPERATURE, lambda raw: raw == invalid)
    master.bench.check(raw == invalid, "6010h to be 8000h", f"it is {o.TEMPERATURE.show(raw)}")
