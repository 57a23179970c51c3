"""What a case steers: a reference role that plays against the device, and never times out."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Generic, TypeVar, cast

from conformance.core.bench import Bench
from conformance.core.controls import Control
from conformance.core.errors import NotRun, Violation
from conformance.core.protocol import DeviceSetup
from conformance.core.readings import Readings
from conformance.core.timing import duration
from conformance.core.trace import Event
from conformance.j1939.events import Received
from conformance.j1939.node import Node
from conformance.j1939.steering import Steering
from conformance.j1939.table import Message
from conformance.protocols.gbt27930 import controls, flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.bms import Bms
from conformance.protocols.gbt27930.charger import Charger
from conformance.protocols.gbt27930.readings import EDITION
from conformance.protocols.gbt27930.reasons import REASONS, Reason
from conformance.protocols.gbt27930.role import Side

Played = TypeVar("Played", bound=Side)
Where = Callable[[Received], bool]

# After these the device may take its time: the insulation test, or getting ready.
_SLOW_STEPS = ("CHM", "BHM", "BRO", "CRO")
_FAREWELL = 0.2
_IN_FLIGHT = 0.02
# Long enough for a device to notice that the plug was out.
_NEW_PLUG = 1.5


class Tester(ABC, Generic[Played]):
    device: str
    """The role under test."""
    normal_stop: Reason
    """With which the tester ends a charge."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.steering = Steering()
        self.alter, self.withhold = self.steering.alter, self.steering.withhold
        self.ignore, self.restore = self.steering.ignore, self.steering.restore
        self.report, self.stop_message = m.REPORT_OF[self.device], m.STOP_OF[self.device]
        self.began: float | None = None
        self._triggers: list[tuple[str, Callable[[], object]]] = []
        self.play(bench.readings)
        bench.on_exit(self._leave)

    def play(self, readings: Readings) -> None:
        bench = self.bench
        self.role = self._new_role(DeviceSetup(bench.links, bench.declared, readings, bench.random))
        self.steering.node_setups[:0] = self.role.steering.node_setups
        self.role.steering, self.role.limits = self.steering, {}
        self.role.memory.supported = []
        self.role.optional.clear()
        self.role.on_mark = self._on_mark

    def play_edition_2011(self) -> None:
        self.bench.step("Play a device of the 2011 edition")
        self.play(Readings({EDITION.id: "2011"}))

    @abstractmethod
    def _new_role(self, setup: DeviceSetup) -> Played: ...

    @abstractmethod
    async def _plug_in(self) -> None:
        """With the controls."""

    @abstractmethod
    async def _join(self) -> None:
        """Without them: wait for a device that starts over by itself."""

    @property
    def node(self) -> Node:
        assert self.role.node, "the tester has not begun"
        return self.role.node

    @property
    def can_replug(self) -> bool:
        return self.can(controls.UNPLUG, controls.PLUG_IN)

    def can(self, *needed: Control) -> bool:
        """Unlike `bench.has`, this counts on an operator too."""
        try:
            self.bench.require(*needed)
        except NotRun:
            return False
        return True

    # Sessions

    async def begin(self) -> None:
        """Start a fresh charge. Steering stays as it is."""
        await self.unplug()
        await (self._plug_in() if self.can_replug else self._join())

    async def unplug(self) -> None:
        with self.bench.unjudged():
            await self._leave()
            if self.can_replug:
                await self.bench.control(controls.UNPLUG)
                await asyncio.sleep(_NEW_PLUG)

    async def _leave(self) -> None:
        role = self.role
        if role.node and role.has("CRM") and not self.heard(self.report):
            # Even when the plug is pulled next, a real device should not be left charging.
            self._triggers.clear()
            for message in m.STAGES["end"]:
                self.restore(message)
            role.stop_for(self.normal_stop)
            since = self.bench.now
            await self.bench.first(self.matcher("CSD"), within=_FAREWELL, since=since)
        await role.stop()
        self.began = None

    # Stimuli

    def when(self, mark: str, action: Callable[[], object]) -> None:
        """Act once, on the tester's first sight of this mark, before it reacts."""
        self._triggers.append((mark, action))

    def _on_mark(self, mark: str) -> None:
        for trigger in [each for each in self._triggers if each[0] == mark]:
            self._triggers.remove(trigger)
            trigger[1]()

    def fall_silent(self) -> None:
        for message in m.TABLE.sent_by(self.role.role):
            self.withhold(message)

    def speak_again(self) -> None:
        for message in m.TABLE.messages:
            self.restore(message)

    def stop(self, reason: Reason | None = None) -> None:
        reason = reason or self.normal_stop
        self.bench.step(f"Send {reason.message}: {reason.text}")
        self.role.stop_for(reason)

    def send(self, message: Message, data: bytes) -> None:
        """Once, beside the protocol's course and past all steering."""
        outgoing = self.node.outgoing(message, m.ADDRESS_OF[self.device], {})
        self.node.transmit(replace(outgoing, data=data))

    # Bringing the device somewhere. What goes wrong here blocks the case.

    async def run_until(self, mark: str) -> Received:
        """Run the protocol until either side has sent this."""
        if self.began is None:
            await self.begin()
        self.bench.step(f"Run the protocol until {mark}")
        with self.bench.preparing():
            return await self._await(mark, None, self.began or 0)

    async def run_until_charging(self) -> Received:
        """Returns the first BSM."""
        await self.run_until("CCS")
        return await self.run_until("BSM")

    # What the device does

    def matcher(self, mark: str, where: Where | None = None) -> Callable[[Event], bool]:
        message = flow.message_of(mark)
        by_tester = message.sender != self.device
        return lambda event: (
            event.name == message.code
            and isinstance(event, Received)
            and event.by_tester == by_tester
            and mark in flow.marks_of(event)
            and (where is None or (event.readable and where(event)))
        )

    def heard(self, message: Message, since: float | None = None) -> list[Received]:
        events = self.bench.watch.since((self.began or 0) if since is None else since)
        return cast(list[Received], list(filter(self.matcher(message.code), events)))

    async def first(
        self, mark: str, *, within: float, since: float | None = None, where: Where | None = None
    ) -> Received | None:
        start = (self.began or 0) if since is None else since
        within += self.bench.evidence.uncertainty
        found = await self.bench.first(self.matcher(mark, where), within=within, since=start)
        return cast(Received | None, found)

    async def expect(
        self, mark: str, where: Where | None = None, since: float | None = None, what: str = ""
    ) -> Received:
        """The device sends this, while the protocol still moves."""
        self.bench.step(f"Expect {what or mark}")
        return await self._await(mark, where, (self.began or 0) if since is None else since, what)

    async def expect_none(self, *marks: str, during: float, since: float | None = None) -> None:
        matchers = [self.matcher(each) for each in marks]
        await self.bench.expect_none(
            " or ".join(marks),
            lambda event: any(matches(event) for matches in matchers),
            during=during,
            since=since,
        )

    async def watch(self, seconds: float) -> None:
        self.bench.step(f"Watch for {duration(seconds)}")
        await asyncio.sleep(seconds)

    async def _await(
        self, mark: str, where: Where | None, since: float, what: str = ""
    ) -> Received:
        bench, asked = self.bench, self.bench.now
        give_up = asked + bench.declared.startup_s + 4 * flow.READY_LIMIT
        while True:
            moved, patience = self._progress()
            left = min(max(moved, asked) + patience, give_up) - bench.now
            left = left if left > _IN_FLIGHT else 0
            if found := await self.first(mark, within=left, since=since, where=where):
                return found
            if not left:
                raise Violation(f"{what or mark} within {duration(patience)}", self._standing())

    def _progress(self) -> tuple[float, float]:
        """When the attempt last moved on, and how long the next step may take."""
        marks, tolerances = self.role.first, self.bench.tolerances
        if not any(not each.by_tester for each in self.bench.watch.since(self.began or 0)[:400]):
            return 0.0, self.bench.declared.startup_s
        latest = max(marks, key=marks.__getitem__, default="")
        slow = any(marks.get(each) == marks.get(latest, -1) for each in _SLOW_STEPS)
        slow = slow or (self.role.has("BRO") and not self.role.has(flow.CHARGER_READY))
        limit = flow.READY_LIMIT if slow else 10
        # Reconnections move too, but lead nowhere new.
        moved = 0.0 if self.heard(self.report) else marks.get(latest, 0.0)
        return moved, tolerances.timeout(limit).high

    def _standing(self) -> str:
        events = [each for each in self.bench.watch.since(self.began or 0) if not each.by_tester]
        firsts: dict[str, Received] = {}
        for event in events:
            if isinstance(event, Received):
                firsts.setdefault(flow.marks_of(event)[-1], event)
        if not firsts:
            return f"only other traffic, such as {events[0].route}" if events else "silence"
        telling = firsts.get(self.report.code) or firsts.get(self.stop_message.code)
        return f"nothing new after {telling or list(firsts.values())[-1]!r}"


