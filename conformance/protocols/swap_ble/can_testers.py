"""The vehicle and the charger that a battery meets on its CAN link during a whole swap."""

import asyncio
from dataclasses import replace

from conformance.core.bench import Bench
from conformance.core.can import CanLink
from conformance.core.errors import Inconclusive
from conformance.core.protocol import MAIN_LINK, DeviceSetup
from conformance.j1939.events import Received, is_message
from conformance.j1939.table import Message
from conformance.protocols.swap.fields import SUCCESS
from conformance.protocols.swap.role import TIME_LIMIT
from conformance.protocols.swap_ble.characteristics import CAN_LINK
from conformance.protocols.swap_charging import messages as charging
from conformance.protocols.swap_charging.charger_tester import ChargerTester, PlayedCharger
from conformance.protocols.swap_driving import messages as driving
from conformance.protocols.swap_driving.codes import WRONG_VIN
from conformance.protocols.swap_driving.vehicle import Vehicle

# Long enough for the battery's own suspension to end, too.
_SWITCHING_OFF = 3.0
# Address, role, greeting, two challenges, version and parameters may each take the time limit.
_STEPS_TO_A_DRIVE = 8


def _on_can(bench: Bench) -> DeviceSetup:
    links = {MAIN_LINK: bench.link(CanLink, CAN_LINK)}
    return DeviceSetup(links, bench.declared, bench.readings, bench.random)


class SwapCharger(ChargerTester):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        # The association is preserved over Bluetooth, so no control has to undo this.
        self.restore(charging.CCM)

    def _new_role(self, setup: DeviceSetup) -> PlayedCharger:
        return super()._new_role(replace(setup, links=_on_can(self.bench).links))


class _PlayedVehicle(Vehicle):
    """Carries one battery, in whichever version that battery announces."""

    def version_to_announce(self, batterys: str) -> str:
        return batterys

    def speaks(self, version: str) -> bool:
        return True

    def authenticates(self, *challenged: object) -> bool:
        return True


class SwapVehicle:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.since = bench.now
        self._role: Vehicle | None = None
        bench.on_exit(self.switch_off)

    async def switch_on(self, vin: str) -> None:
        await self.switch_off()
        self.bench.step(f"Switch on the vehicle {vin}")
        self._role = _PlayedVehicle(_on_can(self.bench))
        self._role.vin, self.since = vin, self.bench.now
        await self._role.start()

    async def switch_off(self) -> None:
        if role := self._role:
            self._role = None
            role.switch_off()
            await asyncio.sleep(_SWITCHING_OFF)
            await role.stop()

    async def first(self, *messages: Message) -> Received:
        """The battery's first of these since the vehicle was switched on. None blocks the case."""
        bench, names = self.bench, " or ".join(each.code for each in messages)
        with bench.preparing():
            await bench.expect(
                "BAC or BMR on the CAN link",
                is_message(driving.BAC, driving.BMR),
                within=bench.declared.startup_s,
                since=self.since,
            )
            found = await bench.expect(
                names,
                is_message(*messages, where=lambda event: True),
                within=_STEPS_TO_A_DRIVE * TIME_LIMIT,
                since=self.since,
            )
        assert isinstance(found, Received)
        return found

    async def greeting(self) -> tuple[bool, Received]:
        """Whether the battery takes this vehicle for its own, and the message that says so."""
        answer = await self.first(driving.BHM, driving.BST)
        if answer.message is driving.BHM:
            return answer.status == SUCCESS, answer
        if answer.code != WRONG_VIN.value:
            raise Inconclusive(f"blocked: it suspended with code {answer.code:04X}h before BHM")
        return False, answer
