"""Continuous commands, their intervals and their stop, and the content of a measurement."""

from dataclasses import replace

from conformance.core.bench import Bench
from conformance.core.cases import for_each, hazard, observes, verifies
from conformance.core.controls import Hazard
from conformance.core.errors import NotRun
from conformance.protocols.adi import chip
from conformance.protocols.adi import messages as m
from conformance.protocols.adi import requirements as need
from conformance.protocols.adi.cases.blocks import compare
from conformance.protocols.adi.cases.configuring import begin_with
from conformance.protocols.adi.cases.fault_reports import FAULT_RESPONSE_WAIT
from conformance.protocols.adi.cases.registers import Thresholds
from conformance.protocols.adi.gui import INTERVAL, Gui
from conformance.protocols.adi.messages import Command, Mode, Opcode
from conformance.protocols.adi.readings import ACKNOWLEDGEMENT

_REPEATS = 3
# The second needs both bytes of its field.
_INTERVALS_MS = (100, 300)
_INTERVALS_TIMED = 7
# In the chip's own steps: what a resting value may move between two conversions.
_CELL_DRIFT, _SUPPLY_DRIFT = 300, 1000
_REFERENCE_AT, _GPIOS_AT = 5, (0, 1, 2, 3, 4, 6, 7, 8, 9)
_STATUS_WORDS = ("the sum of cells", "the die", "the analogue supply", "the digital supply")

# Each case configures the board.
pytestmark = hazard(Hazard.WRITE_SETTINGS)


async def _streaming(gui: Gui, opcode: int, interval: float = INTERVAL) -> Command:
    """Opens a session, and gives the command that starts this stream in it."""
    await begin_with(gui, interval_ms=round(interval * 1000), groups=int(opcode == Opcode.FAULTS))
    if opcode == Opcode.MEASURE:
        return gui.command(opcode)
    if opcode == Opcode.WRITE:
        thresholds = Thresholds(gui)
        await thresholds.keep()
        return replace(thresholds.writing(thresholds.original), mode=Mode.CONTINUOUS)
    once = gui.reading() if opcode == Opcode.READ else gui.fault_detection(interval=interval)
    return replace(once, mode=Mode.CONTINUOUS)


@observes(need.CONTINUES, need.STOPS)
@for_each("opcode", need.CONTINUES)
async def test_continuous(bench: Bench, gui: Gui, opcode: Opcode) -> None:
    """The {opcode} responses repeat until a stop."""
    command = await _streaming(gui, opcode)
    with bench.judging(need.CONTINUES[opcode]):
        gui.send(command)
        times = [(await gui.data(opcode)).event.time for _ in range(_REPEATS)]
    with bench.judging(need.STOPS[opcode]):
        stop = gui.stop_for(command)
        gui.send(stop)
        answer = await gui.expect("a response to the stop", lambda it: not it.data)
        gui.check_accepted(answer)
        # A sample that was being taken may still be sent.
        period = max(INTERVAL, (times[-1] - times[0]) / (_REPEATS - 1))
        await gui.next_answer(lambda _: False, within=period)
        late = await gui.next_heard(_REPEATS * period)
        bench.check(late is None, "silence after the stop", repr(late), late)
        with bench.preparing():
            await gui.read()


@observes(need.INTERVAL)
@for_each("milliseconds", _INTERVALS_MS)
@for_each("opcode", need.INTERVAL)
async def test_interval(bench: Bench, gui: Gui, opcode: Opcode, milliseconds: int) -> None:
    """The {opcode} responses come every {milliseconds} ms."""
    command = await _streaming(gui, opcode, milliseconds / 1000)
    with bench.preparing():
        gui.send(command)
        for _ in range(_INTERVALS_TIMED + 1):
            await gui.data(opcode, extra=milliseconds / 1000)


@observes(
    need.ANSWERS[Opcode.MEASURE], need.LAYOUT[Opcode.MEASURE], need.BLOCKS, need.PEC[Opcode.MEASURE]
)
async def test_measurement(bench: Bench, gui: Gui) -> None:
    """Every chip's measurement has the three blocks."""
    await begin_with(gui, groups=0)
    with bench.judging(need.ANSWERS[Opcode.MEASURE]):
        first = await gui.demand(gui.command(Opcode.MEASURE, chips=gui.chips))
        bench.saw(ACKNOWLEDGEMENT, "none" if first.response.data else "first", first.event)
        await gui.round(Opcode.MEASURE, gui.chips, first)


@verifies(need.WITH_FAULTS)
async def test_faults_beside_measurements(bench: Bench, gui: Gui) -> None:
    """With its fault groups on, fault responses come between the measurements."""
    await gui.begin()
    with bench.preparing():
        await gui.demand(gui.command(Opcode.MEASURE))
    await gui.data(Opcode.FAULTS, extra=FAULT_RESPONSE_WAIT)


@verifies(need.GROUP_ORDER)
async def test_cell_groups(bench: Bench, gui: Gui) -> None:
    """The cells of a measurement are those that reads of groups A to F return."""
    block = await compare(gui, m.CELL_BLOCK)
    cells = chip.CELLS_OF[bench.declared.chain[0]]
    for at in range(cells):
        block.expect_alike(at, f"cell {at + 1}", _CELL_DRIFT)
    if not block.shows_its_order(cells):
        raise NotRun("the cells of chip 1 are too alike to show the order of their groups")


@verifies(need.GPIO_GROUPS)
async def test_gpio_groups(gui: Gui) -> None:
    """The GPIOs of a measurement are those that reads of auxiliary groups A to D return."""
    block = await compare(gui, m.GPIO_BLOCK)
    block.expect_alike(_REFERENCE_AT, "the second reference", _SUPPLY_DRIFT)
    for number, at in enumerate(_GPIOS_AT, 1):
        # An open pin floats, so a difference proves nothing.
        block.warn_unless_alike(at, f"GPIO {number}", _SUPPLY_DRIFT)


@verifies(need.STATUS_GROUPS)
async def test_status_groups(gui: Gui) -> None:
    """The status of a measurement is what reads of status groups A and B return."""
    block = await compare(gui, m.STATUS_BLOCK)
    for at, name in enumerate(_STATUS_WORDS):
        block.expect_alike(at, name, _SUPPLY_DRIFT)
