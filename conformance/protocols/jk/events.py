"""From masked pieces to the events that rules and cases see."""

from collections.abc import Mapping
from typing import Any

from conformance.core.serial import Chunk, Stray, StreamDecoder
from conformance.core.trace import Event
from conformance.protocols.jk import frames
from conformance.protocols.jk import registers as r
from conformance.protocols.jk.frames import BMS, FROM_BMS, HOST, Command, Frame, Kind
from conformance.protocols.jk.masking import PasswordMask
from conformance.protocols.jk.records import Walk, walk

_READING = (Command.READ, Command.READ_ALL)


class Packet(Event):
    """One frame from end to end, sound or not."""

    __slots__ = ("began", "frame", "live", "records", "values", "version")

    def __init__(self, chunk: Chunk, frame: Frame, version: int | None) -> None:
        command = frames.COMMANDS.get(frame.command, f"{frame.command:02X}h")
        kind = frames.KINDS.get(frame.kind, "frame")
        sender = _sender(chunk, frame.source, frame.kind)
        super().__init__(chunk, f"{command}-{kind}", sender, _other(sender), chunk.data)
        self.frame = frame
        self.began = chunk.time if chunk.began is None else chunk.began
        self.live = chunk.whole
        self.records = walk(frame.information) if self.has_values else Walk([])
        self.values = {each.register: each.data for each in self.records.entries}
        self.version = version
        if r.VERSION in self.values:
            self.version = self.values[r.VERSION][0]
        elif r.FIRMWARE in self.values and r.CURRENT in self.values and not self.records.problem:
            self.version = 0 if version is None else version

    @property
    def has_values(self) -> bool:
        if self.sender == HOST:
            return self.frame.command == Command.WRITE
        if self.frame.kind == Kind.REPORT:
            return any(self.frame.information)
        return self.frame.command in _READING

    @property
    def is_reply(self) -> bool:
        return self.sender == BMS and self.frame.kind != Kind.REPORT

    @property
    def subject(self) -> int | None:
        """The first id in its information field."""
        return self.frame.information[0] if self.frame.information else None

    @property
    def route(self) -> str:
        return f"{self.frame.terminal:08X}"

    def decode(self) -> Mapping[str, Any]:
        fields: dict[str, Any] = {} if self.frame.sound else {"damaged": True}
        if self.frame.command == Command.PASSWORD:
            return fields | {"password": r.MASKED}
        if not self.has_values and self.subject is not None:
            fields["id"] = f"{self.subject:02X}h"
        for register, data in self.values.items():
            fields[register.name] = register.value(data, self.version)
            if names := r.BIT_NAMES.get(register):
                raw = register.raw(data)
                fields[f"{register.name}_set"] = [n for b, n in enumerate(names) if raw >> b & 1]
        return fields

    def shown_fields(self) -> dict[str, str]:
        shown = super().shown_fields()
        for register in self.values:
            if register.unit and self.fields[register.name] is not None:
                shown[register.name] += f" {register.unit}"
        return shown

    def __repr__(self) -> str:
        single = self.frame.command in (Command.READ, Command.WRITE) and len(self.values) < 2
        return f"{self.name} for {self.subject:02X}h" if single and self.subject else self.name


class Fragment(Event):
    """A frame that begins well, and has no end."""

    __slots__ = ("live",)

    def __init__(self, chunk: Chunk) -> None:
        _, length, _, _, source, kind = frames.HEAD.unpack_from(chunk.data)
        sender = _sender(chunk, source, kind)
        fields = {"declared": length + len(frames.START), "arrived": len(chunk.data)}
        super().__init__(chunk, "fragment", sender, _other(sender), chunk.data, fields)
        self.live = chunk.whole


def _sender(chunk: Chunk, source: int, kind: int) -> str:
    """By the header, because a bus may have further hosts and a log may be from either end."""
    if chunk.by_tester:
        return HOST
    if source == FROM_BMS and kind == Kind.REQUEST and chunk.direction == "sent":
        return HOST
    return BMS if source == FROM_BMS or kind == Kind.REPLY else HOST


def _other(sender: str) -> str:
    return HOST if sender == BMS else BMS


class JkDecoder(StreamDecoder):
    def __init__(self) -> None:
        super().__init__(frames.SHAPE, PasswordMask)
        self._versions: dict[int, int | None] = {}

    def event(self, chunk: Chunk) -> Event:
        if frame := frames.parse(chunk.data):
            packet = Packet(chunk, frame, self._versions.get(frame.terminal))
            if frame.sound and packet.sender == BMS and len(self._versions) < 256:
                self._versions[frame.terminal] = packet.version
            return packet
        if frames.has_header(chunk.data):
            return Fragment(chunk)
        return Stray(chunk, "noise", HOST if chunk.by_tester else "", "", chunk.data)
