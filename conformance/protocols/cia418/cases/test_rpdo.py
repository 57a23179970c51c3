"""The PDOs that it receives."""

from conformance.core.cases import for_each, verifies
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import requirements as need
from conformance.protocols.cia418.cases.steps import writes
from conformance.protocols.cia418.entries import Pdo
from conformance.protocols.cia418.master import Master
from conformance.protocols.cia418.pdo_tester import PdoTester
from conformance.protocols.cia418.wire import Emergency, State

_DEADLINE = 0.5


async def _listening(master: Master, pdo: Pdo) -> PdoTester:
    tester = await PdoTester.of(master, pdo)
    await tester.run()
    return tester


async def _expect_update(tester: PdoTester, padding: bytes = b"", every_byte: bool = False) -> None:
    values = await tester.new_values(every_byte=every_byte)
    await tester.feed(tester.pdo.pack(values) + padding)
    await tester.expect_values(values, f"right after {tester.pdo}")


async def _working(master: Master, pdo: Pdo) -> PdoTester:
    """That nothing changes proves something only of a PDO that can change something."""
    tester = await _listening(master, pdo)
    with master.bench.preparing():
        await _expect_update(tester)
    return tester


async def _feed_too_short(tester: PdoTester) -> None:
    held, values = await tester.held_values(), await tester.new_values()
    # Many devices hold the error until a whole PDO comes.
    tester.bench.on_exit(lambda: tester.feed(tester.pdo.pack(held)))
    await tester.feed(tester.pdo.pack(values)[:-1])


@verifies(need.RPDO_UPDATES)
@writes
@for_each("pdo", o.RPDOS)
async def test_updates(master: Master, pdo: Pdo) -> None:
    """{pdo} updates the mapped objects at once."""
    tester = await _listening(master, pdo)
    await _expect_update(tester, every_byte=True)
    await _expect_update(tester)


@verifies(need.RPDO_DISABLED)
@writes
@for_each("pdo", o.RPDOS)
async def test_disabled(master: Master, pdo: Pdo) -> None:
    """{pdo} is ignored while disabled."""
    tester = await _working(master, pdo)
    await tester.disable()
    held = await tester.held_values()
    await tester.feed(pdo.pack(await tester.new_values()))
    await tester.expect_values(held, f"still, as {pdo} is disabled")


@verifies(need.RPDO_STATE)
@writes
@for_each("state", (State.PRE_OPERATIONAL, State.STOPPED))
@for_each("pdo", o.RPDOS)
async def test_state(master: Master, pdo: Pdo, state: State) -> None:
    """{pdo} is ignored while {state}."""
    tester = await _working(master, pdo)
    await master.enter(state)
    await master.enter(State.PRE_OPERATIONAL)
    # Read only now, as a device may fall back to safe values when it stops operating.
    held, values = await tester.held_values(), await tester.new_values()
    await master.enter(state)
    await tester.feed(pdo.pack(values))
    await master.enter(State.PRE_OPERATIONAL)
    await tester.expect_values(held, f"still, as {pdo} came while {state}")


@verifies(need.RPDO_SHORT)
@writes
@for_each("pdo", o.RPDOS)
async def test_too_short(master: Master, pdo: Pdo) -> None:
    """{pdo} is ignored when it lacks a byte."""
    tester = await _working(master, pdo)
    if await master.get(o.CHARGER_STATUS) == 0 and pdo is o.RPDO1:
        # A device that takes a missing byte for 0 would otherwise change nothing.
        with master.bench.preparing():
            await _expect_update(tester)
    held = await tester.held_values()
    await _feed_too_short(tester)
    await tester.expect_values(held, f"still, as {pdo} was too short")


@verifies(need.RPDO_SHORT_EMCY)
@writes
async def test_too_short_is_announced(master: Master) -> None:
    announced = await master.emergencies(Emergency.PDO_TOO_SHORT)
    tester = await _working(master, o.RPDO1)
    since = master.just_now
    await _feed_too_short(tester)
    await master.bench.expect("EMCY 8210h", announced, within=1, since=since)


@verifies(need.RPDO_LONG)
@writes
@for_each("pdo", o.RPDOS)
async def test_too_long(master: Master, pdo: Pdo) -> None:
    """The leading bytes of {pdo} apply when it is padded to 8."""
    await _expect_update(await _working(master, pdo), b"\xaa" * (8 - pdo.length))


@verifies(need.RPDO_DEADLINE)
@writes
async def test_overdue_is_announced(master: Master) -> None:
    overdue = await master.emergencies(Emergency.PDO_OVERDUE)
    await master.get(o.RPDO1.timer)
    tester = await _working(master, o.RPDO1)
    await tester.put(o.RPDO1.timer, round(_DEADLINE * 1000))
    since, data = master.just_now, o.RPDO1.pack(await tester.held_values())
    master.bench.on_exit(lambda: tester.feed(data))
    await tester.feed(data)
    await master.bench.expect("EMCY 8250h", overdue, within=_DEADLINE + 1, since=since)
