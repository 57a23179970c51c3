"""The battery that tests a charger."""

import asyncio
from typing import TypeVar

from conformance.core.protocol import DeviceSetup
from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received
from conformance.j1939.identifier import GLOBAL_ADDRESS, NULL_ADDRESS
from conformance.j1939.node import Node
from conformance.j1939.steering import Steering
from conformance.j1939.table import Message
from conformance.protocols.swap.fields import FAILURE, SUCCESS
from conformance.protocols.swap.pack import Pack
from conformance.protocols.swap.suspension import Suspending
from conformance.protocols.swap_charging import codes
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.battery import Battery
from conformance.protocols.swap_charging.tester import Tester

_RETRY = 0.25
# Small, so that a charger that fetches one record a period is soon through.
_CELLS, _SENSORS = 4, 2


class _BriefPack(Pack):
    def record_drive(self, seconds: int = 2) -> None:
        """With few types, as every case has to wait while the charger fetches them."""
        super().record_drive(seconds)
        self.battery_log.keep_only({1, 3, 6})
        self.vehicle_log.keep_only({2})


class PlayedBattery(Battery):
    """Goes through one session, in whichever version the charger announces."""

    confirmed_version: str | None = None

    async def run(self) -> None:
        self.open_nodes()
        self.enter_charge_mode()
        self.pack.record_drive(seconds=1)
        await self.session()
        self.talk = None

    def version_to_confirm(self, chargers: str) -> str:
        return self.confirmed_version or chargers

    def is_acknowledged(self, status: int) -> bool:
        return True

    def can_use(self, address: int) -> bool:
        return address < NULL_ADDRESS

    def suspend_for(self, reason: Suspending) -> None:
        """The rules judge the charger; the tester carries on."""


Kind = TypeVar("Kind", bound=PlayedBattery)


def played_battery(kind: type[Kind], setup: DeviceSetup, steering: Steering | None = None) -> Kind:
    """One that suits the charger's declaration."""
    battery, declared = kind(setup, steering), setup.declared
    pack = battery.pack = _BriefPack()
    pack.bin, pack.cells, pack.sensors = declared.test_bin, _CELLS, _SENSORS
    pack.max_voltage, pack.voltage = declared.test_voltage, declared.test_voltage * 0.9
    pack.max_current = pack.bulk_current = declared.test_current
    pack.soc = 10
    return battery


class BatteryTester(Tester[PlayedBattery]):
    device, suspension, timeout_report = m.CHARGER, m.CST, m.CTM
    normal_code = codes.SOC_REACHED

    def _new_role(self, setup: DeviceSetup) -> PlayedBattery:
        return played_battery(PlayedBattery, setup, self.steering)

    @property
    def talk(self) -> Conversation | None:
        return self.role.talk

    @property
    def node(self) -> Node:
        return self.talk.node if self.talk else self.role.claimer

    def concerns_session(self, event: Received) -> bool:
        if event.by_tester or event.message in (m.CAC, m.CAS):
            return True
        if event.destination in (GLOBAL_ADDRESS, NULL_ADDRESS):
            return event.message is not m.CTM or not self._has_accepted()
        return event.destination == self.role.address or any(
            offer.readable and offer.address == event.destination for offer in self.heard(m.CAC)[:1]
        )

    def _has_accepted(self) -> bool:
        return any(each.readable for each in self.heard(m.BCC))

    async def settle(self) -> None:
        if self.heard(m.CAC) and not self._has_accepted():
            await asyncio.sleep(self.patience + 2)

    async def ask(self, request: Message, answer: Message, **values: int) -> Received:
        """Repeat a message of the address stage until it is answered, as a further battery."""
        self.bench.step(f"Send {request} with the number {values['random']:08X}h")
        matches = self.matcher(answer, where=lambda each: each.random == values["random"])
        since, deadline = self.bench.now, self.bench.now + self.bench.declared.startup_s
        while self.bench.now < deadline and not any(map(matches, self.bench.watch.since(since))):
            self.send(request, None, **values)
            await self.bench.first(matches, within=_RETRY, since=since)
        found = await self.bench.expect(
            f"{answer} with that number", matches, within=0, since=since
        )
        assert isinstance(found, Received)
        return found

    async def claim_and_decline(self) -> Received:
        """Returns the offer. Declining it leaves the charger with nothing to wait for."""
        offer = await self.ask(m.BBC, m.CAC, random=self.role.random_number())
        asked = {"random": self.role.random_number(), "address": offer.address}
        if (await self.ask(m.BSA, m.CAS, **asked)).status == SUCCESS:
            self.send(m.BCC, None, status=FAILURE, **asked)
        return offer

    async def wait_until_ready(self) -> None:
        """Until the charger answers a claim, with no session of the tester's own."""
        self.role.open_nodes()
        try:
            await self.claim_and_decline()
            await asyncio.sleep(_RETRY)
        finally:
            await self.role.stop()

    async def expect_restart(self, since: float) -> Received:
        return await self.claim_and_decline()
