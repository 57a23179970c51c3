"""Each response code, with one fault at a time, and the sound command that must work after it."""

from dataclasses import replace
from typing import cast

from hypothesis import strategies as st

from conformance.core.bench import Bench
from conformance.core.cases import for_each, hazard, needs, observes, verifies
from conformance.core.controls import POWER_CYCLE, Hazard
from conformance.core.errors import Inconclusive, NotApplicable, NotRun, Violation
from conformance.core.explore import explore
from conformance.core.trace import hex_bytes
from conformance.protocols.adi import chip, controls, frames
from conformance.protocols.adi import messages as m
from conformance.protocols.adi import requirements as need
from conformance.protocols.adi.cases.configuring import keep_configuration
from conformance.protocols.adi.cases.provocations import PROVOCATIONS, Provocation
from conformance.protocols.adi.cases.registers import Thresholds
from conformance.protocols.adi.events import Told
from conformance.protocols.adi.gui import DISCONNECT, INTERVAL, Answer, Gui
from conformance.protocols.adi.messages import Mode, Opcode, Status
from conformance.protocols.adi.readings import BAD_START

# The first command after damage may be swallowed as the rest of it.
_TRIES = 3

# Each case configures the board.
pytestmark = hazard(Hazard.WRITE_SETTINGS)


def _check_code(gui: Gui, answer: Answer, status: Status, also: tuple[Status, ...] = ()) -> None:
    holds = answer.response.status in (status, *also)
    gui.bench.check(holds, m.code(status), repr(answer.event), answer.event)


async def _expect_recovery(gui: Gui) -> None:
    await gui.lull()
    for _ in range(_TRIES):
        gui.send(gui.reading())
        deadline = gui.bench.now + gui.timeout
        while gui.bench.now < deadline and (event := await gui.next_heard()):
            response = event.response if isinstance(event, Told) else None
            if response and response.accepted and response.opcode == Opcode.READ:
                return
    raise Violation(f"one of {_TRIES} sound reads accepted", gui.silence())


async def _begin_with_a_read(gui: Gui) -> None:
    await gui.begin()
    with gui.bench.preparing():
        await gui.read()


@observes({each: [need.CODE[each.status], need.RECOVERS] for each in PROVOCATIONS})
@for_each("provocation", PROVOCATIONS)
async def test_rejection(bench: Bench, gui: Gui, provocation: Provocation) -> None:
    """A command with this fault draws its code: {provocation}."""
    await _begin_with_a_read(gui)
    status, frame = provocation.status, provocation.build(gui)
    if configures := frame.body[0] == Opcode.CONFIGURE:
        await keep_configuration(gui)
    bench.step(f"Send {hex_bytes(bytes(frame)[:34])}")
    gui.send(frame)
    with bench.judging(need.CODE[status]):
        answer = await gui.next_answer()
        if answer is None and status is not Status.BAD_START:
            raise Violation(m.code(status), gui.silence())
        if answer:
            _check_code(gui, answer, status, provocation.also)
        if status is Status.BAD_START:
            seen, declared = "code-02" if answer else "silence", bench.readings.declared
            bench.ledger.readings_seen[BAD_START.id].add(seen)
            bench.check(declared.get(BAD_START.id, seen) == seen, "the declared reading", seen)
    # A board may drop its configuration along with a bad one.
    if configures:
        await gui.lull()
        with bench.judging(need.RECOVERS):
            await gui.configure()
    with bench.judging(need.RECOVERS):
        await _expect_recovery(gui)


@verifies(need.CODE[Status.BAD_PEC])
async def test_bad_pec_of_a_group(gui: Gui) -> None:
    """A write whose group has a wrong PEC draws 11h."""
    await gui.begin()
    thresholds = Thresholds(gui)
    await thresholds.keep()
    write = thresholds.writing(thresholds.original)
    damaged = replace(write, data=write.data[:-1] + bytes([write.data[-1] ^ 2]))
    _check_code(gui, await gui.ask(damaged), Status.BAD_PEC)


@verifies(need.REJECTION_IS_FINAL)
async def test_rejected_disconnect(bench: Bench, gui: Gui) -> None:
    """A disconnect with a wrong checksum leaves it connected."""
    await _begin_with_a_read(gui)
    gui.send(replace(DISCONNECT.frame, checksum_error=1))
    await gui.next_heard()
    await gui.lull()
    with bench.preparing():
        event, response = await gui.ask(gui.reading())
    bench.check(response.status != Status.NOT_CONNECTED, "still connected", repr(event), event)
    with bench.preparing():
        gui.check_accepted(Answer(event, response))
        await gui.demand(DISCONNECT)
        if (await gui.ask(gui.reading())).response.status != Status.NOT_CONNECTED:
            raise NotApplicable("even a sound disconnect leaves it connected")


