"""One monitor chip behind the reference board."""

from conformance.protocols.adi import chip
from conformance.protocols.adi.fault_table import Flag, of_group
from conformance.protocols.adi.messages import Configuration

_POWER_ON = {chip.READ_CONFIG_A: b"\xf8\0\0\0\0\0", chip.READ_CONFIG_B: b"\x0f\0\0\0\0\0"}
_WRITTEN_BY = {chip.WRITE_CONFIG_A: chip.READ_CONFIG_A, chip.WRITE_CONFIG_B: chip.READ_CONFIG_B}
_READS = (*chip.READ_CELLS, *chip.READ_AUXILIARY, *chip.READ_STATUS)
_THRESHOLD_STEP = 16
_MOST_CELLS = 18
_SECOND_REFERENCE, _ANALOGUE_SUPPLY, _DIGITAL_SUPPLY = 30000, 50000, 30100
_DIE_AT_25_DEGREES = (25 + 276) * 76
_CELL_CHANNELS = of_group("cell")


class Monitor:
    def __init__(self, number: int, cells: int) -> None:
        # Groups of three cells lie far enough apart to be told from each other.
        self.cells = [32000 + 600 * (cell // 3) + 30 * cell + number for cell in range(cells)]
        self.provoked: set[Flag] = set()
        self.registers = dict(_POWER_ON)

    def reset(self) -> None:
        self.registers = dict(_POWER_ON)

    def read(self, command: int) -> bytes:
        if command in self.registers:
            return chip.with_pec(self.registers[command])
        if command not in _READS:
            return b"\xff" * chip.GROUP_SIZE
        at = 3 * _READS.index(command)
        return chip.packed(self.words()[at : at + 3])

    def write(self, command: int, group: bytes) -> None:
        if command in _WRITTEN_BY:
            self.registers[_WRITTEN_BY[command]] = group[:-2]

    def set_thresholds(self, configuration: Configuration) -> None:
        low = max(0, configuration.undervoltage // _THRESHOLD_STEP - 1)
        both = low | configuration.overvoltage // _THRESHOLD_STEP << 12
        old = self.registers[chip.READ_CONFIG_A]
        self.registers[chip.READ_CONFIG_A] = old[:1] + both.to_bytes(3, "little") + old[4:]

    def words(self) -> list[int]:
        """Cell groups A to F, auxiliary groups A to D, status groups A and B."""
        cells = self.cells + [0] * (_MOST_CELLS - len(self.cells))
        gpios = [15000 + 100 * pin for pin in range(9)]
        auxiliary = [*gpios[:5], _SECOND_REFERENCE, *gpios[5:], 0, 0]
        status = [sum(cells) // 30, _DIE_AT_25_DEGREES, _ANALOGUE_SUPPLY, _DIGITAL_SUPPLY, 0, 0]
        return cells + auxiliary + status

    def flags(self, configuration: Configuration) -> set[Flag]:
        flags = set(self.provoked)
        for value, channel in zip(self.cells, _CELL_CHANNELS, strict=False):
            beyond = (value < configuration.undervoltage, value > configuration.overvoltage)
            flags.update(flag for flag, on in zip(channel.flags, beyond, strict=True) if on)
        return flags
