"""What the testers of both charging roles share."""

from typing import TypeVar

from conformance.j1939.events import Received
from conformance.j1939.identifier import GLOBAL_ADDRESS
from conformance.j1939.table import Message
from conformance.protocols.swap.suspension import Code, Suspending
from conformance.protocols.swap.tester import SwapTester
from conformance.protocols.swap_charging import flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.role import ChargingRole

Played = TypeVar("Played", bound=ChargingRole)

_FAREWELL = 0.3


class Tester(SwapTester[Played]):
    challenges = (m.CAR, m.BAA)
    normal_code: Code
    """The code with which the tester ends a charge."""
    _has_ended_charge = False

    async def begin(self) -> None:
        self._has_ended_charge = False
        await super().begin()

    async def say_farewell(self) -> None:
        talk = self.talk
        if talk and not self.heard(self.timeout_report):
            talk.stop_all()
            self.steering.restore(self.role.suspension)
            values = self.role.suspension_values(Suspending(self.role.other_code))
            talk.node.send(self.role.suspension, talk.peer, values)
            await self.bench.first(
                lambda event: event.name == "TP.EoMA" and not event.by_tester, within=_FAREWELL
            )

    def destination_of(self, message: Message) -> int:
        if message.sender == m.BATTERY:
            return m.CHARGER_ADDRESS
        addressed = self.talk and message not in flow.ADDRESS.messages
        return self.talk.peer if self.talk and addressed else GLOBAL_ADDRESS

    async def run_until_charging(self) -> Received:
        """Returns the battery's demand."""
        await self.run_until(m.BCS)
        await self.run_until(m.CCS)
        return await self.run_until(m.BCD)

    async def _approach(self, message: Message) -> None:
        await super()._approach(message)
        if message in flow.AFTER_CHARGING:
            await self.end_charge()

    async def end_charge(self) -> None:
        if not self._has_ended_charge:
            await self.run_until_charging()
            self._has_ended_charge = True
            self.suspend(self.normal_code)
