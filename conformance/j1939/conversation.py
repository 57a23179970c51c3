"""One role's side of a session with one peer: what it repeats, and what it waits for."""

import asyncio
from collections import deque
from collections.abc import Callable

from conformance.core.clock import now
from conformance.j1939.events import Received
from conformance.j1939.node import Node
from conformance.j1939.repeater import Content, Repeater
from conformance.j1939.table import Message

Accept = Callable[[Received], bool]

_MAILBOX_SIZE = 1024
# An answer outlasts its request by this many of the request's periods.
_LINGER = 1.5


class TimedOut(Exception):
    def __init__(self, awaited: Message) -> None:
        super().__init__(f"no {awaited} in time")
        self.awaited = awaited


class Conversation:
    def __init__(self, node: Node, peer: int, timeout: float | None) -> None:
        self.node = node
        self.peer = peer
        self.timeout = timeout
        """None makes the role wait for ever, as a tester does."""
        self.latest: dict[Message, Received] = {}
        self._mailbox: deque[Received] = deque(maxlen=_MAILBOX_SIZE)
        self._repeaters: dict[Message, Repeater] = {}
        self._answers: dict[Message, tuple[bytes, Repeater]] = {}
        self._interruption: Exception | None = None
        self._wake = asyncio.Event()
        pace = node.table.answer_pace
        self._per_request = bool(pace and node.codec.readings.chosen(pace) == "per-request")

    def deliver(self, event: Received) -> None:
        self.latest[event.message] = event
        answered = self._answers.get(event.message)
        if answered and answered[0] == event.data:
            self._answer_again(event, answered[1])
        else:
            self._mailbox.append(event)
            self._wake.set()

    def interrupt(self, reason: Exception) -> None:
        """Make the present or the next wait raise `reason`."""
        self._interruption = reason
        self._wake.set()

    async def due(self, message: Message) -> None:
        """The point at which steering can hold the role, just before it first sends this."""
        if hold := self.node.steering.holds.get(message):
            hold.reached.set()
            await hold.released.wait()

    async def repeat(
        self, message: Message, content: Content, to: int | None = None, period: float | None = None
    ) -> None:
        """`period` replaces the table's, for a message that has more than one."""
        await self.due(message)
        repeater = self._new_repeater(message, content, to)
        repeater.period = period or repeater.period
        repeater.start()

    async def answer(
        self, request: Received, message: Message, content: Content, to: int | None = None
    ) -> None:
        """Send an answer, and go on sending it for as long as this same request repeats."""
        await self.due(message)
        repeater = self._new_repeater(message, content, to)
        self._answers[request.message] = (request.data, repeater)
        self.discard(request.message, lambda each: each.data == request.data)
        self._answer_again(request, repeater)

    async def reply(
        self,
        request: Received,
        message: Message,
        content: Content,
        awaited: Message,
        accept: Accept | None = None,
        to: int | None = None,
    ) -> Received:
        """Answer with a message that itself awaits an answer."""
        if self._per_request:
            await self.answer(request, message, content, to)
        else:
            await self.repeat(message, content, to)
        answer = await self.receive(awaited, accept=accept)
        self.stop(message)
        return answer

    async def ask(
        self, message: Message, content: Content, awaited: Message, accept: Accept | None = None
    ) -> Received:
        """Repeat a message until its answer arrives."""
        await self.repeat(message, content)
        answer = await self.receive(awaited, accept=accept)
        self.stop(message)
        return answer

    async def receive(
        self,
        awaited: Message,
        *others: Message,
        accept: Accept | None = None,
        since: float | None = None,
        timeout: float | None = None,
    ) -> Received:
        """The oldest unread of these. A time-out, counted from `since`, names the first."""
        limit = self.limit_for(awaited, timeout)
        deadline = None if limit is None else (now() if since is None else since) + limit
        while True:
            self._raise_interruption()
            for event in self._mailbox:
                wanted = event.message is awaited or event.message in others
                if wanted and (accept is None or accept(event)):
                    self._mailbox.remove(event)
                    return event
            if deadline is not None and now() >= deadline - 1e-6:
                raise TimedOut(awaited)
            await self._changed(deadline)

    async def next_of(self, heard: dict[Message, float], *others: Message) -> Received:
        """The next of several messages that must each keep coming. `heard`: when each last did."""
        first_due = min(heard, key=lambda each: heard[each] + (self.limit_for(each) or 0))
        event = await self.receive(first_due, *heard, *others, since=heard[first_due])
        if event.message in heard:
            heard[event.message] = now()
        return event

    def limit_for(self, awaited: Message, timeout: float | None = None) -> float | None:
        if self.timeout is None:
            return None
        return self.node.steering.timeouts.get(awaited, timeout or self.timeout)

    async def pause(self, seconds: float) -> None:
        """Sleep, unless interrupted."""
        deadline = now() + seconds
        while not self._interruption and now() < deadline - 1e-6:
            await self._changed(deadline)
        self._raise_interruption()

    def _raise_interruption(self) -> None:
        if self._interruption:
            reason, self._interruption = self._interruption, None
            raise reason

    def discard(self, message: Message, which: Accept = lambda event: True) -> None:
        """Forget unread copies of a message, so that only a fresh one counts."""
        kept = [each for each in self._mailbox if not (each.message is message and which(each))]
        self._mailbox = deque(kept, _MAILBOX_SIZE)

    def stop(self, *messages: Message) -> None:
        for message in messages:
            if repeater := self._repeaters.pop(message, None):
                repeater.stop()
        self._answers = {
            request: answered
            for request, answered in self._answers.items()
            if answered[1].message not in messages
        }

    def stop_all(self) -> None:
        self.stop(*self._repeaters)

    def _new_repeater(self, message: Message, content: Content, to: int | None) -> Repeater:
        self.stop(message)
        repeater = Repeater(self.node, message, self.peer if to is None else to, content)
        self._repeaters[message] = repeater
        return repeater

    def _answer_again(self, request: Received, repeater: Repeater) -> None:
        repeater.expires = now() + _LINGER * (request.message.period or 0)
        if self._per_request:
            repeater.send()
        elif not repeater.running:
            repeater.start()

    async def _changed(self, deadline: float | None) -> None:
        self._wake.clear()
        loop = asyncio.get_running_loop()
        alarm = None if deadline is None else loop.call_at(deadline, self._wake.set)
        try:
            await self._wake.wait()
        finally:
            if alarm:
                alarm.cancel()
