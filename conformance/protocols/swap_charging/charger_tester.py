"""The charger that tests a battery."""

import asyncio
from collections.abc import Collection, Mapping

from conformance.core.bench import Bench
from conformance.core.controls import Hazard
from conformance.core.protocol import DeviceSetup
from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received
from conformance.j1939.identifier import NULL_ADDRESS
from conformance.j1939.node import Node
from conformance.j1939.steering import Steering
from conformance.protocols.swap.suspension import Suspending
from conformance.protocols.swap_charging import codes, controls, flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.charger import Charger
from conformance.protocols.swap_charging.log_client import FetchedLog, LogClient
from conformance.protocols.swap_charging.tester import Tester

_RECORDS_SKIMMED = 1
_MODE_CHANGE = 1.5


class PlayedCharger(Charger):
    """Serves one battery once, in whichever version that battery announces."""

    address = m.FIRST_ADDRESS
    announced_version: str | None = None
    served = False

    def __init__(self, setup: DeviceSetup, steering: Steering | None = None) -> None:
        super().__init__(setup, steering)
        # What `log_client` hands on, by log.
        self.most_of_type: dict[flow.Exchange, dict[int, int]] = {}
        self.doubted_types: Mapping[flow.Exchange, Collection[int]] = {}
        self.logs: dict[flow.Exchange, FetchedLog] = {}

    async def start(self) -> None:
        self.served = False
        self.logs = {}
        await super().start()

    def free_address(self) -> int | None:
        if self.served:
            return None
        # An earlier offer went unanswered, so the battery has drawn a new number since.
        if stale := self.sessions.pop(self.address, None):
            stale.talk.stop_all()
        return self.address

    def is_accepted(self, status: int) -> bool:
        self.served = super().is_accepted(status)
        return self.served

    def version_to_announce(self, batterys: str) -> str:
        return self.announced_version or batterys

    def speaks(self, version: str) -> bool:
        return True

    def log_client(self, talk: Conversation, exchange: flow.Exchange) -> LogClient:
        client = super().log_client(talk, exchange)
        client.forgiving = True
        client.doubted_types = self.doubted_types.get(exchange, ())
        client.most_of_type = self.most_of_type.get(exchange, {})
        self.logs[exchange] = client.log
        return client

    def suspend_for(self, reason: Suspending) -> None:
        """The rules judge the battery; the tester carries on."""


class ChargerTester(Tester[PlayedCharger]):
    device, suspension, timeout_report = m.BATTERY, m.BTS, m.BMT
    normal_code = codes.TARGET_REACHED

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.with_drive_log = False
        self.insists_on_drive = False
        """Even when an operator has to be asked for it."""
        self.log_to_load: dict[str, object] | None = None
        """The arguments of `load_log`, which then takes the place of `record_drive`."""
        # A battery that obeys CCM leaves this protocol, and only a control brings it back.
        self.steering.hold(m.CCM)

    def _new_role(self, setup: DeviceSetup) -> PlayedCharger:
        charger = PlayedCharger(setup, self.steering)
        charger.most_records = _RECORDS_SKIMMED
        return charger

    @property
    def talk(self) -> Conversation | None:
        session = self.role.sessions.get(self.role.address)
        return session.talk if session and session.addressed else None

    @property
    def node(self) -> Node:
        return self.role.node

    def concerns_session(self, event: Received) -> bool:
        if event.by_tester or event.message is not m.BMT:
            return True
        return event.source != NULL_ADDRESS or not self.role.served

    def allow_mode_change(self) -> None:
        self.bench.require(controls.CHARGE_MODE, Hazard.WRITE_SETTINGS)
        self.bench.on_exit(lambda: self.bench.control(controls.CHARGE_MODE))
        self.restore(m.CCM)

    async def return_to_charge_mode(self) -> None:
        """After a mode change, for a further session that ends short of one."""
        await asyncio.sleep(_MODE_CHANGE)
        await self.bench.control(controls.CHARGE_MODE)
        self.steering.hold(m.CCM)

    def skip_records(self, after: int = 0) -> None:
        """Ask each type of every log for so many records, and then for its end."""
        self.role.most_of_type = {log: dict.fromkeys(range(256), after) for log in flow.LOGS}

    def ask_for_every_log(self) -> None:
        self.role.asks_everything = self.with_drive_log = True

    def fetched(self, exchange: flow.Exchange) -> FetchedLog:
        """What the latest session has fetched of this log so far."""
        return self.role.logs.get(exchange, FetchedLog())

    async def before_session(self) -> None:
        if self.log_to_load is not None:
            await self.bench.control(controls.LOAD_LOG, **self.log_to_load)
        elif self.with_drive_log and (
            self.insists_on_drive or self.bench.has(controls.RECORD_DRIVE)
        ):
            await self.bench.control(controls.RECORD_DRIVE)

    async def expect_restart(self, since: float) -> Received:
        within = self.bench.declared.startup_s
        claim = await self.bench.expect(
            "a new BBC", self.matcher(m.BBC), within=within, since=since
        )
        assert isinstance(claim, Received)
        return claim
