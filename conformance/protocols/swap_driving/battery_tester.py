"""The batteries that test a vehicle: as many as it expects, all under one steering."""

from contextlib import suppress

from conformance.core.bench import Bench
from conformance.core.controls import POWER_CYCLE
from conformance.core.errors import NotApplicable, NotRun, Violation
from conformance.core.protocol import DeviceSetup
from conformance.core.trace import Event
from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received, is_message
from conformance.j1939.node import Node
from conformance.j1939.table import Message
from conformance.protocols.swap.identifiers import EXAMPLE_BIN
from conformance.protocols.swap_driving import codes
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving.played import PlayedBattery
from conformance.protocols.swap_driving.readings import RESTART
from conformance.protocols.swap_driving.tester import Tester

_RETRY = 0.25
_STAGGER = 0.01
_ANNOUNCING = 3.0


class BatteryTester(Tester[PlayedBattery]):
    device, suspension, timeout_report = m.VEHICLE, m.VST, m.VTM
    openings, state = (m.VSM,), m.VDS

    def __init__(self, bench: Bench) -> None:
        self.modules: list[PlayedBattery] = []
        self.absent: list[PlayedBattery] = []
        """Those that stay silent at the next start."""
        super().__init__(bench)

    def _new_role(self, setup: DeviceSetup) -> PlayedBattery:
        self._setup = setup
        for _ in range(setup.declared.batteries):
            self.add_module()
        return self.modules[0]

    def add_module(self) -> PlayedBattery:
        module, number = PlayedBattery(self._setup, self.steering), len(self.modules)
        module.pack.bin = f"{EXAMPLE_BIN[:15]}{number + 1:03X}{EXAMPLE_BIN[18:]}"
        module.pack.energy = self._setup.declared.test_energy
        module.delay += number * _STAGGER
        self.modules.append(module)
        return module

    def by_address(self) -> list[PlayedBattery]:
        return sorted(self.modules, key=lambda each: each.address)

    def need_several(self) -> None:
        if len(self.modules) < 2:
            raise NotApplicable("it takes one battery: declare.batteries is 1")

    @property
    def master(self) -> PlayedBattery:
        """The first battery stands in until one is named."""
        return next((each for each in self.modules if each.is_master), self.role)

    @property
    def talk(self) -> Conversation | None:
        return self.master.talk

    @property
    def node(self) -> Node:
        return self.talk.node if self.talk else self.role.claimer

    def destination_of(self, message: Message) -> int:
        return m.VEHICLE_ADDRESS

    def concerns_session(self, event: Received) -> bool:
        if event.by_tester:
            return event.destination == m.VEHICLE_ADDRESS
        return self.is_of_this_session(event)

    async def before_session(self) -> None:
        if not self.bench.has(POWER_CYCLE):
            await self._await_fresh_start()
        # A VSM from before the power cycle must not be timed against the first after it.
        await self.let_frames_arrive()

    async def _await_fresh_start(self) -> None:
        """Left alone, a vehicle gives up within the time limit, whatever it was waiting for."""

        def gives_up(event: Event) -> bool:
            return isinstance(event, Received) and codes.ends_the_drive(event)

        bench = self.bench
        ended = await bench.first(gives_up, within=self.patience + _ANNOUNCING)
        if not await bench.first(
            is_message(m.VSM), within=bench.declared.startup_s if ended else 1
        ):
            # An operator is asked only now that the vehicle has gone quiet.
            with suppress(NotRun):
                await bench.control(POWER_CYCLE)

    async def start_playing(self) -> None:
        # The highest address answers first, so that the first to answer is not the master.
        for module in reversed(self.by_address()):
            if not self.keeps_addresses:
                module.forget_address()
            if module not in self.absent:
                await module.start()

    async def stop_playing(self) -> None:
        for module in self.modules:
            await module.stop()

    async def expect_restart(self, since: float) -> Received:
        """By itself, or else when it is switched on again."""
        bench, is_start = self.bench, is_message(m.VSM)
        await self.stop_playing()
        start = await bench.first(is_start, within=bench.declared.startup_s, since=since)
        option = "by-itself" if start else "on-ignition"
        if start is None:
            await bench.control(POWER_CYCLE)
            start = await bench.expect(
                "VSM", is_start, within=bench.declared.startup_s, since=since
            )
        assert isinstance(start, Received)
        # After an error, any vehicle may wait for its driver.
        if self.heard(m.VTM):
            bench.saw(RESTART, option, start)
        return start

    async def ask(self, request: Message, answer: Message, **values: int) -> Received | None:
        """Repeat a message of the address stage until it is answered, as a further battery."""
        bench = self.bench
        bench.step(f"Send {request} with the number {values['random']:08X}h")
        matches = self.matcher(answer, where=lambda each: each.random == values["random"])
        since, found = bench.now, None
        while found is None and bench.now < since + self.patience:
            if self.heard(m.VTM, m.VST, since=since):
                break
            self.send(request, None, **values)
            found = await bench.first(matches, within=_RETRY, since=since)
        return found if isinstance(found, Received) else None

    async def expect_answer(self, request: Message, answer: Message, **values: int) -> Received:
        if (found := await self.ask(request, answer, **values)) is None:
            raise Violation(f"{answer} with the number {values['random']:08X}h", "none")
        return found