class BmsTester(Tester[Bms]):
    """Plays the BMS against a charger."""

    device = m.CHARGER
    normal_stop = REASONS["BST.soc_reached"]

    def _new_role(self, setup: DeviceSetup) -> Bms:
        return Bms(setup)

    async def _plug_in(self) -> None:
        # An operator may confirm long after the charger has begun.
        self.began = self.bench.now
        await self.role.start()
        await self.bench.control(controls.PLUG_IN)

    async def _join(self) -> None:
        bench = self.bench
        with bench.unjudged(), bench.preparing():
            bench.step("Wait for the charger to start a charge by itself")
            deadline = bench.now + bench.declared.startup_s
            # The end of a run of CHM would leave no time to answer it.
            while bench.now < deadline and await self.first("CHM", within=0.4, since=bench.now):
                await asyncio.sleep(0.01)
            what = "CHM (the profile has no controls `unplug` and `plug_in` to start a charge)"
            await bench.expect(what, self.matcher("CHM"), within=max(1, deadline - bench.now))
        await asyncio.sleep(_IN_FLIGHT)
        self.began = bench.now
        await self.role.start()


class ChargerTester(Tester[Charger]):
    """Plays the charger against a BMS."""

    device = m.BMS
    normal_stop = REASONS["CST.manual_stop"]

    def _new_role(self, setup: DeviceSetup) -> Charger:
        charger = Charger(setup)
        charger.starts_itself = charger.ends_charges = False
        # A BMS may be slow to wake, and no case but its own is about a missing BHM.
        charger.bhm_limit = self.bench.declared.startup_s
        return charger

    async def power_up(self) -> float:
        """Wake the BMS and say nothing. Returns when that was asked for."""
        self.began = self.bench.now
        return await self.bench.control(controls.PLUG_IN)

    async def _plug_in(self) -> None:
        await self.power_up()
        await self.role.start()

    async def _join(self) -> None:
        bench = self.bench
        with bench.unjudged(), bench.preparing():
            await asyncio.sleep(_NEW_PLUG)
            self.began = bench.now
            await self.role.start()
            answer = "BRM" if self.role.edition == "2011" else "BHM"
            what = f"{answer} (the profile has no controls `unplug` and `plug_in` to restart it)"
            await bench.expect(what, self.matcher(answer), within=bench.declared.startup_s)
            await asyncio.sleep(_IN_FLIGHT)
            self.began = bench.now
