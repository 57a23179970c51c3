"""Every fault bit, every fault group, and the configured thresholds."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, hazard, needs, verifies
from conformance.core.controls import CLEAR_FAULTS, Control, Hazard
from conformance.core.errors import Inconclusive, NotApplicable, NotRun
from conformance.protocols.adi import chip, controls, fault_table
from conformance.protocols.adi import requirements as need
from conformance.protocols.adi.cases.configuring import keep_configuration
from conformance.protocols.adi.cases.fault_reports import FaultReports
from conformance.protocols.adi.cases.registers import Thresholds
from conformance.protocols.adi.fault_table import ALL_GROUPS, GROUPS, Channel, Flag
from conformance.protocols.adi.gui import Gui
from conformance.protocols.adi.messages import Opcode

_THRESHOLD_MARGIN = 1000

# Each case configures the board.
pytestmark = hazard(Hazard.WRITE_SETTINGS)


def _controls_of(channel: Channel) -> list[Control]:
    return [controls.CAUSES[flag.cause] for flag in channel.flags]


async def _provoke(bench: Bench, flag: Flag, number: int) -> None:
    control = controls.CAUSES[flag.cause]
    where = {} if control is controls.SPI_FAILURE else {"chip": number}
    await bench.control(control, **where, **dict(flag.argument))


def _raised(channel: Channel, data: bytes) -> list[Flag]:
    return [flag for flag in channel.flags if flag.is_set(data)]


def _far_from(flag: Flag) -> list[Flag]:
    """The same flag of other inputs. A neighbour shares a wire, and may rightly be raised too."""
    alike = [each for each in fault_table.FLAGS if each.cause == flag.cause and each.argument]
    return [each for each in alike if abs(each.argument[0][1] - flag.argument[0][1]) > 1]


def _show(data: bytes) -> str:
    bits = int.from_bytes(data, "little")
    places = [
        f"byte {bit // 8} bit {bit % 8}" for bit in range(bits.bit_length()) if bits >> bit & 1
    ]
    return f"{', '.join(places[:6])} set" if places else "no bit set"


def _chips_up_to_one_with(bench: Bench, gui: Gui, cell: int) -> list[int]:
    for number, kind in enumerate(bench.declared.chain, 1):
        if cell <= chip.CELLS_OF[kind]:
            return gui.chips[:number]
    raise NotApplicable(f"none of its chips has a cell {cell}")


async def _expect_clear(bench: Bench, reports: FaultReports, channel: Channel) -> None:
    event, response = await reports.until(lambda data: not _raised(channel, data))
    clear = not _raised(channel, response.data)
    bench.check(clear, f"no flag for {channel} without a cause", _show(response.data), event)


async def _expect_flag(
    bench: Bench, reports: FaultReports, flag: Flag, wanted: bool, when: str
) -> None:
    event, response = await reports.until(lambda data: flag.is_set(data) == wanted)
    expected = f"{flag.place} at {wanted:d} {when}"
    bench.check(flag.is_set(response.data) == wanted, expected, _show(response.data), event)


@verifies(need.CHANNEL)
@needs({channel: _controls_of(channel) for channel in fault_table.CHANNELS})
@for_each("channel", fault_table.CHANNELS)
async def test_flags(bench: Bench, gui: Gui, channel: Channel) -> None:
    """Each fault of {channel} raises its own bit, which falls again."""
    chips = _chips_up_to_one_with(bench, gui, channel.cell)
    await gui.begin()
    reports, found = FaultReports(gui, chips), []
    before = (await reports.fetch())[chips[-1]].response.data
    for flag in channel.flags:
        await _provoke(bench, flag, chips[-1])
        event, response = await reports.until(lambda data: len(_raised(channel, data)) == 1)
        raised = _raised(channel, response.data)
        options = (
            [each for each in channel.flags if each not in found] if channel.reading else [flag]
        )
        expected = f"for {flag.name}, {' or '.join(each.place for each in options)}"
        bench.check(
            len(raised) == 1 and raised[0] in options, expected, _show(response.data), event
        )
        strays = [
            e.name for e in _far_from(flag) if e.is_set(response.data) and not e.is_set(before)
        ]
        bench.check(not strays, f"no such flag far from {channel}", ", ".join(strays[:4]), event)
        found += raised
        await bench.control(CLEAR_FAULTS)
        await _expect_clear(bench, reports, channel)
    if reading := channel.reading:
        bench.saw(reading, list(reading.options)[found != list(channel.flags)], event)


@verifies(need.CHIP_ORDER)
@needs(controls.CAUSES["cell_overvoltage"])
async def test_chip_order(bench: Bench, gui: Gui) -> None:
    """A fault on the last chip is reported for that chip alone."""
    if len(gui.chips) == 1:
        raise NotApplicable("the profile declares one chip")
    flag = fault_table.CHANNELS[0].flags[1]
    await gui.begin()
    reports = FaultReports(gui, gui.chips)
    if any(flag.is_set(each.response.data) for each in (await reports.fetch()).values()):
        raise Inconclusive(f"blocked: {flag.name} is flagged before it is provoked")
    await _provoke(bench, flag, gui.chips[-1])
    await reports.until(flag.is_set)
    flagged = sorted(
        n for n, each in (await reports.fetch()).items() if flag.is_set(each.response.data)
    )
    if not flagged:
        raise Inconclusive(f"blocked: {flag.name} is flagged for no chip")
    bench.check(flagged == gui.chips[-1:], f"it on chip {gui.chips[-1]}", f"on chips {flagged}")


@verifies(need.GROUP)
@for_each("group", GROUPS)
async def test_group(bench: Bench, gui: Gui, group: str) -> None:
    """The {group} faults are reported only while their group is on."""
    flags = [flag for channel in fault_table.of_group(group) for flag in channel.flags]
    flag = next((each for each in flags[::-1] if _is_cheap(bench, each)), flags[0])
    bit = 1 << GROUPS.index(group)
    await gui.begin()
    await _provoke(bench, flag, 1)
    reports = FaultReports(gui, [1])
    if not flag.is_set((await reports.until(flag.is_set)).response.data):
        raise Inconclusive(f"blocked: {flag.name} is not flagged even with every group on")
    await keep_configuration(gui)
    for groups, wanted in ((ALL_GROUPS & ~bit, False), (bit, True)):
        with bench.preparing():
            await gui.configure(groups=groups)
        await _expect_flag(bench, reports, flag, wanted, f"with the groups {groups:02X}h")


def _is_cheap(bench: Bench, flag: Flag) -> bool:
    """Provoked without an operator, and in no doubt as to its bit."""
    certain = "die" not in flag.cause and all(number == 1 for _, number in flag.argument)
    return certain and bench.has(controls.CAUSES[flag.cause])


@verifies(need.THRESHOLD)
@for_each("side", need.THRESHOLD)
async def test_threshold(bench: Bench, gui: Gui, side: str) -> None:
    """The {side} flag of cell 1 changes as the threshold passes the cell's voltage."""
    await gui.begin()
    with bench.preparing():
        gui.send(gui.command(Opcode.MEASURE))
        voltages = (await gui.data(Opcode.MEASURE)).event.fields.get("cell_voltages", [None])
        await gui.stop()
    declared = bench.declared
    if (
        not voltages[0]
        or not declared.undervoltage + 0.2 < voltages[0] < declared.overvoltage - 0.2
    ):
        raise NotRun(
            f"cell 1 is at {voltages[0]} V; it must be 0.2 V inside the declared thresholds"
        )
    # Chip 1 shows whether the thresholds are really back.
    await Thresholds(gui).keep()
    await keep_configuration(gui)
    flag = fault_table.CHANNELS[0].flags[side == "overvoltage"]
    towards = _THRESHOLD_MARGIN if side == "undervoltage" else -_THRESHOLD_MARGIN
    reports = FaultReports(gui, [1])
    for offset, wanted in ((-towards, False), (towards, True)):
        threshold = round(voltages[0] * chip.STEPS_A_VOLT) + offset
        with bench.preparing():
            await gui.configure(**{side: threshold})
        volts = threshold / chip.STEPS_A_VOLT
        await _expect_flag(bench, reports, flag, wanted, f"for {voltages[0]} V against {volts} V")
