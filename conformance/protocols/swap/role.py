"""What every reference role of the swap CAN protocols has."""

import asyncio
from abc import abstractmethod
from collections.abc import Awaitable, Coroutine, Mapping
from typing import Any, cast

from conformance.core.can import CanLink
from conformance.core.clock import spawn
from conformance.core.protocol import MAIN_LINK, Device, DeviceSetup
from conformance.j1939.conversation import Conversation, TimedOut
from conformance.j1939.node import Node
from conformance.j1939.steering import Steering
from conformance.j1939.table import Message, Table
from conformance.protocols.swap import readings
from conformance.protocols.swap.declaration import SwapDeclaration
from conformance.protocols.swap.fields import PROTOCOL_VERSION
from conformance.protocols.swap.suspension import NO_VALUES, Code, PeerLeft, Suspending

TIME_LIMIT = 5.0
# In the middle of the tolerance, so that neither side's jitter matters in real time.
_REFERENCE_TIMEOUT = 5.2


class SwapRole(Device):
    """Its public methods are its decisions, which a tester or a planted fault may override."""

    table: Table
    suspension: Message
    timeout_report: Message
    other_code: Code

    def __init__(self, setup: DeviceSetup, steering: Steering | None = None) -> None:
        self.link = cast(CanLink, setup.links[MAIN_LINK])
        self.declared: SwapDeclaration = setup.declared
        self.readings = setup.readings
        self.random = setup.random
        self.steering = steering or Steering()
        self.versions = list(self.declared.versions or [PROTOCOL_VERSION])
        self.version: str = self.declared.newest_version
        self.timeout: float | None = _REFERENCE_TIMEOUT
        self.announcements = 5
        """How often a time-out or an error is sent before the session resets."""
        self.conditions: dict[Code, Suspending] = {}
        """The faults that controls have provoked."""
        self._nodes: list[Node] = []
        self._tasks: set[asyncio.Task[None]] = set()

    @abstractmethod
    async def start(self) -> None: ...

    async def stop(self) -> None:
        tasks = list(self._tasks)
        for task in tasks:
            task.cancel()
        while self._nodes:
            self._nodes.pop().close()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def power_cycle(self) -> None:
        await self.stop()
        await self.start()

    def new_node(self, address: int) -> Node:
        self._nodes.append(Node(self.link, self.table, self.readings, self.steering, address))
        return self._nodes[-1]

    def launch(self, work: Coroutine[Any, Any, None]) -> None:
        task = spawn(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def random_number(self) -> int:
        return self.random.getrandbits(32)

    def response_to(self, challenge: int) -> int:
        return self.declared.authenticity.answer(challenge)

    def is_authentic(self, challenge: int, response: int) -> bool:
        return self.declared.authenticity.answer(challenge) == response

    def suspend_for(self, reason: Suspending) -> None:
        raise reason.with_traceback(None)

    def provoke(self, code: Code, threshold: int | None = None, breach: int | None = None) -> None:
        self.conditions[code] = Suspending(code, threshold, breach)

    def suspension_values(self, reason: Suspending) -> Mapping[str, Any]:
        return reason.values(NO_VALUES[self.readings.chosen(readings.NO_VALUE)])

    def failed_authenticity(self, code: Code, challenge: int, response: int) -> Suspending:
        if self.readings.chosen(readings.AUTH_VALUES) == "response-first":
            return Suspending(code, response, challenge)
        return Suspending(code, challenge, response)

    def destination_of(self, ending: Message, talk: Conversation) -> int:
        return talk.peer

    async def run_to_its_end(self, talk: Conversation, stages: Awaitable[None]) -> None:
        try:
            await stages
        except TimedOut as timeout:
            await self.announce(talk, self.timeout_messages(timeout.awaited, talk))
        except Suspending as reason:
            await self.announce(talk, {self.suspension: self.suspension_values(reason)})
        except PeerLeft:
            pass
        finally:
            talk.stop_all()

    def timeout_messages(
        self, awaited: Message, talk: Conversation
    ) -> Mapping[Message, Mapping[str, Any]]:
        pgn = talk.node.codec.form(awaited).pgn or awaited.pgn
        messages: dict[Message, Mapping[str, Any]] = {
            self.timeout_report: {"timed_out_pf": pgn >> 8}
        }
        suspension = self.suspension
        addressed = talk.node.address in suspension.sources and talk.peer in suspension.destinations
        if addressed and self.readings.chosen(readings.TIMEOUT) == "with-suspension":
            messages[self.suspension] = self.suspension_values(Suspending(self.other_code))
        return messages

    async def announce(
        self,
        talk: Conversation,
        messages: Mapping[Message, Mapping[str, Any]],
        times: int | None = None,
    ) -> None:
        """Stop everything else, and send these a few times at their period."""
        talk.stop_all()
        for message, values in messages.items():
            await talk.repeat(message, values, self.destination_of(message, talk))
        period = max(self.steering.periods.get(each, each.period or 0) for each in messages)
        await asyncio.sleep(((times or self.announcements) - 0.5) * period)
        talk.stop_all()
