"""Each battery's messages, and the vehicle's to it, come only when their turn has."""

from conformance.j1939.events import Received
from conformance.j1939.identifier import GLOBAL_ADDRESS
from conformance.j1939.table import Message
from conformance.protocols.swap.fields import SUCCESS
from conformance.protocols.swap_driving import flow
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need
from conformance.protocols.swap_driving.rules.start import StartRule


class OrderRule(StartRule):
    def new_start(self, call: Received) -> None:
        self._seen: dict[int, set[Message]] = {}
        self._roles: dict[int, bool] = {}
        self._refusals: dict[int, Received] = {}

    def hear(self, event: Received) -> None:
        message = event.message
        if message is m.BMR:
            self._seen.setdefault(event.source, set())
        elif message is m.BCA and event.status == SUCCESS:
            self._seen.setdefault(event.address, set())
        elif message is m.VCA:
            self._roles[event.destination] = event.role in m.MASTER_ROLES
        elif message is m.VHM and event.destination == GLOBAL_ADDRESS:
            for seen in self._seen.values():
                seen.add(m.VHM)
        elif message in flow.STAGE_OF and message not in flow.ADDRESS.messages:
            self._judge(event)

    def _battery_of(self, event: Received) -> int | None:
        if event.sender == m.BATTERY:
            return event.source
        if event.destination == GLOBAL_ADDRESS:
            return next((each for each, leads in self._roles.items() if leads), None)
        return event.destination

    def _judge(self, event: Received) -> None:
        message, battery = event.message, self._battery_of(event)
        if battery is None or (seen := self._seen.get(battery)) is None:
            return
        seen.add(message)
        self._judge_vin(event, battery)
        # A slave may report as soon as it knows its role, and the role rule judges the rest.
        if message in flow.AFTER_HANDSHAKE and not self._roles.get(battery):
            return
        requirement = need.ORDER[flow.STAGE_OF[message]][event.sender]
        before = flow.PREREQUISITE.get(message)
        if before is None or before in seen:
            self.ledger.held(requirement, event)
        else:
            self.context.missing(requirement, f"{before} before {message}", repr(event), event)

    def _judge_vin(self, event: Received, battery: int) -> None:
        if event.message is m.BHM and event.status == SUCCESS:
            self._refusals.pop(battery, None)
        elif event.message is m.BHM:
            self._refusals[battery] = event
        elif event.message in (m.BDR, m.BEV) and battery in self._refusals:
            expected = f"no {event.name} from a battery that refused the VIN"
            self.ledger.broke(need.CHECKS_VIN, expected, repr(event), event)
