"""What is wrong with a command in itself, whatever state the board is in."""

from collections.abc import Iterator

from conformance.protocols.adi import chip, frames
from conformance.protocols.adi.frames import Frame
from conformance.protocols.adi.messages import (
    MOST_CHIPS,
    TABLE,
    WITHOUT_CHIPS,
    Command,
    Mode,
    Opcode,
    Status,
)


def objections(frame: Frame) -> Iterator[Status]:
    """Those of the transport layer come first."""
    if frame.start != frames.START:
        yield Status.BAD_START
    if frame.length_error:
        yield Status.BAD_MESSAGE_LENGTH
    if frame.kind != frames.COMMAND:
        yield Status.BAD_MESSAGE_TYPE
    if frame.checksum_error:
        yield Status.BAD_CHECKSUM
    if frame.body_length_error or not frame.body:
        yield Status.BAD_COMMAND_LENGTH
    if frame.body and frame.body[0] not in TABLE:
        yield Status.UNKNOWN_OPCODE
    elif command := Command.of(frame.body):
        yield from _of_the_chips(command)
        yield from _of_the_operation(command)
    else:
        yield Status.BAD_COMMAND_LENGTH


def _of_the_chips(command: Command) -> Iterator[Status]:
    if command.opcode in WITHOUT_CHIPS:
        return
    if not 1 <= command.count <= MOST_CHIPS:
        yield Status.BAD_CHIP_COUNT
    elif not 1 <= command.mask.bit_count() <= command.count:
        yield Status.BAD_CHIP_MASK
    ends = (command.types[: command.count], command.types[::-1][: command.count])
    if not any(set(end) <= set(chip.TYPES.values()) for end in ends):
        yield Status.BAD_CHIP_TYPE


def _of_the_operation(command: Command) -> Iterator[Status]:
    row, size = TABLE[command.opcode], len(command.data)
    if command.mode not in row.modes:
        yield Status.BAD_OPERATION_TYPE
    if command.mode == Mode.STOP and not size:
        fits = True
    elif row.command_size is None:
        fits = size % chip.GROUP_SIZE == chip.COMMAND_SIZE
    else:
        fits = size == row.command_size
    if command.data_length_error or not fits:
        yield Status.BAD_DATA_LENGTH
    if fits and size and command.opcode in (Opcode.READ, Opcode.WRITE):
        parts = [command.data[: chip.COMMAND_SIZE], *command.chip_groups]
        if not all(map(chip.has_good_pec, parts)):
            yield Status.BAD_PEC
