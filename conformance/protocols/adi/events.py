"""From pieces to the events that rules and cases see."""

from collections.abc import Mapping
from typing import Any

from conformance.core.readings import Readings
from conformance.core.serial import Chunk, Stray, StreamDecoder
from conformance.core.trace import Event
from conformance.protocols.adi import chip, fault_table, frames
from conformance.protocols.adi import messages as m
from conformance.protocols.adi.frames import BOARD, GUI, Frame
from conformance.protocols.adi.messages import Command, Configuration, Opcode, Response
from conformance.protocols.adi.readings import swapped_pairs

_UNCONVERTED = 0xFFFF
_GPIO_WORDS = (0, 1, 2, 3, 4, 6, 7, 8, 9)
_CELLS_A_STACK_STEP = 30
_NOISE_SHOWN = 4


class Packet(Event):
    """One frame from end to end, sound or not. Its data is binary, however it was sent."""

    __slots__ = ("frame",)

    def __init__(self, chunk: Chunk, frame: Frame, sender: str) -> None:
        opcode = Opcode.show(frame.body[0]) if frame.body else "empty"
        name, receiver = (opcode, BOARD) if sender == GUI else (f"{opcode}-response", GUI)
        super().__init__(chunk, name, sender, receiver, frames.as_binary(chunk.data))
        self.frame = frame


class Asked(Packet):
    __slots__ = ("command",)

    def __init__(self, chunk: Chunk, frame: Frame) -> None:
        super().__init__(chunk, frame, GUI)
        self.command = Command.of(frame.body)

    def decode(self) -> Mapping[str, Any]:
        fields: dict[str, Any] = {} if self.frame.sound else {"damaged": True}
        if (command := self.command) is None:
            return fields
        fields["mode"] = m.Mode.show(command.mode)
        if command.opcode not in m.WITHOUT_CHIPS:
            fields |= {"count": command.count, "chips": m.chips_in(command.mask)}
        if command.opcode == Opcode.CONFIGURE and len(command.data) == 7:
            interval, low, high, groups = Configuration.of(command.data)
            enabled = [name for bit, name in enumerate(fault_table.GROUPS) if groups >> bit & 1]
            fields |= {"interval_ms": interval, "undervoltage": _volts(low)}
            fields |= {"overvoltage": _volts(high), "fault_groups": enabled}
        elif command.opcode == Opcode.FAULTS and command.data:
            fields["interval_ms"] = int.from_bytes(command.data)
        elif command.data:
            code = command.chip_command
            fields["chip_command"] = chip.COMMAND_NAMES.get(code, f"{code:04X}h")
            fields["registers"] = [each[:-2] for each in command.chip_groups]
        return fields


class Told(Packet):
    __slots__ = ("_readings", "response")

    def __init__(self, chunk: Chunk, frame: Frame, readings: Readings) -> None:
        super().__init__(chunk, frame, BOARD)
        self.response = Response.of(frame.body)
        self._readings = readings

    @property
    def route(self) -> str:
        chips = m.chips_in(self.response.mask or 0) if self.response else []
        return f"chip {chips[0]}" if len(chips) == 1 else ""

    def decode(self) -> Mapping[str, Any]:
        fields: dict[str, Any] = {} if self.frame.sound else {"damaged": True}
        if (response := self.response) is None:
            return fields
        fields["status"] = m.Status.show(response.status)
        if response.mask is not None:
            fields["chips"] = m.chips_in(response.mask)
        if response.data and response.opcode == Opcode.FAULTS:
            fields["faults"] = fault_table.decode(response.data, swapped_pairs(self._readings))
        elif response.data and response.opcode == Opcode.MEASURE:
            fields |= _measurements(response.data)
        elif response.data:
            fields["registers"] = [each[:-2] for each in chip.groups(response.data)]
        return fields

    def __repr__(self) -> str:
        if self.response is None:
            return super().__repr__()
        size = f" with {len(self.response.data)} bytes" if self.response.data else ""
        return f"{self.name} {m.code(self.response.status)}{size}"


def _volts(word: int, factor: int = 1) -> float | None:
    return None if word == _UNCONVERTED else word * factor / chip.STEPS_A_VOLT


def _measurements(data: bytes) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for tag, content in m.blocks(data):
        words = chip.words(content)
        if tag == m.CELL_BLOCK:
            fields["cell_voltages"] = [_volts(each) for each in words]
        elif tag == m.GPIO_BLOCK:
            fields["gpio_voltages"] = [_volts(words[at]) for at in _GPIO_WORDS if at < len(words)]
        elif len(words) > 3:
            fields["stack_voltage"] = _volts(words[0], _CELLS_A_STACK_STEP)
            celsius = None if words[1] == _UNCONVERTED else round(words[1] / 76 - 276, 1)
            fields["die_temperature"] = celsius
            fields["analogue_supply"], fields["digital_supply"] = map(_volts, words[2:4])
    return fields


class Fragment(Event):
    """A frame that begins well, and does not end as it should."""

    __slots__ = ("live",)

    def __init__(self, chunk: Chunk, binary: bytes, sender: str) -> None:
        fields = {"declared": int.from_bytes(binary[3:5]) + 5, "arrived": len(binary)}
        super().__init__(
            chunk, "fragment", sender, GUI if sender == BOARD else BOARD, binary, fields
        )
        self.live = chunk.whole


class AdiDecoder(StreamDecoder):
    def __init__(self, readings: Readings) -> None:
        super().__init__(frames.SHAPE)
        self._readings = readings
        self._last_sender = BOARD

    def event(self, chunk: Chunk) -> Event:
        binary = frames.as_binary(chunk.data)
        if frame := frames.parse(chunk.data):
            sender = self._sender(chunk, frame.kind)
            return Asked(chunk, frame) if sender == GUI else Told(chunk, frame, self._readings)
        if frames.has_header(binary):
            return Fragment(chunk, binary, self._sender(chunk, binary[5]))
        # Another protocol's traffic is noise here, and may hold its password.
        fields = {"bytes": len(chunk.data)}
        return Stray(chunk, "noise", GUI * chunk.by_tester, "", chunk.data[:_NOISE_SHOWN], fields)

    def _sender(self, chunk: Chunk, kind: int) -> str:
        if chunk.whole:
            self._last_sender = GUI if chunk.by_tester else BOARD
        elif kind in (frames.COMMAND, frames.RESPONSE):
            self._last_sender = GUI if kind == frames.COMMAND else BOARD
        else:
            self._last_sender = GUI if self._last_sender == BOARD else BOARD
        return self._last_sender
