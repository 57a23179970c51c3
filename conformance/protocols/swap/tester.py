"""What a case steers: a reference role that plays against the device, and never objects."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, TypeVar, cast

from conformance.core.bench import Bench
from conformance.core.clock import spawn
from conformance.core.controls import POWER_CYCLE
from conformance.core.errors import Inconclusive, Violation
from conformance.core.protocol import DeviceSetup
from conformance.core.timing import duration
from conformance.core.trace import Event
from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received, is_message
from conformance.j1939.node import Node
from conformance.j1939.steering import Steering
from conformance.j1939.table import Message
from conformance.protocols.swap.role import TIME_LIMIT, SwapRole
from conformance.protocols.swap.suspension import Code, Suspending

Played = TypeVar("Played", bound=SwapRole)
Where = Callable[[Received], bool]

_LONGEST_APPROACH = 300.0
# Frames that are still on their way must not be taken for the next session's.
_IN_FLIGHT = 0.003


class SwapTester(ABC, Generic[Played]):
    device: str
    """The role under test."""
    suspension: Message
    timeout_report: Message
    """These two are the device's."""
    challenges: tuple[Message, ...]

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.steering = Steering()
        self.alter, self.withhold = self.steering.alter, self.steering.withhold
        self.ignore, self.restore = self.steering.ignore, self.steering.restore
        self.role = self._new_role(
            DeviceSetup(bench.links, bench.declared, bench.readings, bench.random)
        )
        self.role.timeout = None
        self.patience = bench.tolerances.timeout(TIME_LIMIT).high
        self.began: float | None = None
        for asking in self.challenges:
            # With this bit set, the test formula's answer shows the device's byte order.
            self.alter(asking, challenge=lambda number: number | 0x100)
        bench.on_exit(self.leave)

    @abstractmethod
    def _new_role(self, setup: DeviceSetup) -> Played: ...

    @property
    @abstractmethod
    def talk(self) -> Conversation | None:
        """The conversation with the device, once the battery has an address."""

    @property
    @abstractmethod
    def node(self) -> Node:
        """The node that the tester's next message would come from."""

    @abstractmethod
    def concerns_session(self, event: Received) -> bool:
        """False for what is left over from an earlier case, or meant for another battery."""

    @abstractmethod
    async def expect_restart(self, since: float) -> Received:
        """The device is back in the address stage, which also shows that it is alive."""

    @abstractmethod
    def destination_of(self, message: Message) -> int: ...

    @property
    def cycles_power(self) -> bool:
        """Whether the next session begins with a power cycle."""
        return self.bench.has(POWER_CYCLE)

    async def before_session(self) -> None:
        """Prepare the device, after any power cycle."""

    async def settle(self) -> None:
        """Wait for what a session left behind to end, when no power cycle will clear it."""

    async def say_farewell(self) -> None:
        """Even when a power cycle follows, a real device should not be left with current on."""

    async def start_playing(self) -> None:
        await self.role.start()

    async def stop_playing(self) -> None:
        await self.role.stop()

    # Sessions

    async def begin(self) -> None:
        """Start a fresh session. Steering stays as it is."""
        bench = self.bench
        with bench.unjudged():
            await self.leave()
            if self.cycles_power:
                await bench.control(POWER_CYCLE)
            await self.before_session()
        self.began = bench.now
        await self.start_playing()

    async def leave(self) -> None:
        if self.began is None:
            return
        await self.let_frames_arrive()
        await self.say_farewell()
        await self.stop_playing()
        await self.let_frames_arrive()
        if not self.cycles_power:
            await self.settle()
        self.began = None

    async def let_frames_arrive(self) -> None:
        await asyncio.sleep(_IN_FLIGHT + 4 * self.bench.evidence.jitter)

    # Bringing the device somewhere. What goes wrong here blocks the case.

    async def run_until(self, message: Message, where: Where | None = None) -> Received:
        """Run the protocol until either side has sent this message."""
        await self._approach(message)
        self.bench.step(f"Run the protocol until {message}")
        with self.bench.preparing():
            return await self._await(message, where, self.began or 0)

    async def run_until_due(self, message: Message) -> float:
        """Run the protocol, and stop the tester just before it would first send this message."""
        hold = self.steering.hold(message)
        await self._approach(message)
        self.bench.step(f"Run the protocol until {message} is due, and hold it back")
        with self.bench.preparing():
            await self._while_progressing(spawn(hold.reached.wait()), f"the turn of {message}")
        return self.bench.now

    async def _approach(self, message: Message) -> None:
        if self.began is None:
            await self.begin()

    # Stimuli

    def suspend(self, code: Code) -> None:
        self.bench.step(f"Send {self.role.suspension} {code}: {code.reason}")
        if self.talk is None:
            raise Inconclusive("blocked: the device ended the session before the tester could")
        self.talk.interrupt(Suspending(code))

    def send(self, message: Message, data: bytes | None = None, **values: Any) -> None:
        """Once, beside the protocol's course and past all steering."""
        outgoing = self.node.outgoing(message, self.destination_of(message), values)
        source = min(message.sources) if len(message.sources) == 1 else outgoing.source
        self.node.transmit(
            replace(outgoing, source=source, data=outgoing.data if data is None else data)
        )

    # What the device does

    def matcher(self, *messages: Message, where: Where | None = None) -> Callable[[Event], bool]:
        matches = is_message(*messages, by_tester=messages[0].sender != self.device, where=where)
        return lambda event: matches(event) and self.concerns_session(cast(Received, event))

    def heard(self, *messages: Message, since: float | None = None) -> list[Received]:
        events = self.bench.watch.since((self.began or 0) if since is None else since)
        return cast(list[Received], list(filter(self.matcher(*messages), events)))

    async def expect(
        self, message: Message, where: Where | None = None, since: float | None = None
    ) -> Received:
        """The device sends this, before its peer would time out."""
        self.bench.step(f"Expect {message}")
        return await self._await(message, where, (self.began or 0) if since is None else since)

    async def expect_none(
        self, *messages: Message, during: float, since: float | None = None
    ) -> None:
        what = " or ".join(each.code for each in messages)
        await self.bench.expect_none(what, self.matcher(*messages), during=during, since=since)

    async def _await(self, message: Message, where: Where | None, since: float) -> Received:
        matches = self.matcher(message, where=where)
        found = spawn(self.bench.first(matches, within=_LONGEST_APPROACH * 2, since=since))
        await self._while_progressing(found, message.code)
        return cast(Received, found.result())

    async def _while_progressing(self, goal: asyncio.Task[Any], what: str) -> None:
        """Wait for as long as the protocol moves, since a log may take any time."""
        bench, started = self.bench, self.bench.now
        try:
            while not goal.done():
                moved, news = self._last_progress()
                limit = self.patience if news else bench.declared.startup_s
                deadline = min(max(moved, started) + limit, started + _LONGEST_APPROACH)
                if bench.now >= deadline + bench.evidence.uncertainty:
                    raise Violation(f"{what} within {duration(limit)}", self._where_it_stands(news))
                await asyncio.wait(
                    [goal], timeout=deadline + bench.evidence.uncertainty + 1e-3 - bench.now
                )
        finally:
            goal.cancel()

    def _last_progress(self) -> tuple[float, list[Received]]:
        """When either side last sent something new, and the device's messages that were."""
        firsts: dict[tuple[str, bytes], Received] = {}
        for event in self.bench.watch.since(self.began or 0):
            if isinstance(event, Received) and self.concerns_session(event):
                firsts.setdefault(
                    (event.name, event.data if event.message.stepwise else b""), event
                )
        moved = max((each.time for each in firsts.values()), default=0.0)
        return moved, [each for each in firsts.values() if not each.by_tester]

    def _where_it_stands(self, news: list[Received]) -> str:
        if not news:
            foreign = [e for e in self.bench.watch.since(self.began or 0) if not e.by_tester]
            return f"only other traffic, such as {foreign[0].route}" if foreign else "silence"
        last = next((each for each in news if each.message.final), news[-1])
        fields = " ".join(f"{name}={text}" for name, text in last.shown_fields().items())
        return f"nothing new after {last.name} {fields}".strip()
