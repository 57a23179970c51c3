"""The reference master board."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import cast

from conformance.core.clock import now, sleep_until, spawn
from conformance.core.controls import CLEAR_FAULTS, POWER_CYCLE, Control
from conformance.core.framing import Piece
from conformance.core.protocol import MAIN_LINK, Device, DeviceSetup
from conformance.core.serial import SerialLink
from conformance.protocols.adi import chip, controls, fault_table, frames, readings
from conformance.protocols.adi import messages as m
from conformance.protocols.adi.chain import Monitor
from conformance.protocols.adi.fault_table import Flag
from conformance.protocols.adi.frames import Frame
from conformance.protocols.adi.messages import (
    Command,
    Configuration,
    Mode,
    Opcode,
    Response,
    Status,
)
from conformance.protocols.adi.objections import objections

_BOOT_TIME = 0.2
_RAW_INTERVAL = 0.05
_GROUP_OF = {flag: each.group for each in fault_table.CHANNELS for flag in each.flags}


class Board(Device):
    """Decisions are methods, so that a planted fault can replace one."""

    def __init__(self, setup: DeviceSetup) -> None:
        self.link = cast(SerialLink, setup.links[MAIN_LINK])
        self.readings = setup.readings
        chain = enumerate(setup.declared.chain, 1)
        self.chain = {number: Monitor(number, chip.CELLS_OF[kind]) for number, kind in chain}
        self.working_time = 0.01
        self.fault_interval = 0.5
        self.patience = 0.2
        self.connected = self.busy = self.spi_broken = False
        self.setup: Command | None = None
        self.deaf_until = 0.0
        self._streams: dict[int, asyncio.Task[None]] = {}
        self._line_free = 0.0

    async def start(self) -> None:
        self.link.frame_with(frames.SHAPE, self.patience)
        self.link.listener = self.hear

    async def stop(self) -> None:
        self.link.listener = lambda piece: None
        self._end_streams()

    def controls(self) -> Mapping[Control, Callable[..., None]]:
        provoking = {each: partial(self._provoke, name) for name, each in controls.CAUSES.items()}
        return {POWER_CYCLE: self.boot, CLEAR_FAULTS: self._clear_faults, **provoking}

    def _provoke(self, cause: str, chip: int = 1, **argument: int) -> None:
        flags = [each for each in fault_table.FLAGS if each.cause == cause]
        wanted = [each for each in flags if not argument or dict(each.argument) == argument]
        if chip not in self.chain or not wanted:
            raise ValueError(f"chip is 1 to {len(self.chain)}, cell 1 to 18, and gpio 1 to 9")
        broken = cause == controls.SPI_FAILURE.name
        self.spi_broken |= broken
        for monitor in self.chain.values() if broken else [self.chain[chip]]:
            monitor.provoked.add(wanted[0])

    def _clear_faults(self) -> None:
        self.spi_broken = False
        for monitor in self.chain.values():
            monitor.provoked.clear()

    def boot(self) -> None:
        self._end_streams()
        self.connected, self.setup = False, None
        self.deaf_until = now() + _BOOT_TIME
        for monitor in self.chain.values():
            monitor.reset()

    @property
    def configuration(self) -> Configuration:
        assert self.setup
        return Configuration.of(self.setup.data)

    # The line

    def hear(self, piece: Piece) -> None:
        if now() < self.deaf_until:
            return
        frame = frames.parse(piece.data)
        if frame is None:
            cut_short = piece.data.startswith(frames.START)
            self.reject(None, Status.BAD_MESSAGE_LENGTH if cut_short else Status.BAD_START)
        elif refusal := next(self.refusals(frame), None):
            self.reject(Command.of(frame.body), refusal)
        elif command := Command.of(frame.body):
            self.obey(command)

    def reject(self, command: Command | None, status: Status) -> None:
        if status is Status.BAD_START and self.readings.chosen(readings.BAD_START) == "silence":
            return
        self.respond(self._empty_response(command, status) if command else Response(0, status))

    @staticmethod
    def _empty_response(command: Command, status: Status = Status.ACCEPTED) -> Response:
        mask = None if command.opcode in m.WITHOUT_CHIPS else command.mask
        return Response(command.opcode, status, mask)

    def respond(self, response: Response) -> None:
        self.transmit(response.frame)

    def transmit(self, frame: Frame) -> None:
        data = bytes(frame)
        self._line_free = max(now(), self._line_free) + frames.line_time(len(data))
        self.link.write(data)

    # What it refuses

    def refusals(self, frame: Frame) -> Iterator[Status]:
        yield from objections(frame)
        command = Command.of(frame.body)
        if command is None or command.opcode == Opcode.CONNECT:
            return
        if not self.connected:
            yield Status.NOT_CONNECTED
        if command.opcode == Opcode.CONFIGURE:
            yield from self._refusals_of_a_chain(command)
        elif command.opcode != Opcode.DISCONNECT and command.mode != Mode.STOP:
            yield from self._refusals_of_work(command)
        if self.busy and command.mode != Mode.STOP:
            yield Status.BUSY

    def _refusals_of_a_chain(self, command: Command) -> Iterator[Status]:
        last = self.readings.chosen(readings.TYPE_ORDER) == readings.TYPE_ORDER.default
        if command.mask >> command.count:
            yield Status.BAD_CHIP_MASK
        if 0 in (command.types[::-1] if last else command.types)[: command.count]:
            yield Status.BAD_CHIP_TYPE
        if command.count > len(self.chain):
            yield Status.CHIPS_NOT_FOUND

    def _refusals_of_work(self, command: Command) -> Iterator[Status]:
        if self.setup is None:
            yield Status.NOT_CONFIGURED
            return
        counts_the_chain = self.readings.chosen(readings.CHIP_COUNT) == "chain"
        if command.count > self.setup.count:
            yield Status.BAD_CHIP_COUNT
        if command.mask & ~self.setup.mask or (counts_the_chain and command.mask >> command.count):
            yield Status.BAD_CHIP_MASK
        if self.spi_broken and command.opcode in (Opcode.READ, Opcode.WRITE):
            yield Status.SPI_FAILURE

    # What it does

    def obey(self, command: Command) -> None:
        if command.mode == Mode.STOP:
            self.halt(command)
        elif command.opcode in m.WITHOUT_CHIPS:
            self.set_connected(command.opcode == Opcode.CONNECT)
        elif command.opcode == Opcode.CONFIGURE:
            self.configure(command)
        else:
            self._begin(command)
            return
        self.respond(self._empty_response(command))

    def halt(self, command: Command) -> None:
        self._end_streams()

    def _end_streams(self) -> None:
        self.busy = False
        while self._streams:
            self._streams.popitem()[1].cancel()

    def set_connected(self, connected: bool) -> None:
        self._end_streams()
        self.connected = connected

    def configure(self, command: Command) -> None:
        self.setup = command
        for monitor in self.chain.values():
            monitor.set_thresholds(self.configuration)

    def _begin(self, command: Command) -> None:
        if self.setup is None or len(self.setup.data) != m.TABLE[Opcode.CONFIGURE].command_size:
            self.respond(self._empty_response(command))
            return
        if command.streams and self.readings.chosen(readings.ACKNOWLEDGEMENT) == "first":
            self.respond(self._empty_response(command))
        self.busy = True
        self._run(command, self.interval_of(command))
        if command.opcode == Opcode.MEASURE and self.adds_faults():
            self._run(Command(Opcode.FAULTS, mask=command.mask), self.fault_interval)

    def adds_faults(self) -> bool:
        return bool(self.configuration.groups)

    def interval_of(self, command: Command) -> float | None:
        """None for a command that is carried out once."""
        if not command.streams:
            return None
        if command.opcode == Opcode.MEASURE:
            return self.configuration.interval_ms / 1000
        return (
            int.from_bytes(command.data) / 1000
            if command.opcode == Opcode.FAULTS
            else _RAW_INTERVAL
        )

    def _run(self, command: Command, interval: float | None) -> None:
        if earlier := self._streams.get(command.opcode):
            earlier.cancel()
        self._streams[command.opcode] = spawn(self._work(command, interval))

    async def _work(self, command: Command, interval: float | None) -> None:
        due = now() + self.working_time
        while True:
            await sleep_until(due)
            for number in self.addressed(command):
                # Waiting for the line keeps a stop from queueing behind a long chain.
                await sleep_until(self._line_free)
                data = self.carry_out(command, number)
                self.respond(Response(command.opcode, mask=m.mask_of([number]), data=data))
            self.busy = False
            if interval is None:
                return
            due = max(due + interval, now())

    def addressed(self, command: Command) -> list[int]:
        return [number for number in m.chips_in(command.mask) if number in self.chain]

    def carry_out(self, command: Command, number: int) -> bytes:
        monitor = self.chain[number]
        if command.opcode == Opcode.FAULTS:
            swapped = readings.swapped_pairs(self.readings)
            return fault_table.encode(self.flags_of(number), swapped)
        if command.opcode == Opcode.MEASURE:
            return b"".join(bytes([tag, len(each)]) + each for tag, each in self.blocks(monitor))
        if command.opcode == Opcode.READ:
            return monitor.read(command.chip_command)
        # In a daisy chain the first group travels to the farthest chip.
        for group in command.chip_groups[::-1][number - 1 : number]:
            self.store(monitor, command.chip_command, group)
        return b""

    def store(self, monitor: Monitor, command: int, group: bytes) -> None:
        monitor.write(command, group)

    def blocks(self, monitor: Monitor) -> list[tuple[int, bytes]]:
        return [(tag, b"".join(map(monitor.read, reads))) for tag, reads in m.BLOCK_READS.items()]

    def flags_of(self, number: int) -> set[Flag]:
        flags = self.chain[number].flags(self.configuration)
        return {each for each in flags if self.watches(_GROUP_OF[each])}

    def watches(self, group: str) -> bool:
        return bool(self.configuration.groups >> fault_table.GROUPS.index(group) & 1)
