"""The reference battery's PDOs."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from conformance.core.can import Frame
from conformance.core.clock import now
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.entries import Pdo
from conformance.protocols.cia418.reference.dictionary import Refusal
from conformance.protocols.cia418.reference.timer import Timer
from conformance.protocols.cia418.wire import Abort, Address, Emergency, State

if TYPE_CHECKING:
    from conformance.protocols.cia418.reference.battery import Battery

_INHIBIT_TIME, _SYNC_START = 3, 6


class Channel(ABC):
    def __init__(self, battery: "Battery", pdo: Pdo) -> None:
        self.battery = battery
        self.pdo = pdo
        self.timer = Timer(lambda: self.on_timer())

    @property
    def cob_id(self) -> int:
        return self.battery.dictionary.number(self.pdo.cob_id.address, wire.DISABLED)

    def is_enabled(self) -> bool:
        return not self.cob_id & wire.DISABLED

    def state_allows(self) -> bool:
        return self.battery.state is State.OPERATIONAL

    def identifier(self) -> int:
        return self.cob_id & wire.CAN_ID

    def is_addressed(self, frame: Frame) -> bool:
        return frame.identifier == self.identifier() and self.is_enabled() and self.state_allows()

    def vet(self, sub: int, value: int) -> None:
        if sub == 1:
            self.vet_identifier(value)
        if self.is_enabled() and self.is_locked(sub, value):
            raise Refusal(Abort.INVALID_VALUE)

    def vet_identifier(self, value: int) -> None:
        barred = any(value & wire.CAN_ID in each for each in wire.BARRED_IDS)
        if value & 0x3FFF_F800 or (barred and not value & wire.DISABLED):
            raise Refusal(Abort.INVALID_VALUE)

    def is_locked(self, sub: int, value: int) -> bool:
        if sub == 1:
            return not value & wire.DISABLED and bool((value ^ self.cob_id) & wire.CAN_ID)
        return sub in (_INHIBIT_TIME, _SYNC_START)

    @abstractmethod
    def restart(self) -> None:
        """Its parameters or the NMT state have changed."""

    @abstractmethod
    def on_timer(self) -> None: ...

    @abstractmethod
    def hear(self, frame: Frame) -> None: ...


class Transmitter(Channel):
    def __init__(self, battery: "Battery", pdo: Pdo) -> None:
        super().__init__(battery, pdo)
        self._inhibited_until = 0.0

    def event_time(self) -> float:
        return self.battery.dictionary.number(self.pdo.timer.address, o.EVENT_TIMER_MS) / 1000

    def inhibit_time(self) -> float:
        address = Address(self.pdo.communication.index, _INHIBIT_TIME)
        return self.battery.dictionary.number(address) / 10_000

    def content(self) -> bytes:
        read = self.battery.dictionary.number
        return self.pdo.pack({entry: read(entry.address) for entry in self.pdo.content})

    def restart(self) -> None:
        running = self.is_enabled() and self.state_allows() and self.event_time()
        self.timer.every(max(self.event_time(), self.inhibit_time()) if running else 0)

    def on_timer(self) -> None:
        self._inhibited_until = now() + self.inhibit_time()
        self.battery.send(wire.frame(self.identifier(), self.content()))

    def hear(self, frame: Frame) -> None:
        asked = frame.remote and not self.cob_id & wire.NO_REMOTE_REQUESTS
        if asked and self.is_addressed(frame) and now() >= self._inhibited_until:
            self.on_timer()
            self.restart()


class Receiver(Channel):
    def hear(self, frame: Frame) -> None:
        if frame.remote or not self.is_addressed(frame):
            return
        if len(frame.data) < self.pdo.length:
            self.too_short(frame.data)
            return
        self.battery.clear_errors(Emergency.PDO_TOO_SHORT, Emergency.PDO_OVERDUE)
        self.apply(frame.data)
        if deadline := self.battery.dictionary.number(self.pdo.timer.address):
            self.timer.once(deadline / 1000)

    def too_short(self, data: bytes) -> None:
        self.battery.raise_error(Emergency.PDO_TOO_SHORT, wire.COMMUNICATION_BIT)

    def apply(self, data: bytes) -> None:
        for entry, value in self.pdo.unpack(data).items():
            self.battery.dictionary.put(entry.address, value)

    def restart(self) -> None:
        self.timer.stop()
        self.battery.clear_errors(Emergency.PDO_OVERDUE)

    def on_timer(self) -> None:
        self.battery.raise_error(Emergency.PDO_OVERDUE, wire.COMMUNICATION_BIT)
