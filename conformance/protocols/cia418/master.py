"""The tester as NMT master and SDO client. Whatever it changes, it puts back."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from functools import cached_property
from typing import Any, TypeVar

from conformance.core.bench import Bench
from conformance.core.can import CanLink
from conformance.core.controls import CLEAR_FAULTS, Control, Hazard
from conformance.core.errors import Inconclusive, NotApplicable, NotRun, Violation
from conformance.core.restoring import preserve
from conformance.core.timing import duration
from conformance.core.trace import Event
from conformance.core.watch import Matcher
from conformance.protocols.cia418 import decoder as d
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.claims import FIRST_DEVICE_ONLY, Claims, profile_text, shifted
from conformance.protocols.cia418.entries import Entry, Need, Object
from conformance.protocols.cia418.problems import Problem
from conformance.protocols.cia418.sdo_client import Aborted, SdoClient, Upload
from conformance.protocols.cia418.survey import Survey, scan, survey_of
from conformance.protocols.cia418.wire import Abort, Address, Command, State

Value = TypeVar("Value")

QUICK_HEARTBEAT_MS = 100
_SLOWEST_USABLE_HEARTBEAT_MS = 5000
_GRACE = 1.0
_INSTANT = 1e-6


class Master:
    """`get`, `put`, `enter` and `reset` prepare: when they go wrong, the case is blocked."""

    def __init__(self, bench: Bench, offset: int | None = None) -> None:
        """`offset` is that of a logical battery other than the first."""
        self.bench = bench
        self._offset = offset
        self.declared = bench.declared
        self.link = bench.link(CanLink)
        self.heartbeat_period = 0.0
        self._found_state: State | None = None
        self._may_be_stopped = False
        self._provoked = False
        self._kept: set[str] = set()
        bench.on_exit(self._restore_state)

    @cached_property
    def survey(self) -> Survey:
        survey = survey_of(self.bench)
        if not survey.claims.battery_offsets:
            kind = profile_text(survey.claims.device_type)
            raise Inconclusive(f"node {survey.node} is no battery module: it has {kind}")
        return survey

    @property
    def node(self) -> int:
        return self.survey.node

    @cached_property
    def claims(self) -> Claims:
        claims = self.survey.claims
        return claims if self._offset is None else claims.of_battery_at(self._offset)

    @cached_property
    def sdo(self) -> SdoClient:
        return SdoClient(self.bench, self.node)

    @property
    def just_now(self) -> float:
        """A moment that leaves out what has already been heard, also on virtual time."""
        return self.bench.now + _INSTANT

    def report(self, problems: Iterable[Problem], event: Event | None = None) -> None:
        for problem in sorted(problems, key=lambda each: each.tolerated):
            if not problem.tolerated:
                raise Violation(problem.expected, problem.observed, event)
            where = f", at offset {self._offset:X}h" if self._offset else ""
            self.bench.warn(problem.expected, problem.observed + where, event)

    # Reading

    def address(self, entry: Entry) -> Address:
        return shifted(entry.address, self.claims.offset)

    async def look_up(self, address: Address) -> Upload | None:
        """None when it does not exist. Any other abort is raised, as `Aborted`."""
        try:
            return await self.sdo.read(address)
        except Aborted as aborted:
            if aborted.code in self.survey.absent_codes:
                return None
            if aborted.code in wire.MEANS_NOT_NOW:
                raise Inconclusive(f"{address} cannot be read now: {aborted.observed}") from None
            raise
        except Violation as violation:
            raise Inconclusive(f"blocked at an earlier step: {violation}") from None

    async def exists(self, address: Address) -> bool:
        try:
            return await self.look_up(address) is not None
        except Aborted:
            return True

    async def has(self, entry: Entry) -> bool:
        return await self.exists(self.address(entry))

    async def find(self, entry: Entry) -> int | None:
        with self.bench.preparing():
            found = await self.look_up(self.address(entry))
        return None if found is None else entry.kind.unpack(found.data)

    async def get(self, entry: Entry) -> int:
        value = await self.find(entry)
        if value is None:
            raise await self.lack_of(entry)
        return value

    async def lack_of(self, entry: Entry) -> Exception:
        """What it means for a case that the entry does not exist."""
        described = o.owner(entry)
        needed = self.claims.need(described) is Need.MANDATORY
        if not entry.optional and (needed or await self.has(described.entry)):
            return Inconclusive(f"the mandatory {entry.address} does not exist")
        return NotApplicable(f"it has no {entry.address} ({entry.name})")

    def require_claim(self, described: Object) -> None:
        if described in o.PDO_OF and self.claims.offset:
            raise NotRun(FIRST_DEVICE_ONLY)
        if not self.claims.covers(described):
            raise NotApplicable(f"its device type does not announce {o.PDO_OF[described]}")

    async def values(self, described: Object) -> dict[int, int]:
        """By sub-index, without the optional entries that it lacks."""
        found = {0: await self.get(described.entry)}
        for entry in described.entries[1:]:
            value = await (self.find(entry) if entry.optional else self.get(entry))
            if value is not None:
                found[entry.address.sub] = value
        return found

    async def wait_for(self, entry: Entry, holds: Callable[[int], bool]) -> int:
        """The first value that holds, or the last one read when the device has had its time."""
        deadline = self.bench.now + self.declared.detection_s
        while not holds(value := await self.get(entry)) and self.bench.now < deadline:
            await asyncio.sleep(self.declared.detection_s / 25)
        return value

    # Writing

    async def preserve(
        self,
        name: str,
        read: Callable[[], Awaitable[Value]],
        write: Callable[[Value], Awaitable[object]],
    ) -> None:
        async def read_even_if_stopped() -> Value:
            if self._may_be_stopped:
                self.command(Command.PRE_OPERATIONAL)
                await asyncio.sleep(self.declared.reaction_s)
            try:
                return await read()
            except Violation:
                # A reset, or a transfer that Ctrl-C broke off, can cost one request.
                await asyncio.sleep(self.declared.reaction_s)
                return await read()

        self.bench.require(Hazard.WRITE_SETTINGS)
        if name not in self._kept:
            may_be_stopped, self._may_be_stopped = self._may_be_stopped, False
            try:
                await preserve(self.bench, name, read_even_if_stopped, write)
            finally:
                self._may_be_stopped = may_be_stopped
            self._kept.add(name)

    async def keep(self, entry: Entry) -> None:
        """Call before anything that may change the entry."""
        await self.preserve(
            f"{self.address(entry)} ({entry.name})",
            lambda: self.read(entry),
            lambda value: self.write(entry, value),
        )

    async def read(self, entry: Entry) -> int:
        return entry.kind.unpack((await self.sdo.read(self.address(entry))).data)

    async def write(self, entry: Entry, value: int) -> Event:
        self.bench.require(Hazard.WRITE_SETTINGS)
        return await self.sdo.write(self.address(entry), entry.kind.pack(value))

    async def put(self, entry: Entry, value: int) -> None:
        await self.keep(entry)
        with self.bench.preparing():
            await self.write(entry, value)
        await self.confirm(entry, value)

    async def confirm(self, entry: Entry, written: int) -> None:
        """A write that was lost must not be held against what it was meant to prepare."""
        found = await self.get(entry)
        if (found ^ written) & ~(wire.NO_REMOTE_REQUESTS * entry.per_node):
            raise Inconclusive(
                f"{entry.address} reads {entry.show(found)} after a write of {entry.show(written)}"
            )

    async def expect_abort(self, what: str, attempt: Awaitable[object], *codes: Abort) -> None:
        """A code other than those given and the general error only warns."""
        accepted = (*codes, Abort.GENERAL_ERROR)
        expected = f"{what} to be aborted with {' or '.join(map(wire.abort_text, accepted))}"
        try:
            result = await attempt
        except Aborted as aborted:
            if aborted.code not in accepted:
                self.bench.warn(expected, aborted.observed, aborted.event)
            return
        event = result.event if isinstance(result, Upload) else result
        raise Violation(expected, "it succeeded", event if isinstance(event, Event) else None)

    # NMT

    def frames(self, identifier: int) -> Matcher:
        """What the device sends on this CAN-ID."""
        route = f"{identifier:03X}"
        return lambda event: (
            not event.by_tester and (event.name if event.foreign else event.route) == route
        )

    def is_heartbeat(self, event: Event) -> bool:
        return event.name == d.HEARTBEAT and self.frames(wire.HEARTBEAT + self.node)(event)

    def is_boot_up(self, event: Event) -> bool:
        return event.name == d.BOOT_UP and self.frames(wire.HEARTBEAT + self.node)(event)

    def command(self, command: int, node: int | None = None) -> None:
        node = self.node if node is None else node
        self.bench.step(f"Send NMT {Command.show(command)} to node {node}")
        self._may_be_stopped = command != Command.PRE_OPERATIONAL or node != self.node
        self.link.send(wire.frame(wire.NMT, bytes([command, node])))

    async def watch_state(self) -> State:
        """Makes the state visible. Writes 1017h only with consent, and needs it only if off."""
        period = await self.get(o.HEARTBEAT_TIME)
        usable = 0 < period <= _SLOWEST_USABLE_HEARTBEAT_MS
        may_write = self.bench.profile.allows(Hazard.WRITE_SETTINGS)
        if period != QUICK_HEARTBEAT_MS and (may_write or not usable):
            await self.keep(o.HEARTBEAT_TIME)
            try:
                await self.write(o.HEARTBEAT_TIME, QUICK_HEARTBEAT_MS)
            except Violation as violation:
                if not period:
                    raise Inconclusive(f"no heartbeat can be turned on: {violation}") from None
            else:
                await self.confirm(o.HEARTBEAT_TIME, QUICK_HEARTBEAT_MS)
                self.heartbeat_period = period / 1000
                period = QUICK_HEARTBEAT_MS
        with self.bench.preparing():
            # A device may finish its old period first.
            self.heartbeat_period = max(self.heartbeat_period, period / 1000)
            beat = await self.next_heartbeat()
            self.heartbeat_period = period / 1000
            state = beat.data[0] if beat.data else None
            self.bench.check(state in wire.STATES, "a heartbeat with a state", repr(beat), beat)
        self._found_state = self._found_state or State(beat.data[0])
        return State(beat.data[0])

    async def next_heartbeat(self) -> Event:
        within = 2 * self.heartbeat_period + _GRACE
        return await self.bench.expect(
            "a heartbeat", self.is_heartbeat, within=within, since=self.just_now
        )

    async def expect_state(self, state: State, patience: float = 0.0) -> None:
        """It gets there in time, and is still there one heartbeat later."""
        within = patience + self.declared.reaction_s + 2 * self.heartbeat_period + _GRACE
        self.bench.step(f"Expect a heartbeat that says {state}")
        since = self.just_now
        shown = await self.bench.first(
            lambda event: self.is_heartbeat(event) and event.data[:1] == bytes([state]),
            within=within,
            since=since,
        )
        if shown is None:
            heard = [e for e in self.bench.watch.since(since) if self.is_heartbeat(e)]
            if not heard:
                raise Inconclusive(f"its heartbeat ended, so whether it is {state} cannot be seen")
            observed = f"it is {heard[-1].fields.get('state')}"
            raise Violation(f"{state} within {duration(within)}", observed, heard[-1])
        await self._expect_beat_of(state)

    async def expect_to_stay(self, state: State, during: float = 0.0) -> None:
        since = self.just_now
        await asyncio.sleep(during + self.declared.reaction_s)
        await self._expect_beat_of(state)
        await self.bench.expect_none("boot-up", self.is_boot_up, during=0, since=since)

    async def _expect_beat_of(self, state: State) -> None:
        beat = await self.next_heartbeat()
        observed = f"it is {beat.fields.get('state')}"
        self.bench.check(beat.data[:1] == bytes([state]), f"it to stay {state}", observed, beat)

    async def enter(self, state: State) -> None:
        if not self.heartbeat_period and await self.watch_state() is state:
            self._may_be_stopped = True
            return
        self.command(wire.COMMAND_FOR[state])
        with self.bench.preparing():
            await self.expect_state(state)

    async def expect_boot_up(self, since: float) -> Event:
        within = self.declared.boot_s
        boot_up = await self.bench.expect("a boot-up", self.is_boot_up, within=within, since=since)
        self.heartbeat_period = 0.0
        return boot_up

    async def reset(self, command: Command) -> None:
        self.bench.require(Hazard.RESTART)
        await self._remember_state()
        since = self.just_now
        self.command(command)
        with self.bench.preparing():
            await self.expect_no_further_boot_up(await self.expect_boot_up(since))

    async def expect_no_further_boot_up(self, first: Event) -> None:
        during, since = 3 * self.declared.reaction_s, first.time + _INSTANT
        await self.bench.expect_none("second boot-up", self.is_boot_up, during=during, since=since)

    async def _remember_state(self) -> None:
        if self._found_state is None:
            try:
                await self.watch_state()
            except (NotRun, Inconclusive):
                self.bench.step("Its state cannot be seen, and will not be put back")

    async def _restore_state(self) -> None:
        if self._found_state:
            self.command(wire.COMMAND_FOR[self._found_state])
            await asyncio.sleep(self.declared.reaction_s)

    # The rest of the bench

    async def neighbours(self) -> frozenset[int]:
        if self.survey.neighbours is None:
            with self.bench.unjudged():
                self.survey.neighbours = {*await scan(self.bench, skipping=self.node)}
        return frozenset(self.survey.neighbours)

    async def spare_node(self, *also_taken: int) -> int:
        """An id that nothing on the bus has."""
        free = set(wire.NODES) - {self.node, *also_taken, *await self.neighbours()}
        if not free:
            raise Inconclusive("every node id answers, so there is none to spare")
        return max(free)

    async def provoke(self, control: Control, **arguments: Any) -> float:
        """The fault is cleared before anything else is put back, which it might prevent."""
        self.bench.require(control)
        await self._remember_state()
        if control.undone_by is CLEAR_FAULTS and not self._provoked:
            self._provoked = True
            self.bench.on_exit(self.clear_faults)
        self._may_be_stopped = True
        return await self.bench.control(control, **arguments)

    async def clear_faults(self) -> None:
        if self._provoked:
            self._provoked = False
            await self.bench.control(CLEAR_FAULTS)

    async def emergencies(self, code: int | None = None) -> Matcher:
        cob_id = await self.find(o.EMCY_ID)
        if cob_id is None or cob_id & wire.DISABLED:
            raise NotApplicable("it produces no EMCY: 1014h is absent or disabled")
        sent = self.frames(cob_id & wire.CAN_ID)
        return lambda event: sent(event) and code in (None, wire.number(event.data[:2]))