@verifies(need.REJECTION_IS_FINAL)
async def test_rejected_write(bench: Bench, gui: Gui) -> None:
    """A write with a wrong checksum does not reach the chip."""
    await gui.begin()
    thresholds = Thresholds(gui)
    await thresholds.keep()
    gui.send(replace(thresholds.writing(thresholds.changed).frame, checksum_error=1))
    await gui.next_heard()
    await gui.lull()
    with bench.preparing():
        read = await thresholds.read()
    bench.check(read == thresholds.original, hex_bytes(thresholds.original), hex_bytes(read))
    with bench.preparing():
        await gui.demand(thresholds.writing(thresholds.changed))
        if await thresholds.read() != thresholds.changed:
            raise Inconclusive("blocked: even a sound write does not reach the chip")


@observes(need.CODE[Status.NOT_CONNECTED], need.CODE[Status.NOT_CONFIGURED])
@needs(POWER_CYCLE)
async def test_first_commands(bench: Bench, gui: Gui) -> None:
    """After power-up it wants a connect, and then a configuration."""
    await bench.control(POWER_CYCLE)
    await gui.await_start()
    with bench.judging(need.CODE[Status.NOT_CONNECTED]):
        # A read is early in two ways, and a configuration in only one.
        early = (Status.NOT_CONFIGURED,)
        _check_code(gui, await gui.ask(gui.reading()), Status.NOT_CONNECTED, early)
        answer = await gui.ask(gui.configuration())
        if answer.response.status == Status.BAD_CHIP_TYPE and gui.try_other_type_order():
            answer = await gui.ask(gui.configuration())
        _check_code(gui, answer, Status.NOT_CONNECTED)
    with bench.preparing():
        await gui.connect()
    with bench.judging(need.CODE[Status.NOT_CONFIGURED]):
        for command in (gui.reading(), gui.command(Opcode.MEASURE)):
            _check_code(gui, await gui.ask(command), Status.NOT_CONFIGURED)


@verifies(need.CODE[Status.CHIPS_NOT_FOUND])
async def test_missing_chip(bench: Bench, gui: Gui) -> None:
    """A chain with one chip too many draws 0Dh, when configured or when read."""
    if len(gui.chips) == m.MOST_CHIPS:
        raise NotApplicable("its chain is the longest possible")
    await gui.begin()
    await keep_configuration(gui)
    types = [chip.TYPES[each] for each in bench.declared.chain]
    with bench.unjudged():
        answer = await gui.ask(gui.configuration([*types, types[-1]]))
        if answer.response.accepted:
            gui.send(gui.reading(chips=range(1, len(types) + 2)))
            answer = await gui.next_answer(lambda it: not it.accepted) or answer
        await gui.lull()
    _check_code(gui, answer, Status.CHIPS_NOT_FOUND)


@verifies(need.CODE[Status.SPI_FAILURE])
@needs(controls.SPI_FAILURE)
async def test_spi_failure(bench: Bench, gui: Gui) -> None:
    """A read draws 12h while the SPI link is broken."""
    await _begin_with_a_read(gui)
    await bench.control(controls.SPI_FAILURE)
    with bench.unjudged():
        _check_code(gui, await gui.ask(gui.reading()), Status.SPI_FAILURE)


@verifies(need.CODE[Status.BUSY])
async def test_busy(bench: Bench, gui: Gui) -> None:
    """A command on the heels of another draws 0Fh, or waits for its turn; it is never lost."""
    await _begin_with_a_read(gui)
    for mode in (Mode.ONCE, Mode.CONTINUOUS):
        first = replace(gui.reading(chips=gui.chips), mode=mode)
        gui.send(first, gui.configuration() if mode is Mode.CONTINUOUS else DISCONNECT)
        answer = await gui.expect(
            "a response to the second command",
            lambda it: it.opcode != Opcode.READ or not it.accepted,
            extra=frames.line_time(100) * len(gui.chips),
        )
        heard = [each for each in bench.watch.since(gui.sent) if isinstance(each, Told)]
        # Taken before the first was done, it did not wait for its turn.
        overtook = mode is Mode.ONCE and heard.index(cast(Told, answer.event)) < len(gui.chips)
        await gui.stop()
        await gui.lull(INTERVAL)
        if overtook or not answer.response.accepted:
            _check_code(gui, answer, Status.BUSY)
            return
        await gui.begin()
    raise NotRun("it took both commands, so it was never caught busy")


@verifies(need.IN_PIECES)
async def test_command_in_pieces(gui: Gui) -> None:
    """It takes a read that comes in three pieces."""
    await _begin_with_a_read(gui)
    gui.mark()
    await gui.link.trickle(bytes(gui.reading().frame), size=12, pause=0.01)
    gui.check_accepted(await gui.expect("a response"))


@verifies(need.RECOVERS)
def test_noise(bench: Bench, gui: Gui) -> None:
    """It takes a command again after any noise."""

    async def attempt(noise: bytes) -> None:
        with bench.unjudged():
            gui.send(noise)
            await _expect_recovery(gui)

    bench.run(_begin_with_a_read(gui))
    # After a whole SOF, a board may rightly wait for as many bytes as the noise declares.
    anything = st.binary(min_size=1, max_size=12).map(lambda data: data.replace(b"S", b"T"))
    parts = anything | st.sampled_from([b"B", b"BM", b"\xff" * 8])
    explore(bench, st.lists(parts, min_size=1, max_size=4).map(b"".join), attempt)
