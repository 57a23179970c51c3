"""What the BMS and the charger do alike: send what the marks so far make due, and time out."""

import asyncio
from abc import abstractmethod
from collections.abc import Awaitable, Callable
from functools import partial
from math import inf
from typing import Any, cast

from conformance.core.can import CanLink, Frame
from conformance.core.clock import now
from conformance.core.controls import CLEAR_FAULTS, Control
from conformance.core.fields import Field
from conformance.core.protocol import MAIN_LINK, Device, DeviceSetup
from conformance.j1939.events import Received
from conformance.j1939.node import Node
from conformance.j1939.repeater import Repeater, Values
from conformance.j1939.steering import Steering
from conformance.j1939.table import Message
from conformance.protocols.gbt27930 import controls, flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.diagnostics import FaultMemory, TroubleCode
from conformance.protocols.gbt27930.editions import EditionCodec
from conformance.protocols.gbt27930.flow import Wait
from conformance.protocols.gbt27930.readings import EDITION
from conformance.protocols.gbt27930.reasons import ANSWER_FLAG, SET, Reason

Handlers = dict[Control, Callable[..., Awaitable[None] | None]]

# Inside the tolerance, on whichever side of the limit the bus or a host's clock errs.
_TIMER_MARGIN = 0.06


class Side(Device):
    role: str

    def __init__(self, setup: DeviceSetup) -> None:
        self.link = cast(CanLink, setup.links[MAIN_LINK])
        self.declared = setup.declared
        self.readings = setup.readings
        self.steering = Steering()
        self.memory = FaultMemory(list(setup.declared.diagnostics))
        self.limits = {
            wait.name: wait.limit + _TIMER_MARGIN
            for wait in flow.waits_of(self.role, setup.readings)
        }
        """A tester has none, and so waits for ever."""
        self.optional = {each for each in m.TABLE.sent_by(self.role) if each.optional}
        self.node: Node | None = None
        self.first: dict[str, float] = {}
        self.latest: dict[str, float] = {}
        """When each mark of this attempt came first, and last."""
        self.heard: dict[Message, Received] = {}
        self.on_mark: Callable[[str], None] = lambda mark: None
        self.conditions: list[Reason] = []
        self.stop_values: Values = {}
        self.report_values: Values = {}
        self._repeaters: dict[Message, Repeater] = {}
        self._timers: list[asyncio.TimerHandle] = []
        self._alarm: asyncio.TimerHandle | None = None

    @property
    def edition(self) -> str:
        return self.readings.chosen(EDITION)

    @abstractmethod
    def content(self, message: Message) -> Values: ...

    @abstractmethod
    def receive(self, event: Received) -> None:
        """Act on a message, and `accept` it if it belongs to this attempt."""

    @abstractmethod
    def react(self, mark: str) -> None:
        """A mark has come for the first time in this attempt."""

    # Power

    def power_up(self) -> None:
        self.power_down()
        self.node = Node(self.link, m.TABLE, self.readings, self.steering, m.ADDRESS_OF[self.role])
        self.node.codec = EditionCodec(self.readings, live=True)
        self.node.on_message = self._on_message
        self.link.listen(self._on_frame)

    def power_down(self) -> None:
        self.reset()
        if self.node:
            self.node.close()
            self.link.unlisten(self._on_frame)
            self.node = None

    def reset(self) -> None:
        """Fall silent, and forget the attempt."""
        for timer in (*self._timers, self._alarm):
            if timer:
                timer.cancel()
        for repeater in self._repeaters.values():
            repeater.stop()
        self._timers, self._repeaters, self.first, self.latest = [], {}, {}, {}
        self.stop_values = {}

    async def stop(self) -> None:
        self.power_down()

    def after(self, seconds: float, action: Callable[..., object], *arguments: Any) -> None:
        """Unless the attempt ends first."""
        self._timers.append(asyncio.get_running_loop().call_later(seconds, action, *arguments))

    def _on_frame(self, frame: Frame) -> None:
        if self.node and self.memory.supported:
            self.memory.on_frame(self.node, frame)

    def _on_message(self, event: Received) -> None:
        if event.transported or not event.message.is_long:
            self.heard[event.message] = event
            self.receive(event)

    # Marks

    def has(self, *marks: str) -> bool:
        return all(mark in self.first for mark in marks)

    def accept(self, event: Received) -> None:
        """A message counts only in its turn, so that no leftover passes for an answer."""
        for mark in flow.marks_of(event):
            if mark in self.first:
                self.latest[mark] = now()
            elif self.is_in_turn(mark):
                self.note(mark)

    def is_in_turn(self, mark: str) -> bool:
        row = flow.SENDINGS.get(mark) or flow.SENDINGS.get(mark[:3])
        return row is None or mark in ("BST", "CST") or self.has(*row.starts)

    def note(self, mark: str) -> None:
        if mark not in self.first:
            self.first[mark] = self.latest[mark] = now()
            self.on_mark(mark)
            self.react(mark)
            self.reconcile()

    def affirm(self, message: Message) -> None:
        """Change to AAh, and say so at once."""
        mark, running = flow.AFFIRMED[message], self._repeaters.get(message)
        if mark not in self.first:
            self.note(mark)
            if running and running.running:
                running.start()

    # Sending

    def may_start(self, message: Message) -> bool:
        if message in m.STAGES["error"] or message in (m.CHM, m.CRM, m.BST, m.CST):
            return self.has(message.code)
        wanted = not message.optional or message in self.optional
        return wanted and self.has(*flow.SENDINGS[message.code].starts)

    def must_stop(self, message: Message) -> bool:
        row = flow.SENDINGS.get(message.code)
        return row is not None and any(self.has(*marks) for marks in row.stops)

    def is_halted(self, message: Message) -> bool:
        """A time-out on either side ends all else; a stop ends what comes before stopping."""
        if message in m.STAGES["error"]:
            return False
        stopped = message not in m.STAGES["end"] and (self.has("BST") or self.has("CST"))
        return stopped or self.has("BEM") or self.has("CEM")

    def is_due(self, message: Message) -> bool:
        return self.may_start(message) and not (self.must_stop(message) or self.is_halted(message))

    def reconcile(self) -> None:
        for message in m.TABLE.sent_by(self.role):
            if self.node and self.is_due(message):
                self._start(self.node, message)
            elif repeater := self._repeaters.pop(message, None):
                repeater.stop()
        self._set_alarm()

    def _start(self, node: Node, message: Message) -> None:
        if message in self._repeaters:
            return
        peer = m.ADDRESS_OF[m.PEER_OF[self.role]]
        repeater = Repeater(node, message, peer, partial(self.content, message))
        self._repeaters[message] = repeater
        repeater.start()
        self.note(message.code)

    # Time-outs

    def deadline(self, wait: Wait) -> float:
        lapsed = self.has("BEM") or self.has("CEM") or (wait.until and self.has(wait.until))
        if wait.name not in flow.CLOSING_WAITS:
            lapsed = lapsed or self.has("BST") or self.has("CST")
        if lapsed or not self.has(wait.since) or (self.has(wait.awaited) and not wait.renewed):
            return inf
        return (self.latest if wait.renewed else self.first)[wait.since] + self.limits[wait.name]

    def _set_alarm(self) -> None:
        if self._alarm:
            self._alarm.cancel()
        deadlines = [(self.deadline(flow.WAITS[name]), name) for name in self.limits]
        moment, name = min(deadlines, default=(inf, ""))
        if moment <= now() + 1e-6:
            self.time_out(flow.WAITS[name].flag)
        elif moment < inf:
            self._alarm = asyncio.get_running_loop().call_at(moment, self._set_alarm)

    def time_out(self, flag: str) -> None:
        self.report_values = {flag: SET}
        self.note(m.REPORT_OF[self.role].code)

    # Stopping

    def stop_with(self, values: Values) -> None:
        own = m.STOP_OF[self.role]
        if not self.has(own.code):
            self.stop_values = values
            self.note(own.code)

    def answer_stop(self) -> None:
        self.stop_with({ANSWER_FLAG[m.STOP_OF[self.role]]: SET})

    def stop_for(self, reason: Reason) -> None:
        self.stop_with(reason.values)

    def provoke(self, reason: Reason) -> None:
        if reason.is_fault:
            self.conditions.append(reason)
            field: Field = reason.message.forms[-1].layout.fields[reason.flag]
            self.memory.active.append(TroubleCode(field.spn or 0, 0 if self.role == m.BMS else 6))

    def remove_cause(self) -> None:
        self.conditions.clear()
        self.memory.heal()

    def clear_faults(self) -> None:
        self.remove_cause()

    def controls(self) -> Handlers:
        causes: dict[Control, list[Reason]] = {}
        for reason, control in controls.CAUSES.items():
            if reason.message.sender == self.role:
                causes.setdefault(control, []).append(reason)
        handlers: Handlers = {
            control: partial(self._provoke_all, reasons) for control, reasons in causes.items()
        }
        handlers[controls.REMOVE_CAUSE] = lambda: self.remove_cause()
        handlers[CLEAR_FAULTS] = lambda: self.clear_faults()
        return handlers

    def _provoke_all(self, reasons: list[Reason]) -> None:
        for reason in reasons:
            self.provoke(reason)
