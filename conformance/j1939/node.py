"""A node on the bus: one address, sending and receiving whole messages of a table."""

from collections.abc import Callable, Mapping
from typing import Any

from conformance.core.can import CanLink, Frame
from conformance.core.readings import Readings
from conformance.j1939.codec import codec_for
from conformance.j1939.events import Received
from conformance.j1939.identifier import GLOBAL_ADDRESS, Identifier
from conformance.j1939.originator import Originator
from conformance.j1939.responder import Reception, Responder
from conformance.j1939.steering import Outgoing, Steering
from conformance.j1939.table import Message, Table
from conformance.j1939.transport_frames import TP_CM, TP_DT, TP_PRIORITY, Connection

UNPLUGGED = -1
"""The address of a node that is to hear nothing for now."""


class Node:
    def __init__(
        self, link: CanLink, table: Table, readings: Readings, steering: Steering, address: int
    ) -> None:
        self.link = link
        self.table = table
        self.codec = codec_for(table, readings)
        self.steering = steering
        self.address = address
        self.on_message: Callable[[Received], None] = lambda event: None
        self.originator = Originator(self.send_transport_frame)
        self.responder = Responder(self.send_transport_frame, self._on_transfer)
        self._closed = False
        for setup in steering.node_setups:
            setup(self)
        link.listen(self._on_frame)

    def close(self) -> None:
        self._closed = True
        self.link.unlisten(self._on_frame)
        self.move_to(self.address)

    def move_to(self, address: int) -> None:
        """Take another address, and forget every transfer of the old one."""
        self.address = address
        self.originator.reset()
        self.responder.reset()

    def outgoing(self, message: Message, destination: int, values: Mapping[str, Any]) -> Outgoing:
        form = self.codec.form(message)
        data = self.codec.encode(message, self.steering.steered_values(message, values))
        priority = message.priority if form.priority is None else form.priority
        return Outgoing(form.pgn or message.pgn, priority, self.address, destination, data)

    def send(self, message: Message, destination: int, values: Mapping[str, Any]) -> None:
        for each in self.steering.steered(message, self.outgoing(message, destination, values)):
            self.transmit(each)

    def transmit(self, outgoing: Outgoing) -> None:
        if len(outgoing.data) > 8:
            self.originator.send(outgoing.pgn, outgoing.destination, outgoing.data)
        else:
            priority, pgn = outgoing.priority, outgoing.pgn
            identifier = Identifier(priority, pgn, outgoing.destination, outgoing.source)
            self.send_frame(Frame(identifier.bits, outgoing.data))

    def send_transport_frame(self, pgn: int, destination: int, data: bytes) -> None:
        self.send_frame(Frame(Identifier(TP_PRIORITY, pgn, destination, self.address).bits, data))

    def send_frame(self, frame: Frame) -> None:
        edited = self.steering.frame_edit(frame) if self.steering.frame_edit else frame
        if edited and not self._closed:
            self.link.send(edited)

    def _on_frame(self, frame: Frame) -> None:
        destination, source = frame.identifier >> 8 & 0xFF, frame.identifier & 0xFF
        if destination not in (self.address, GLOBAL_ADDRESS) or source == self.address:
            return
        if not frame.extended or frame.remote or self._closed or self.address == UNPLUGGED:
            return
        identifier = Identifier.parse(frame.identifier)
        broadcast = destination == GLOBAL_ADDRESS
        if identifier.pgn == TP_DT:
            self.responder.on_packet(source, broadcast, frame)
        elif identifier.pgn != TP_CM:
            self._hear(frame, identifier, frame.data, None)
        elif len(frame.data) == 8:
            connection = Connection(frame.data)
            self.responder.on_connection(source, broadcast, connection, frame.time)
            if not broadcast:
                self.originator.on_connection(source, connection)

    def _on_transfer(self, reception: Reception, last: Frame) -> None:
        identifier = Identifier.parse(last.identifier)._replace(pgn=reception.announced.pgn)
        self._hear(last, identifier, reception.data, reception.started)

    def _hear(self, frame: Frame, identifier: Identifier, data: bytes, start: float | None) -> None:
        message = self.codec.identify(identifier.pgn, identifier.source, identifier.destination)
        if message is None or message in self.steering.ignored:
            return
        event = self.steering.hearing(Received(frame, message, identifier, data, self.codec, start))
        if event and event.readable:
            self.on_message(event)
