"""The reference charger: it hands out addresses, and runs one session for each battery."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from datetime import datetime
from functools import partial

from conformance.core.clock import wall_time
from conformance.core.controls import CLEAR_FAULTS, POWER_CYCLE, Control
from conformance.core.protocol import DeviceSetup
from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received
from conformance.j1939.identifier import GLOBAL_ADDRESS, NULL_ADDRESS
from conformance.j1939.steering import Steering
from conformance.protocols.swap.fields import SUCCESS
from conformance.protocols.swap.logbook import Values
from conformance.protocols.swap.pack import MASTER
from conformance.protocols.swap.readings import REFUSAL
from conformance.protocols.swap.suspension import Carries, Code
from conformance.protocols.swap_charging import codes, controls, flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.charger_session import ChargerSession
from conformance.protocols.swap_charging.log_client import LogClient
from conformance.protocols.swap_charging.role import ChargingRole

_TEMPERATURE_LIMIT, _TEMPERATURE_EXCESS = 700, 745


class Charger(ChargingRole):
    suspension, timeout_report, other_code = m.CST, m.CTM, codes.CHARGER_OTHER

    def __init__(self, setup: DeviceSetup, steering: Steering | None = None) -> None:
        super().__init__(setup, steering)
        self.firmware = "3.1.0"
        self.min_voltage: float = getattr(self.declared, "min_voltage", None) or 0.0
        self.target_soc = 100.0
        self.resistance_limit = 25
        self.driving_granularity = self.charging_granularity = 1
        self.most_records: int | None = None
        """Of each type of log record, before skipping to its end."""
        self.asks_everything = False
        """Also for the vehicle log of a slave, and for a record when no type is listed."""
        self.sessions: dict[int, ChargerSession] = {}

    async def start(self) -> None:
        self.sessions = {}
        self.node = self.new_node(m.CHARGER_ADDRESS)
        self.node.on_message = self._route

    def controls(self) -> Mapping[Control, Callable[..., Awaitable[None] | None]]:
        def cause(code: Code) -> Callable[[], None]:
            if code.carries is Carries.EXCESS:
                return partial(self.provoke, code, _TEMPERATURE_LIMIT, _TEMPERATURE_EXCESS)
            return partial(self.provoke, code)

        return {
            POWER_CYCLE: self.power_cycle,
            CLEAR_FAULTS: self.conditions.clear,
            **{control: cause(code) for code, control in controls.CHARGER_CAUSES.items()},
        }

    # Decisions

    def free_address(self) -> int | None:
        possible = range(m.FIRST_ADDRESS, m.LAST_ADDRESS + 1)
        return next((address for address in possible if address not in self.sessions), None)

    def refuse_address(self, request: Received) -> None:
        refusal = int(self.readings.chosen(REFUSAL), 16)
        self.node.send(m.CAS, GLOBAL_ADDRESS, {**request.fields, "status": refusal})

    def is_accepted(self, status: int) -> bool:
        return status == SUCCESS

    def version_to_announce(self, batterys: str) -> str:
        return self.version

    def speaks(self, version: str) -> bool:
        return version in self.versions

    async def is_authorised(self, session: ChargerSession) -> bool:
        return codes.BIN_REFUSED not in self.conditions

    def log_client(self, talk: Conversation, exchange: flow.Exchange) -> LogClient:
        return LogClient(talk, exchange, self.most_records)

    def wants_vehicle_log(self, one_time: Sequence[Received]) -> bool:
        return self.asks_everything or any(each.mode == MASTER for each in one_time)

    def time(self) -> datetime:
        return wall_time()

    def output_for(self, demand: Received) -> Values:
        return {"voltage": demand.voltage, "current": demand.current}

    def mode_was_changed(self, status: int) -> bool:
        return status == SUCCESS

    # Finding the session that a message belongs to

    def _route(self, event: Received) -> None:
        if event.message is m.BBC:
            self._on_claim(event)
        elif event.message in (m.BSA, m.BCC):
            self._on_confirmation(event)
        elif event.source != NULL_ADDRESS and (session := self.sessions.get(event.source)):
            session.hear(event)

    def _on_claim(self, claim: Received) -> None:
        for session in self.sessions.values():
            if session.claim.random == claim.random and not session.greeted:
                session.talk.deliver(claim)
                return
        if (address := self.free_address()) is not None:
            self.sessions[address] = session = ChargerSession(self, claim, address)
            self.launch(self._serve(session))

    def _on_confirmation(self, event: Received) -> None:
        session = self.sessions.get(event.address)
        if session and event.message is m.BSA and session.holder is None:
            session.holder = event.random
        if session and session.holder == event.random:
            session.talk.deliver(event)
        elif event.message is m.BSA:
            self.refuse_address(event)

    async def _serve(self, session: ChargerSession) -> None:
        await self.run_to_its_end(session.talk, session.stages())
        if self.sessions.get(session.address) is session:
            del self.sessions[session.address]
