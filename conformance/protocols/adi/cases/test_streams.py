"""Continuous commands, their intervals and their stop, and the content of a measurement."""

from dataclasses import replace

from conformance.core.bench import Bench
from conformance.core.cases import for_each, hazard, observes, verifies
from conformance.core.controls import Hazard
from conformance.core.errors import Inconclusive, Violation
from conformance.protocols.adi import chip
from conformance.protocols.adi import messages as m
from conformance.protocols.adi import requirements as need
from conformance.protocols.adi.cases.fault_reports import FAULT_RESPONSE_WAIT
from conformance.protocols.adi.cases.registers import Thresholds
from conformance.protocols.adi.gui import INTERVAL, Gui
from conformance.protocols.adi.messages import Command, Mode, Opcode
from conformance.protocols.adi.readings import ACKNOWLEDGEMENT

_REPEATS = 3
# The second needs both bytes of its field.
_INTERVALS_MS = (100, 300)
_INTERVALS_TIMED = 7
# In steps of 100 microvolts: what a resting cell may move between two conversions.
_CELL_DRIFT = 300


async def _streaming(gui: Gui, opcode: int, interval: float = INTERVAL) -> Command:
    """Opens a session, and gives the command that starts this stream in it."""
    await gui.begin(interval_ms=round(interval * 1000), groups=int(opcode == Opcode.FAULTS))
    if opcode == Opcode.MEASURE:
        return gui.command(opcode)
    if opcode == Opcode.WRITE:
        thresholds = Thresholds(gui)
        await thresholds.keep()
        return replace(thresholds.writing(thresholds.original), mode=Mode.CONTINUOUS)
    once = gui.reading() if opcode == Opcode.READ else gui.fault_detection(interval=interval)
    return replace(once, mode=Mode.CONTINUOUS)


@observes(need.CONTINUES, need.STOPS)
@hazard({Opcode.WRITE: Hazard.WRITE_SETTINGS})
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
    await gui.begin(groups=0)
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
    await gui.begin(groups=0)
    with bench.preparing():
        gui.send(gui.command(Opcode.MEASURE))
        event, response = await gui.data(Opcode.MEASURE)
        await gui.stop()
        read = chip.words(b"".join([chip.with_pec(await gui.read(e)) for e in chip.READ_CELLS]))
    measured = chip.words(dict(m.blocks(response.data)).get(m.CELL_BLOCK, b""))
    cells = chip.CELLS_OF[bench.declared.chain[0]]
    if len(measured) != len(read) or 0xFFFF in read[:cells]:
        raise Inconclusive(
            "blocked: the cell block is not whole, or the chip's results are cleared"
        )
    for number, (ours, theirs) in enumerate(zip(read[:cells], measured, strict=False), 1):
        if abs(ours - theirs) > _CELL_DRIFT:
            volts = [f"{each / chip.STEPS_A_VOLT} V" for each in (ours, theirs)]
            raise Violation(f"cell {number} at {volts[0]}, as read", volts[1], event)
