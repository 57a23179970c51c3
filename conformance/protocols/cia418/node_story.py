"""What a capture shows of one node, in plain words."""

from conformance.core.timing import Clock, duration
from conformance.protocols.cia418 import decoder as d
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.claims import profile_text
from conformance.protocols.cia418.decoder import Message

_MOST_EMERGENCIES = 6
_MISSED_BEATS = 3


def _place(message: Message) -> str:
    return f"{message.time:.3f} s" + (f" (line {message.line})" if message.line else "")


class NodeStory:
    def __init__(self, node: int) -> None:
        self.name = f"Node {node} ({node:02X}h)"
        self.device_type: int | None = None
        self.is_node = False
        """Another protocol's frames can have the identifiers of an EMCY or a PDO."""
        self._beats = 0
        self._first_beat = 0.0
        self._last_beat: Message | None = None
        self._emergencies: list[Message] = []
        self._emergency_count = 0

    def observe(self, message: Message) -> None:
        beats = message.name == d.HEARTBEAT and wire.number(message.data[:1]) in wire.STATES
        self.is_node = self.is_node or beats or message.name == d.BOOT_UP or bool(message.transfer)
        if message.name == d.HEARTBEAT and message.data:
            self._first_beat = self._first_beat if self._beats else message.time
            self._beats += 1
            self._last_beat = message
        elif message.name == d.EMCY and any(message.data[:2]):
            self._emergency_count += 1
            if len(self._emergencies) < _MOST_EMERGENCIES:
                self._emergencies.append(message)
        elif message.transfer and message.transfer.address == o.DEVICE_TYPE.address:
            self.device_type = message.transfer.value

    def lines(self, end: float, clock: Clock) -> list[str]:
        known = self.device_type is not None
        facts = [profile_text(self.device_type or 0) if known else "device type not read"]
        lines = []
        if last := self._last_beat:
            facts.append(f"{self._beats} heartbeats, the last {wire.State.show(last.data[0])}")
            if self._beats > 1 and clock is not Clock.NONE:
                period = (last.time - self._first_beat) / (self._beats - 1)
                facts.append(f"{duration(period)} apart on average")
                if end - last.time > _MISSED_BEATS * period:
                    lines.append(f"{self.name}: its heartbeat ends at {_place(last)}.")
        for each in self._emergencies:
            code = wire.emergency_text(wire.number(each.data[:2]))
            lines.append(f"{self.name}: EMCY {code} at {_place(each)}.")
        if more := self._emergency_count - len(self._emergencies):
            lines.append(f"{self.name}: {more} more EMCYs.")
        return [f"{self.name}: {'; '.join(facts)}.", *lines]
