"""Sends a message at its period."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from conformance.j1939.node import Node
from conformance.j1939.table import Message

Values = Mapping[str, Any]
Content = Values | Sequence[Values] | Callable[[], Values]
"""Fixed values, several sets to send back to back, or a function for the present ones."""


class Repeater:
    def __init__(self, node: Node, message: Message, destination: int, content: Content) -> None:
        self.node = node
        self.message = message
        self.destination = destination
        self.content = content
        self.period = node.steering.periods.get(
            message, node.codec.form(message).period or message.period
        )
        self.expires = float("inf")
        self._loop = asyncio.get_running_loop()
        self._due = 0.0
        self._timer: asyncio.TimerHandle | None = None

    @property
    def running(self) -> bool:
        return self._timer is not None

    def start(self) -> None:
        self.stop()
        self._due = self._loop.time()
        self.send()
        self._schedule()

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
        self.node.originator.drop_waiting(self.message.pgn, self.destination)

    def send(self) -> None:
        content = self.content() if callable(self.content) else self.content
        for values in [content] if isinstance(content, Mapping) else content:
            self.node.send(self.message, self.destination, values)

    def _schedule(self) -> None:
        self._timer = None
        if self.period:
            # Counted from the start, so that lateness does not add up; but never in a burst.
            self._due = max(self._due + self.period, self._loop.time() + self.period / 2)
            self._timer = self._loop.call_at(self._due, self._tick)

    def _tick(self) -> None:
        if self._due > self.expires:
            self._timer = None
            return
        if not self.node.originator.is_sending(self.message.pgn, self.destination):
            self.send()
        self._schedule()
