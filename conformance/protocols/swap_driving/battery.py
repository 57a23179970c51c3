"""The reference battery in drive mode, as master or as slave."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress

from conformance.core.clock import now
from conformance.core.controls import CLEAR_FAULTS, POWER_CYCLE, Control
from conformance.core.protocol import DeviceSetup
from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received
from conformance.j1939.identifier import GLOBAL_ADDRESS, NULL_ADDRESS
from conformance.j1939.node import UNPLUGGED
from conformance.j1939.repeater import Values
from conformance.j1939.steering import Steering
from conformance.j1939.table import Message
from conformance.protocols.swap.address_claim import Claimant
from conformance.protocols.swap.fields import FAILURE, SUCCESS
from conformance.protocols.swap.pack import DRIVE_MODE, Pack
from conformance.protocols.swap.suspension import PeerLeft, Suspending
from conformance.protocols.swap_driving import codes, controls
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving.readings import SLAVE_PERIOD, SLAVE_STOP
from conformance.protocols.swap_driving.recorder import VEHICLE_RECORDS, Recorder
from conformance.protocols.swap_driving.role import DrivingRole
from conformance.protocols.swap_driving.slaves import Slaves

_WAIT_FOR_SLAVES = 1.0
_WAIT_FOR_MASTER = 2.0
_PASS_ON_FOR = 1.8


class Battery(DrivingRole, Claimant):
    suspension, timeout_report, other_code = m.BST, m.BTM, codes.BATTERY_OTHER

    def __init__(
        self, setup: DeviceSetup, steering: Steering | None = None, pack: Pack | None = None
    ) -> None:
        super().__init__(setup, steering)
        self.pack = pack or Pack(lock_mode=DRIVE_MODE)
        self.recorder = Recorder(self.pack)
        self.slaves = Slaves()
        self.current: float = getattr(self.declared, "load_current", 0.0)
        """What its own sensor measures."""
        self.talk: Conversation | None = None
        self.master: int | None = None
        """The master's address in this session, which may be its own."""
        # These three survive a power cycle.
        self.address = NULL_ADDRESS
        self.modules: set[int] = set()
        self.in_charge_of_a_drive = False
        self._claim: Conversation | None = None
        self._started = asyncio.Event()

    async def start(self) -> None:
        """Two nodes, as BCA may still repeat from the null address once the new one is in use."""
        self.talk = self._claim = self.master = None
        self.claimer, self.node = self.new_node(NULL_ADDRESS), self.new_node(UNPLUGGED)
        self.claimer.on_message = self._hear
        self.node.on_message = self._hear_own
        self.launch(self.run())

    def controls(self) -> Mapping[Control, Callable[..., Awaitable[None] | None]]:
        return {
            POWER_CYCLE: self.power_cycle,
            CLEAR_FAULTS: self.conditions.clear,
            controls.FORGET_ADDRESS: self.forget_address,
            **self.provocations(controls.BATTERY_CAUSES),
        }

    def forget_address(self) -> None:
        self.address, self.in_charge_of_a_drive = NULL_ADDRESS, False
        self.modules.clear()
        if self.talk:
            self.talk.interrupt(PeerLeft())

    @property
    def is_master(self) -> bool:
        return self.master == self.address

    # Decisions

    def answers_start(self) -> bool:
        return self.pack.lock_mode == DRIVE_MODE

    def resumes(self) -> bool:
        """After a failure it asks for its role unprompted, as the vehicle may be driving on."""
        return self.in_charge_of_a_drive

    def claim_delay(self) -> float:
        return self.random.uniform(0.06, 0.18)

    def can_use(self, address: int) -> bool:
        return address in m.ADDRESSES

    def master_named_by(self, assignment: Received) -> int:
        if assignment.role in m.MASTER_ROLES:
            return self.address
        others = (self.modules or set(m.ADDRESSES)) - {self.address}
        return int(assignment.fields.get("master", min(others, default=m.ADDRESSES[0])))

    def is_my_vehicle(self, vin: str) -> bool:
        return vin == self.pack.vin

    def version_to_confirm(self, vehicles: str) -> str:
        return vehicles if vehicles in self.versions else self.version

    def is_acknowledged(self, status: int) -> bool:
        return status == SUCCESS

    def own_state(self) -> Values:
        pack = self.pack
        limits = {"max_current": pack.max_current, "max_regeneration": pack.bulk_current}
        return {**limits, "energy": pack.energy, "temperature": pack.temperature}

    def net_current(self, vehicles: float) -> float:
        return max(-327.68, self.current - vehicles)

    def report_period(self) -> float:
        return int(self.readings.chosen(SLAVE_PERIOD)) / 1000

    def passes_on(self, suspension: Received) -> bool:
        return True

    def destination_of(self, ending: Message, talk: Conversation) -> int:
        to_master = ending is m.BST and self.master is not None and not self.is_master
        return self.master if to_master and self.master else m.VEHICLE_ADDRESS

    def suspension_values(self, reason: Suspending) -> Values:
        values = super().suspension_values(reason)
        self.recorder.own_suspension(values)
        return values

    # Hearing

    def _hear_own(self, event: Received) -> None:
        if event.destination != GLOBAL_ADDRESS:
            self._hear(event)

    def _hear(self, event: Received) -> None:
        message = event.message
        if message is m.VSM:
            if self.answers_start():
                self._started.set()
        elif message in m.CLAIM:
            if message is m.VAS and event.status == SUCCESS:
                self.modules.add(event.address)
            if self._claim:
                self._claim.deliver(event)
        elif self.talk is None or event.source == self.address:
            return
        elif message in (m.BPE, m.BEV):
            self.slaves.reports[event.source] = event
        elif message.final and event.sender == m.VEHICLE:
            if message is m.VST and self.is_master:
                self.recorder.vehicle_suspension(event)
            if self.stops_for(event):
                self.talk.interrupt(PeerLeft())
        else:
            self.talk.deliver(event)

    # The protocol

    async def run(self) -> None:
        if self.resumes() and self.answers_start():
            await self.session()
        while True:
            await self.await_start()
            await self.session()

    async def await_start(self) -> None:
        self._started.clear()
        await self._started.wait()

    async def session(self) -> None:
        self.slaves.reports.clear()
        claim = self.talk = self._claim = Conversation(
            self.claimer, m.VEHICLE_ADDRESS, self.timeout
        )
        await self.run_to_its_end(claim, self._claim_then_drive(claim))
        self.talk = self._claim = self.master = None
        self.in_charge_of_a_drive = False
        self.node.move_to(UNPLUGGED)

    async def _claim_then_drive(self, claim: Conversation) -> None:
        is_new = self.address == NULL_ADDRESS
        if is_new:
            await claim.pause(self.claim_delay())
            self.address = await self.claim_address(claim, m.CLAIM)
        self.node.move_to(self.address)
        talk = self.talk = Conversation(self.node, m.VEHICLE_ADDRESS, self.timeout)
        await self.run_to_its_end(talk, self._stages(talk, is_new=is_new))

    async def _stages(self, talk: Conversation, *, is_new: bool) -> None:
        assignment = await (talk.receive(m.VCA) if is_new else talk.ask(m.BMR, {}, m.VCA))
        master = self.master = self.master_named_by(assignment)
        hello = await self._greet(talk)
        await self._authenticate(talk)
        version = await self._agree_on_version(talk)
        self.recorder.start(version, is_master=self.is_master)
        await (self._lead(talk, hello) if self.is_master else self._follow(talk, master))

    async def _greet(self, talk: Conversation) -> Received:
        hello = await talk.receive(m.VHM)
        matches = self.is_my_vehicle(hello.vin)
        own = {"bin": self.pack.bin, "firmware": self.pack.firmware}
        await talk.answer(hello, m.BHM, {**own, "status": SUCCESS if matches else FAILURE})
        if not matches:
            self.recorder.wrong_vin(hello.vin)
            # BHM is a transfer, and must be through before the next one begins.
            await talk.pause(0.1)
            self.suspend_for(Suspending(codes.WRONG_VIN))
        return hello

    async def _authenticate(self, talk: Conversation) -> None:
        asked = await talk.receive(m.VAR)
        talk.stop(m.BHM)
        await talk.answer(asked, m.BAR, {"response": self.response_to(asked.challenge)})
        challenge = self.random_number()
        response = (await talk.ask(m.BRA, {"challenge": challenge}, m.VRA)).response
        talk.stop(m.BAR)
        if not self.is_authentic(challenge, response):
            code = codes.VEHICLE_NOT_AUTHENTIC
            self.suspend_for(self.failed_authenticity(code, challenge, response))

    async def _agree_on_version(self, talk: Conversation) -> str:
        vehicles = await talk.ask(m.BPV, {"version": self.version}, m.VPV)
        version = self.version_to_confirm(vehicles.version)
        acknowledgement = await talk.reply(vehicles, m.BPC, {"version": version}, m.VPC)
        if not self.is_acknowledged(acknowledgement.status):
            raise PeerLeft
        return version

    async def _lead(self, talk: Conversation, hello: Received) -> None:
        slaves, deadline = self.slaves, now() + _WAIT_FOR_SLAVES
        while self.modules - {self.address, *slaves.reports} and now() < deadline:
            await talk.pause(0.05)
        parameters = await talk.ask(
            m.BPE, lambda: {"energy": slaves.energy(self.own_state())}, m.VPE
        )
        self.recorder.vehicle_start(hello, parameters)
        self.check_conditions()
        await talk.answer(parameters, m.BDR, {})
        self.in_charge_of_a_drive = True
        await talk.repeat(m.BEV, lambda: slaves.state(self.own_state()))
        await talk.repeat(m.BMS, lambda: self._net_current(talk), GLOBAL_ADDRESS)
        await self._drive(talk)

    def _net_current(self, talk: Conversation) -> Values:
        self.recorder.second(self.current)
        state = talk.latest.get(m.VDS)
        return {"net_current": self.net_current(state.current) if state else 0}

    async def _drive(self, talk: Conversation) -> None:
        heard = dict.fromkeys((m.VDS, m.VPM), now())
        passed_on, until = None, 0.0
        while True:
            event = await talk.next_of(heard, m.BST, *VEHICLE_RECORDS)
            self.recorder.vehicle_data(event)
            if event.message is m.BST:
                await self._hear_slaves_suspension(talk, event)
                if self.passes_on(event):
                    passed_on, until = event.fields, now() + _PASS_ON_FOR
            await self.alert(talk, passed_on if now() < until else None)

    async def _hear_slaves_suspension(self, talk: Conversation, suspension: Received) -> None:
        if codes.ends_the_drive(suspension):
            self.slaves.drop(suspension.source)
            if self.readings.chosen(SLAVE_STOP) == "suspends":
                await self.announce(talk, {m.BST: suspension.fields})
                raise PeerLeft

    async def _follow(self, talk: Conversation, master: int) -> None:
        self.check_conditions()
        await talk.repeat(m.BPE, lambda: {"energy": self.own_state()["energy"]}, master)
        # Nothing tells a slave that the drive has begun, except the master's broadcast.
        with suppress(TimeoutError):
            async with asyncio.timeout(_WAIT_FOR_MASTER):
                await talk.receive(m.BMS)
        talk.stop(m.BPE)
        await talk.repeat(m.BEV, self.own_state, master, self.report_period())
        while True:
            self.recorder.second(self.current)
            await self.alert(talk)
            await talk.receive(m.BMS)
