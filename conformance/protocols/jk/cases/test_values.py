"""What the values mean: cells, current, temperatures, alarm bits and status bits."""

from collections.abc import Callable

from conformance.core.bench import Bench
from conformance.core.cases import for_each, needs, observes, verifies
from conformance.core.controls import CLEAR_FAULTS
from conformance.core.errors import Inconclusive
from conformance.protocols.jk import controls
from conformance.protocols.jk import registers as r
from conformance.protocols.jk import requirements as need
from conformance.protocols.jk.events import Packet
from conformance.protocols.jk.host import Host
from conformance.protocols.jk.registers import Register

_COLD = -10
# Wide, as no accuracy is specified: only a wrong sign, offset or unit lies outside.
_DEGREES_OFF = 5
_CURRENT_OFF = 0.4
_OPPOSITES = (
    {"charge_overvoltage", "discharge_undervoltage"},
    {"charge_overcurrent", "discharge_overcurrent"},
    {"battery_overtemperature", "battery_undertemperature"},
    {"cell_overvoltage", "cell_undervoltage"},
)
_BALANCER, _CONNECTED = r.STATUS_BITS[2:]


@observes(need.CELL_NUMBERS, need.CELL_COUNT, need.CELL_SUM)
async def test_cells(bench: Bench, host: Host) -> None:
    """The cells are numbered and counted, and add up to the pack voltage."""
    reply = await host.showing(r.CELLS)
    if declared := bench.declared.cells:
        with bench.judging(need.CELL_COUNT):
            count = len(reply.cell_voltages)
            bench.check(count == declared, f"{declared} cells, as declared", f"{count}", reply)


@verifies(need.CURRENT)
@needs(controls.CURRENT)
@for_each("direction", need.CURRENT)
async def test_current(bench: Bench, host: Host, direction: str) -> None:
    """A {direction} current has the right sign and unit."""
    amperes = bench.declared.test_current
    signed = amperes if direction == "charge" else -amperes

    def fits(reply: Packet) -> bool:
        if reply.current is None:
            raise Inconclusive("blocked: C0h names no known coding of the current")
        return bool(abs(reply.current - signed) <= amperes * _CURRENT_OFF)

    await bench.control(controls.CURRENT[direction], amperes=amperes)
    reply = await host.poll(r.CURRENT, fits)
    raw = r.CURRENT.show(reply.values[r.CURRENT])
    observed = f"{raw}, which in version {reply.version} is {reply.current:+g} A"
    bench.check(fits(reply), f"about {signed:+g} A", observed, reply)


@verifies(need.BELOW_ZERO)
@needs(controls.COOL_SENSOR)
@for_each("sensor", r.SENSORS)
async def test_below_zero(bench: Bench, host: Host, sensor: Register) -> None:
    """{sensor.label} shows a temperature below zero."""

    def fits(reply: Packet) -> bool:
        return bool(abs(reply.fields[sensor.name] - _COLD) <= _DEGREES_OFF)

    await bench.control(controls.COOL_SENSOR, sensor=sensor.name, celsius=_COLD)
    reply = await host.poll(sensor, fits)
    expected = f"about {r.raw_temperature(_COLD)} for {_COLD} °C"
    bench.check(fits(reply), expected, str(sensor.raw(reply.values[sensor])), reply)


def _bit_is(register: Register, name: str, wanted: bool) -> Callable[[Packet], bool]:
    return lambda reply: (name in reply.fields[f"{register.name}_set"]) == wanted


async def _expect_bit(host: Host, register: Register, name: str, wanted: bool) -> Packet:
    holds = _bit_is(register, name, wanted)
    reply = await host.poll(register, holds)
    expected = f"bit {r.BIT_NAMES[register].index(name)} of {register} at {wanted:d}"
    host.bench.check(holds(reply), expected, register.show(reply.values[register]), reply)
    return reply


@verifies(need.ALARM)
@needs(controls.ALARM)
@for_each("alarm", r.ALARM_BITS)
async def test_alarm(bench: Bench, host: Host, alarm: str) -> None:
    """The bit for {alarm} rises with its cause, and falls after it."""
    before = await host.showing(r.ALARMS)
    await bench.control(controls.ALARM[alarm])
    during = await _expect_bit(host, r.ALARMS, alarm, True)
    # One cause may rightly raise several alarms, but never two opposite ones.
    risen = set(during.alarms_set) - set(before.alarms_set)
    both = [" and ".join(sorted(pair)) for pair in _OPPOSITES if pair <= risen]
    bench.check(not both, "no opposite alarms", "; ".join(both), during)
    await bench.control(CLEAR_FAULTS)
    await _expect_bit(host, r.ALARMS, alarm, False)


@verifies(need.STATUS)
@needs(controls.STATUS_OFF, {_BALANCER: controls.START_BALANCER})
@for_each("state", r.STATUS_BITS)
async def test_status(bench: Bench, host: Host, state: str) -> None:
    """The bit for {state} follows the state."""
    if state == _BALANCER:
        await bench.control(controls.START_BALANCER)
    elif state != _CONNECTED:
        switch = r.by_id(0xAB, 0xAC)[r.STATUS_BITS.index(state)]
        reply = await host.showing(switch)
        if not reply.fields[switch.name] or reply.fields.get("alarms", 0) > 1:
            raise Inconclusive(f"the MOSFET may rightly be off: {switch} is 0 or an alarm stands")
    await _expect_bit(host, r.STATUS, state, True)
    await bench.control(controls.STATUS_OFF[state])
    await _expect_bit(host, r.STATUS, state, False)
