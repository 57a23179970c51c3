"""The seven messages, one-shot, and the chips that they address."""

from contextlib import suppress
from dataclasses import replace

from conformance.core.bench import Bench
from conformance.core.cases import for_each, hazard, observes, verifies
from conformance.core.controls import Hazard
from conformance.core.errors import NotApplicable, NotRun, Violation
from conformance.core.trace import hex_bytes
from conformance.protocols.adi import messages as m
from conformance.protocols.adi import requirements as need
from conformance.protocols.adi.cases.registers import Thresholds
from conformance.protocols.adi.gui import CONNECT, DISCONNECT, INTERVAL, Gui
from conformance.protocols.adi.messages import Command, Opcode, Status
from conformance.protocols.adi.readings import CHIP_COUNT, to_try

_IDLE_WATCH = 1.0
_configures = hazard(Hazard.WRITE_SETTINGS)


@observes(need.FRAME)
async def test_frames(gui: Gui) -> None:
    """Its responses are well-formed packets."""
    configuration = []
    # Without one the read is refused, and that is a packet too.
    with suppress(NotRun):
        configuration.append(gui.configuration())
    for command in (CONNECT, *configuration, gui.reading(), DISCONNECT):
        gui.send(command)
        await gui.next_heard()
        await gui.lull()


@observes(need.ANSWERS[Opcode.CONNECT], need.LAYOUT[Opcode.CONNECT])
async def test_connect(bench: Bench, gui: Gui) -> None:
    """It accepts a connect."""
    with bench.judging(need.ANSWERS[Opcode.CONNECT]):
        await gui.connect()


@observes(need.ANSWERS[Opcode.DISCONNECT], need.LAYOUT[Opcode.DISCONNECT], need.DISCONNECTS)
@_configures
async def test_disconnect(bench: Bench, gui: Gui) -> None:
    """It accepts a disconnect, and nothing but a connect after it."""
    await gui.begin()
    with bench.judging(need.ANSWERS[Opcode.DISCONNECT]):
        await gui.demand(DISCONNECT)
    with bench.judging(need.DISCONNECTS):
        event, response = await gui.ask(gui.reading())
        bench.check(not response.accepted, m.code(Status.NOT_CONNECTED), repr(event), event)


@observes(need.ANSWERS[Opcode.CONFIGURE], need.LAYOUT[Opcode.CONFIGURE])
@_configures
async def test_configure(bench: Bench, gui: Gui) -> None:
    """It accepts the configuration of the declared chain."""
    with bench.preparing():
        await gui.connect()
    with bench.judging(need.ANSWERS[Opcode.CONFIGURE]):
        await gui.configure()


async def _expect_once(bench: Bench, gui: Gui, command: Command) -> None:
    with bench.judging(need.ANSWERS[Opcode(command.opcode)]):
        event, response = await gui.demand(command)
        if not response.data and command.opcode != Opcode.WRITE:
            await gui.data(command.opcode)
        again = await gui.next_answer(lambda it: it.opcode == command.opcode, 3 * INTERVAL)
        bench.check(again is None, "one response", "a second", again.event if again else event)


@observes(need.ANSWERS[Opcode.FAULTS], need.LAYOUT[Opcode.FAULTS], need.RESERVED_BITS)
@_configures
async def test_fault_detection(bench: Bench, gui: Gui) -> None:
    """A one-shot fault detection draws one fault response."""
    await gui.begin()
    await _expect_once(bench, gui, gui.fault_detection())


@observes(need.ANSWERS[Opcode.READ], need.LAYOUT[Opcode.READ], need.PEC[Opcode.READ])
@_configures
async def test_read(bench: Bench, gui: Gui) -> None:
    """The read of the worked example draws one register group."""
    await gui.begin()
    await _expect_once(bench, gui, gui.reading())


@observes(need.ANSWERS[Opcode.WRITE], need.LAYOUT[Opcode.WRITE], need.READS_BACK)
@_configures
async def test_write(bench: Bench, gui: Gui) -> None:
    """A write is answered once, and reads back."""
    await gui.begin()
    thresholds = Thresholds(gui)
    await thresholds.keep()
    await _expect_once(bench, gui, thresholds.writing(thresholds.changed))
    with bench.preparing():
        read = await thresholds.read()
    with bench.judging(need.READS_BACK):
        bench.check(read == thresholds.changed, hex_bytes(thresholds.changed), hex_bytes(read))


@verifies(need.SPEAKS_WHEN_ASKED)
@_configures
async def test_silent_unless_asked(bench: Bench, gui: Gui) -> None:
    """Connected and configured, it sends nothing by itself."""
    await gui.begin()
    event = await gui.next_heard(_IDLE_WATCH + 2 * INTERVAL)
    bench.check(event is None, "silence", repr(event), event)
    with bench.preparing():
        await gui.read()


async def _chips_that_answer(gui: Gui, command: Command) -> list[int]:
    first = await gui.demand(command)
    masks = [first.response.mask or 0]
    while len(masks) <= m.MOST_CHIPS:
        complete = len(masks) >= command.mask.bit_count()
        if (answer := await gui.next_answer(within=INTERVAL if complete else None)) is None:
            break
        gui.check_accepted(answer)
        masks.append(answer.response.mask or 0)
    return sorted(number for mask in masks for number in m.chips_in(mask))


@verifies(need.EACH_CHIP)
@for_each("share", ["first", "half", "all"])
@_configures
async def test_each_chip(bench: Bench, gui: Gui, share: str) -> None:
    """A read draws a response from each chip that it addresses: {share}."""
    chips = gui.chips[: {"first": 1, "half": (len(gui.chips) + 1) // 2}.get(share)]
    await gui.begin()
    with bench.preparing():
        await gui.demand(gui.reading())
        await gui.lull()
    answered = await _chips_that_answer(gui, gui.reading(chips=chips))
    bench.check(answered == chips, f"responses from chips {chips}", f"from {answered}")


@verifies(need.SELECTS)
@_configures
async def test_last_chip_alone(bench: Bench, gui: Gui) -> None:
    """A mask with only the last chip's bit selects only that chip."""
    last = gui.chips[-1]
    if last == 1:
        raise NotApplicable("the profile declares one chip")
    await gui.begin()
    with bench.preparing():
        await gui.read()
    problems = []
    for option in to_try(bench.readings, CHIP_COUNT):
        command = replace(gui.reading(chips=[last]), count=last if option == "chain" else 1)
        try:
            answered = await _chips_that_answer(gui, command)
            bench.check(answered == [last], f"a response from chip {last}", f"from {answered}")
        except Violation as problem:
            problems.append(problem)
            await gui.lull()
        else:
            bench.ledger.readings_seen[CHIP_COUNT.id].add(option)
            return
    raise problems[0]
