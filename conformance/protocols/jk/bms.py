"""The reference BMS."""

import asyncio
from collections.abc import Callable, Mapping
from functools import partial
from typing import cast

from conformance.core.controls import CLEAR_FAULTS, POWER_CYCLE, Control
from conformance.core.framing import Piece
from conformance.core.protocol import MAIN_LINK, Device, DeviceSetup
from conformance.core.serial import SerialLink
from conformance.protocols.jk import controls, frames
from conformance.protocols.jk import registers as r
from conformance.protocols.jk.frames import EVERYTHING, FROM_BMS, Command, Frame, Kind
from conformance.protocols.jk.pack import Pack
from conformance.protocols.jk.readings import (
    PASSWORD_PAYLOAD,
    RECORD_NUMBER,
    SINGLE_CELLS,
    password_payload,
)
from conformance.protocols.jk.records import joined, walk
from conformance.protocols.jk.registers import Register

_USUAL_CELLS = 16
_BOOT_TIME = 0.3
_REPORTED = (r.PACK_VOLTAGE, r.CURRENT, r.SOC, r.ALARMS, r.STATUS, r.VERSION)


class Bms(Device):
    """Decisions are methods, so that a planted fault can replace one."""

    def __init__(self, setup: DeviceSetup) -> None:
        self.link = cast(SerialLink, setup.links[MAIN_LINK])
        self.readings = setup.readings
        self.pack = Pack(setup.declared.cells or _USUAL_CELLS, setup.declared.password_bytes)
        self.terminal: int = setup.declared.terminal or 0
        self.readable = list(r.READABLE)
        self.delay = 0.005
        self.patience = 0.5
        self.report_gap = 0.15
        self.asleep = self.unlocked = False
        self.deaf_until = 0.0
        self._last_sent = 0.0
        self._loop = asyncio.get_running_loop()

    async def start(self) -> None:
        self.link.frame_with(frames.SHAPE, self.patience)
        self.link.listener = self.hear

    async def stop(self) -> None:
        self.link.listener = lambda piece: None

    def controls(self) -> Mapping[Control, Callable[..., None]]:
        return {
            POWER_CYCLE: self.boot,
            CLEAR_FAULTS: self.pack.clear_faults,
            controls.SLEEP: partial(setattr, self, "asleep", True),
            controls.SEND_REPORT: self.schedule_report,
            controls.STOP_CURRENT: partial(self._drive, 0, 0),
            controls.CURRENT["charge"]: partial(self._drive, +1),
            controls.CURRENT["discharge"]: partial(self._drive, -1),
            controls.COOL_SENSOR: self._cool,
            controls.START_BALANCER: partial(self._force, "balancer_on", True),
            **{c: partial(self._force, name, False) for name, c in controls.STATUS_OFF.items()},
            **{c: partial(self.raise_alarm, name) for name, c in controls.ALARM.items()},
        }

    def _drive(self, sign: int, amperes: float = 5) -> None:
        if not 0 <= float(amperes) <= 100:
            raise ValueError("amperes is from 0 to 100")
        self.pack.amperes = sign * float(amperes)

    def _cool(self, sensor: str = r.SENSORS[-1].name, celsius: int = -10) -> None:
        sensors = {each.name: each for each in r.SENSORS}
        if sensor not in sensors or not -40 <= int(celsius) <= 100:
            raise ValueError(f"sensor is one of {', '.join(sensors)}; celsius is from -40 to 100")
        self.pack.celsius[sensors[sensor]] = int(celsius)

    def _force(self, name: str, on: bool) -> None:
        self.pack.forced_status[name] = on

    def raise_alarm(self, name: str) -> None:
        self.pack.alarms.add(name)

    def boot(self) -> None:
        self.asleep = self.unlocked = False
        self.deaf_until = self._loop.time() + _BOOT_TIME

    # The line

    def hear(self, piece: Piece) -> None:
        request = frames.parse(piece.data)
        if request is None or self._loop.time() < self.deaf_until or not self.accepts(request):
            return
        if (information := self.answer(request)) is not None:
            reply = self.reply_to(request, information)
            self._loop.call_later(self.delay_of(request), self.transmit, reply)

    def accepts(self, request: Frame) -> bool:
        mine = request.terminal in (0, self.terminal) and request.source != FROM_BMS
        awake = not self.asleep or request.command == Command.ACTIVATE
        return request.sound and request.kind == Kind.REQUEST and mine and awake

    def delay_of(self, request: Frame) -> float:
        return self.delay

    def reply_to(self, request: Frame, information: bytes) -> Frame:
        record = request.record if self.readings.chosen(RECORD_NUMBER) == "repeated" else 0
        return Frame(request.command, information, FROM_BMS, Kind.REPLY, self.terminal, record)

    def transmit(self, frame: Frame) -> None:
        self._last_sent = self._loop.time()
        self.link.write(bytes(frame))

    def schedule_report(self) -> None:
        wait = self._last_sent + self.report_gap - self._loop.time()
        self._loop.call_later(max(0.0, wait), lambda: self.transmit(self.report()))

    def report(self) -> Frame:
        values = joined((each, self.pack.read(each)) for each in _REPORTED if each in self.readable)
        return Frame(Command.READ, values, FROM_BMS, Kind.REPORT, self.terminal)

    # The commands

    def answer(self, request: Frame) -> bytes | None:
        """The reply's information field; None for no reply."""
        subject = request.information[:1]
        match request.command:
            case Command.ACTIVATE:
                self.wake()
                return bytes([EVERYTHING])
            case Command.PASSWORD:
                self.unlocked = self.is_password(request.information)
                return bytes([r.PASSWORD.id])
            case Command.READ | Command.READ_ALL if request.information == bytes([EVERYTHING]):
                return joined(self.everything())
            case Command.READ if len(request.information) == 1:
                register = r.BY_ID.get(subject[0])
                return self.single(register) if register and register in self.readable else None
            case Command.WRITE if len(entries := walk(request.information).entries) == 1:
                self.write(entries[0].register, entries[0].data)
                return subject
        return None

    def wake(self) -> None:
        self.asleep = False

    def is_password(self, payload: bytes) -> bool:
        option = self.readings.chosen(PASSWORD_PAYLOAD)
        return payload == password_payload(option, self.pack.stored[r.PASSWORD])

    def everything(self) -> list[tuple[Register, bytes]]:
        return [(each, self.pack.read(each)) for each in self.readable]

    def single(self, register: Register) -> bytes:
        if self.readings.chosen(SINGLE_CELLS) == "bare":
            return bytes([register.id]) + self.pack.read(register)
        return joined([(register, self.pack.read(register))])

    def may_write(self, register: Register, data: bytes) -> bool:
        legal = bool(register.form) or register.is_legal(data)
        return self.unlocked and "W" in register.access and legal

    def write(self, register: Register, data: bytes) -> None:
        if not self.may_write(register, data):
            return
        if register is r.FACTORY_RESET:
            self.pack.reset()
        if register in (r.RESTART, r.FACTORY_RESET):
            self.boot()
        elif register is not r.START_UPGRADE:
            self.pack.stored[register] = data
