"""The reference battery's heartbeat consumer."""

from typing import TYPE_CHECKING

from conformance.core.can import Frame
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.reference.dictionary import Refusal
from conformance.protocols.cia418.reference.timer import Timer
from conformance.protocols.cia418.wire import Abort, Address, Emergency

if TYPE_CHECKING:
    from conformance.protocols.cia418.reference.battery import Battery

_SUBS = (1, 2)


def _watched_node(value: int) -> int | None:
    node = value >> 16 & 0xFF
    return node if value & 0xFFFF and node in wire.NODES else None


class Consumer:
    def __init__(self, battery: "Battery") -> None:
        self._battery = battery
        self.timers = {sub: Timer(self._expire) for sub in _SUBS}

    def _entry(self, sub: int) -> int:
        return self._battery.dictionary.number(Address(o.CONSUMER.index, sub))

    def patience(self, sub: int) -> float:
        return (self._entry(sub) & 0xFFFF) / 1000

    def vet(self, sub: int, value: int) -> None:
        others = {_watched_node(self._entry(each)) for each in _SUBS if each != sub}
        if _watched_node(value) in others - {None}:
            raise Refusal(Abort.PARAMETERS_CONFLICT)

    def restart(self, sub: int) -> None:
        self.timers[sub].stop()
        self._battery.clear_errors(Emergency.HEARTBEAT_LOST)

    def hear(self, frame: Frame) -> None:
        for sub, timer in self.timers.items():
            if frame.identifier - wire.HEARTBEAT == _watched_node(self._entry(sub)):
                timer.once(self.patience(sub))
                self._battery.clear_errors(Emergency.HEARTBEAT_LOST)

    def _expire(self) -> None:
        self._battery.raise_error(Emergency.HEARTBEAT_LOST, wire.COMMUNICATION_BIT)
        self._battery.fail_severely(Emergency.HEARTBEAT_LOST)
