"""What a J1939 trace decodes to."""

from collections.abc import Callable, Mapping
from typing import Any

from conformance.core.can import Frame
from conformance.core.trace import Event
from conformance.j1939.codec import Codec
from conformance.j1939.identifier import Identifier
from conformance.j1939.table import Message, Table
from conformance.j1939.transport_frames import TP_DT, Connection


class Addressed(Event):
    __slots__ = ("destination", "pgn", "priority", "source")

    def __init__(
        self, frame: Frame, name: str, identifier: Identifier, data: bytes, table: Table
    ) -> None:
        # One of these is made for every frame of a capture, so no base initialiser is called.
        self.priority, self.pgn, self.destination, self.source = _, _, to, source = identifier
        roles = table.roles
        self.time, self.line, self.by_tester = frame.time, frame.line, frame.by_tester
        self.name, self.data, self._fields = name, data, None
        self.sender, self.receiver = roles.get(source, ""), roles.get(to, "")

    @property
    def route(self) -> str:
        return f"{Identifier(self.priority, self.pgn, self.destination, self.source).bits:08X}"


class Received(Addressed):
    """A whole message of the table, whether one frame or a transfer carried it."""

    __slots__ = ("fit", "message", "order", "started", "transported")

    def __init__(
        self,
        frame: Frame,
        message: Message,
        identifier: Identifier,
        data: bytes,
        codec: Codec,
        transfer_start: float | None = None,
    ) -> None:
        Addressed.__init__(self, frame, message.code, identifier, data, codec.table)
        self.message = message
        self.fit = codec.fit(message, data)
        self.order = codec.order
        self.transported = transfer_start is not None
        self.started = frame.time if transfer_start is None else transfer_start

    @property
    def is_terminator(self) -> bool:
        return self.message.is_terminator(self.data)

    @property
    def readable(self) -> bool:
        """Every field is there. A surplus is the length rule's business, and stops nothing."""
        return self.fit.whole or len(self.data) >= self.fit.form.layout.shortest

    @property
    def route(self) -> str:
        return f"{self.source:02X}>{self.destination:02X}" if self.transported else super().route

    def decode(self) -> Mapping[str, Any]:
        return {} if self.is_terminator else self.fit.form.layout.decode(self.data, self.order)

    def shown_fields(self) -> dict[str, str]:
        return self.fit.form.layout.show(self.fields)


class TransportFrame(Addressed):
    __slots__ = ()
    framing = True

    def decode(self) -> Mapping[str, Any]:
        if self.pgn == TP_DT:
            return {"packet": self.data[0]} if self.data else {}
        return Connection(self.data).described() if len(self.data) == 8 else {}


class Foreign(Event):
    """A frame that is none of the protocol's."""

    __slots__ = ("_label",)
    foreign = True

    def __init__(self, frame: Frame, sender: str = "") -> None:
        super().__init__(frame, "unknown", sender, "", frame.data)
        self._label = frame.label

    @property
    def route(self) -> str:
        return self._label


def is_message(
    *messages: Message, by_tester: bool = False, where: Callable[[Received], bool] | None = None
) -> Callable[[Event], bool]:
    """Matches these messages from the device, or from the tester."""
    return lambda event: (
        isinstance(event, Received)
        and event.message in messages
        and event.by_tester == by_tester
        and (where is None or (event.readable and where(event)))
    )
