"""Commands that are wrong in exactly one way, each with the code that it must draw."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from conformance.protocols.adi import chip
from conformance.protocols.adi.frames import Frame
from conformance.protocols.adi.gui import CONNECT, Gui
from conformance.protocols.adi.messages import Command, Mode, Opcode
from conformance.protocols.adi.messages import Status as S


@dataclass(frozen=True)
class Provocation:
    name: str
    status: S
    build: Callable[[Gui], Frame]
    also: tuple[S, ...] = ()
    """Other codes that describe the same fault."""

    def __str__(self) -> str:
        return f"{self.status:02X}h-{self.name}"


def _packet(**changes: Any) -> Callable[[Gui], Frame]:
    return lambda gui: replace(gui.reading().frame, **changes)


def _changed(command: Callable[[Gui], Command], **changes: Any) -> Callable[[Gui], Frame]:
    return lambda gui: replace(command(gui), **changes).frame


def _typed(code: int) -> Callable[[Gui], Frame]:
    return lambda gui: gui.configuration([code] * len(gui.chips)).frame


def _last_chip_mistyped(gui: Gui) -> Frame:
    types = [chip.TYPES[each] for each in gui.bench.declared.chain]
    return gui.configuration([*types[:-1], 0xFF]).frame


def _zero_length(gui: Gui) -> Frame:
    frame = gui.reading().frame
    return replace(frame, length_error=-frame.length)


def _chip_beyond_the_chain(gui: Gui) -> Frame:
    """In a chain of 128 no chip lies beyond, so there the mask has more chips than the count."""
    beyond = 1 << len(gui.chips) if len(gui.chips) < 128 else 0b11
    return replace(gui.reading(), mask=beyond).frame


def _connect(gui: Gui) -> Command:
    return CONNECT


def _measure(gui: Gui) -> Command:
    return gui.command(Opcode.MEASURE)


_read, _configure = Gui.reading, Gui.configuration
_BAD_PEC = chip.command(chip.READ_CONFIG_A)[:-1] + b"\x08"
_LENGTHS = (S.BAD_MESSAGE_LENGTH, S.BAD_COMMAND_LENGTH, S.BAD_DATA_LENGTH)
_CHIPS = (S.BAD_CHIP_COUNT, S.BAD_CHIP_MASK, S.BAD_CHIP_TYPE, S.CHIPS_NOT_FOUND)
_TYPE = (S.BAD_COMMAND_TYPE,)

# Opcodes 06h to 0Ah are kept for special commands, so a board may well act on them.
PROVOCATIONS = (
    Provocation("start", S.BAD_START, _packet(start=b"BMX")),
    Provocation("ml-0", S.BAD_MESSAGE_LENGTH, _zero_length),
    *(Provocation(f"mt-{n:02X}", S.BAD_MESSAGE_TYPE, _packet(kind=n)) for n in (0x00, 0x02, 0x03)),
    Provocation("cl-0", S.BAD_COMMAND_LENGTH, _packet(body_length_error=-0x18)),
    Provocation("cl-too-long", S.BAD_COMMAND_LENGTH, _packet(body_length_error=1), _LENGTHS),
    Provocation("cl-high-byte", S.BAD_COMMAND_LENGTH, _packet(body_length_error=256), _LENGTHS),
    *(
        Provocation(f"opcode-{n:02X}", S.UNKNOWN_OPCODE, _changed(_read, opcode=n))
        for n in (0x00, 0x0D, 0xFF)
    ),
    Provocation("read-0", S.BAD_CHIP_COUNT, _changed(_read, count=0), (S.BAD_CHIP_MASK,)),
    Provocation("read-129", S.BAD_CHIP_COUNT, _changed(_read, count=129), _CHIPS),
    Provocation("configure-0", S.BAD_CHIP_COUNT, _changed(_configure, count=0), _CHIPS),
    Provocation("beyond-the-chain", S.BAD_CHIP_MASK, _chip_beyond_the_chain, _CHIPS),
    Provocation("top-of-the-mask", S.BAD_CHIP_MASK, _changed(_read, mask=1 << 127 | 1), _CHIPS),
    *(Provocation(f"type-{n:02X}", S.BAD_CHIP_TYPE, _typed(n)) for n in (0x00, 0x03)),
    Provocation("last-chip", S.BAD_CHIP_TYPE, _last_chip_mistyped),
    *(
        Provocation(f"read-{n}", S.BAD_OPERATION_TYPE, _changed(_read, mode=n), _TYPE)
        for n in (0, 4)
    ),
    Provocation("connect", S.BAD_OPERATION_TYPE, _changed(_connect, mode=Mode.CONTINUOUS), _TYPE),
    Provocation("configure", S.BAD_OPERATION_TYPE, _changed(_configure, mode=Mode.STOP), _TYPE),
    Provocation("read", S.BAD_DATA_LENGTH, _changed(_read, data_length_error=1), _LENGTHS),
    Provocation(
        "configure", S.BAD_DATA_LENGTH, _changed(_configure, data_length_error=-1), _LENGTHS
    ),
    Provocation("measure", S.BAD_DATA_LENGTH, _changed(_measure, data_length_error=1), _LENGTHS),
    Provocation("low-byte", S.BAD_CHECKSUM, _packet(checksum_error=1)),
    Provocation("high-byte", S.BAD_CHECKSUM, _packet(checksum_error=0x100)),
    Provocation("command", S.BAD_PEC, _changed(_read, data=_BAD_PEC)),
)
