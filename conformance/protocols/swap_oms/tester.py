"""What a case steers: a reference role that plays against the device, and never objects."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Iterator
from itertools import product
from typing import Any, NoReturn, cast

from conformance.core.bench import Bench
from conformance.core.errors import BenchError, Inconclusive, Violation
from conformance.core.http import Request
from conformance.core.ledger import Finding
from conformance.core.protocol import DeviceSetup
from conformance.core.requirements import Requirement
from conformance.core.timing import duration
from conformance.core.trace import Event
from conformance.core.watch import Matcher
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import readings
from conformance.protocols.swap_oms import requirements as need
from conformance.protocols.swap_oms.bodies import Values
from conformance.protocols.swap_oms.events import Answered, Asked
from conformance.protocols.swap_oms.wire import FORBIDDEN, OK, Wire

Where = Callable[[Values], bool]

_UNDECLARED_PATIENCE = 120.0
_POLL = 0.5


def setup_for(bench: Bench) -> DeviceSetup:
    return DeviceSetup(bench.links, bench.declared, bench.readings, bench.random)


def is_request(*operations: op.Operation, where: Where | None = None) -> Matcher:
    return lambda event: (
        isinstance(event, Asked)
        and not event.by_tester
        and event.operation in operations
        and (where is None or where(event.values))
    )


class Tester(ABC):
    def __init__(self, bench: Bench, wire: Wire) -> None:
        self.bench = bench
        self.wire = wire
        self.connector: int = bench.declared.connector
        self.patience: float = bench.declared.notice_s or _UNDECLARED_PATIENCE
        # It stays open after the case, so that the device is never left without an answer.
        wire.open()

    @abstractmethod
    async def prompt_a_call(self) -> None:
        """Give the device the plainest reason to send any request."""

    # Asking

    async def _transmit(self, request: Request) -> Answered:
        record = await self.wire.link.send(request)
        for event in reversed(self.bench.watch.events):
            if isinstance(event, Answered) and event.record is record:
                return event
        raise BenchError(f"the answer to {request.path} is not in the trace")

    async def exchange(self, operation: op.Operation, values: Values) -> Answered:
        """Tries each accepted reading of the URL and the name, and keeps the one that works."""
        self.bench.step(f"Send {operation}")
        wire, tried = self.wire, list[Answered]()
        usual = wire.slash, wire.as_printed
        for dialect in self._dialects(operation):
            wire.slash, wire.as_printed = dialect
            answer = await self._transmit(wire.request(operation, values))
            if self._is_understood(answer) or not answer.record.status:
                return answer
            tried.append(answer)
        wire.slash, wire.as_printed = usual
        return next((each for each in tried if each.record.status == FORBIDDEN), tried[0])

    def _dialects(self, operation: op.Operation) -> Iterator[tuple[bool, bool]]:
        wire, declared, body = self.wire, self.bench.readings.is_declared, operation.request
        slashes = [wire.slash] + [not wire.slash] * (not declared(readings.URL))
        contested = body.name != body.printed and not declared(readings.NAMES)
        return product(slashes, [wire.as_printed] + [not wire.as_printed] * contested)

    def _is_understood(self, answer: Answered) -> bool:
        """Only a query is harmless to repeat after a status that says it was taken."""
        return answer.is_the_response or (answer.is_ok and answer.operation not in op.QUERIES)

    async def ask(self, operation: op.Operation, **values: Any) -> Answered:
        """A legal request. Without its response the case is blocked, and the device charged."""
        answer = await self.exchange(operation, values)
        self.require_evidence(answer)
        if operation in need.ACCEPTS and answer.record.status != OK:
            self._block(need.ACCEPTS[operation], "HTTP 200", repr(answer), answer)
        if (body := operation.response) and not answer.is_the_response:
            observed = "; ".join([repr(answer), *answer.content.flaws[:1] * answer.is_ok])
            self._block(need.MESSAGE[body], f"the response {body.name}", observed, answer)
        return answer

    def require_evidence(self, answer: Answered) -> None:
        if answer.record.unread:
            raise Inconclusive(f"the answer was not read: {answer.record.unread}")
        if not answer.record.connected:
            raise Inconclusive(f"the device cannot be reached: {answer.record.failure}")

    def _block(self, broken: Requirement, expected: str, observed: str, event: Event) -> NoReturn:
        self.bench.ledger.charge(broken, Finding(expected, observed, event))
        raise Inconclusive(f"blocked: expected {expected} in {event.name}; observed {observed}")

    # Waiting

    def heard(self, *operations: op.Operation, since: float) -> list[Asked]:
        return cast(
            list[Asked], list(filter(is_request(*operations), self.bench.watch.since(since)))
        )

    async def expect(
        self,
        operation: op.Operation,
        where: Where | None = None,
        *,
        since: float,
        what: str = "",
        longer: float = 0,
    ) -> Asked:
        matches = is_request(operation, where=where)
        try:
            found = await self.wait_for(what or str(operation), matches, since=since, longer=longer)
        except (Violation, Inconclusive):
            await self.require_a_way_back()
            raise
        assert isinstance(found, Asked)
        if found.record.unread:
            raise Inconclusive(f"{found.name} was not read: {found.record.unread}")
        return found

    async def expect_preferably(
        self, operation: op.Operation, where: Where, *, since: float, longer: float = 0
    ) -> Asked:
        """Failing one that fits, the last of the others: a wrong value is no missing message."""
        try:
            return await self.expect(operation, where, since=since, longer=longer)
        except (Violation, Inconclusive):
            others = [each for each in self.heard(operation, since=since) if not where(each.values)]
            if not others or others[-1].record.unread:
                raise
            return others[-1]

    async def require_a_way_back(self) -> None:
        """Call before holding silence against the device."""
        link = self.wire.link
        if not link.was_called:
            await self.prompt_a_call()
        if not link.was_called:
            await self.bench.first(is_request(*op.OPERATIONS), within=self.patience)
        if not link.was_called:
            raise Inconclusive(
                f"the device has never called the tester. Check that it is set to call "
                f"{link.address} (adapter.listen), any firewall, and for https the certificates"
            )

    async def wait_for(
        self, what: str, matches: Matcher, *, since: float, longer: float = 0
    ) -> Event:
        try:
            return await self.bench.expect(
                what, matches, within=self.patience + longer, since=since
            )
        except Violation as violation:
            self.give_up(violation)

    async def poll(
        self, what: str, read: Callable[[], Awaitable[str]], wanted: str, *, longer: float = 0
    ) -> None:
        limit, pause = self.patience + longer, _POLL
        deadline = self.bench.now + limit
        while (found := await read()) != wanted:
            if self.bench.now >= deadline - 1e-3:
                self.give_up(Violation(f"{what} {wanted} within {duration(limit)}", found))
            await asyncio.sleep(min(pause, deadline - self.bench.now))
            pause *= 2

    def give_up(self, violation: Violation) -> NoReturn:
        """The draft sets no time limit, so only the maker's own can be broken."""
        if self.bench.declared.notice_s:
            raise violation
        raise Inconclusive(f"{violation}. Set declare.notice_s to have this judged") from None
