"""Who has which address and which role, and who may therefore talk to whom."""

from conformance.j1939.events import Received
from conformance.j1939.identifier import GLOBAL_ADDRESS
from conformance.protocols.swap.fields import SUCCESS
from conformance.protocols.swap.role import TIME_LIMIT
from conformance.protocols.swap_driving import flow
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need
from conformance.protocols.swap_driving.rules.start import StartRule

# What was sent this shortly before a decision may have crossed it on the bus.
_CROSSING = 0.3


class AddressRule(StartRule):
    def new_start(self, call: Received) -> None:
        self._holders: dict[int, Received] = {}
        """The BCA or BMR by which a battery took each address."""

    def hear(self, event: Received) -> None:
        if event.message is m.BMR:
            self._holders.setdefault(event.source, event)
        elif event.message is m.BCA and event.status == SUCCESS:
            self._holders[event.address] = event
        elif event.message is m.VAS and event.status == SUCCESS:
            self._judge(event, self._holders.get(event.address))

    def _judge(self, grant: Received, holder: Received | None) -> None:
        # After the time limit the holder may have failed, and be claiming afresh.
        is_taken = holder is not None and grant.time - holder.time < TIME_LIMIT
        if holder and is_taken and holder.fields.get("random") != grant.random:
            expected = f"{grant.address:02X}h confirmed to one battery"
            self.ledger.broke(
                need.KEEPS_ADDRESS_UNIQUE, expected, f"{grant!r} after {holder!r}", grant
            )
        elif self._holders.keys() - {grant.address}:
            self.ledger.held(need.KEEPS_ADDRESS_UNIQUE, grant)


class RoleRule(StartRule):
    def new_start(self, call: Received) -> None:
        self._present: dict[int, float] = {}
        self._assignments: dict[int, Received] = {}
        self._master: int | None = None
        self._settled_from = 0.0

    def hear(self, event: Received) -> None:
        message = event.message
        if message is m.BMR:
            self._present.setdefault(event.source, event.time)
        elif message is m.BCA and event.status == SUCCESS:
            self._present.setdefault(event.address, event.time)
        elif message is m.VCA:
            self._assigned(event)
        elif message in flow.AFTER_HANDSHAKE and event.time >= self._settled_from:
            (self._judge_battery if event.sender == m.BATTERY else self._judge_vehicle)(event)

    def _assigned(self, event: Received) -> None:
        battery, leads = event.destination, event.role in m.MASTER_ROLES
        earlier = self._assignments.get(battery)
        self._assignments[battery] = event
        named = event.fields.get("master", battery if leads else None)
        if earlier and earlier.data != event.data:
            # The draft does not forbid a vehicle to change its mind, as after a failure.
            self._settled_from, self._master = event.time + _CROSSING, named
        if expected := self._objection(event, leads, named):
            self.ledger.broke(need.ELECTS, expected, repr(event), event)
        elif named is not None:
            self.ledger.held(need.ELECTS, event)
        self._master = self._master or named

    def _objection(self, event: Received, leads: bool, named: int | None) -> str:
        battery = event.destination
        if event.fields.get("own", battery) != battery:
            return f"{battery:02X}h as the battery's own address"
        if named is None:
            return ""
        if leads != (named == battery):
            return "the role of master for the master's address, and for no other"
        if self._master is not None:
            return "" if named == self._master else f"one master, {self._master:02X}h, for all"
        known_by = max(self._present.get(named, 0.0), event.time - _CROSSING)
        lowest = min((each for each, at in self._present.items() if at < known_by), default=named)
        return f"the lowest address, {lowest:02X}h, as master" if lowest < named else ""

    def _judge_battery(self, event: Received) -> None:
        assignment = self._assignments.get(event.source)
        if assignment is None or assignment.role not in (*m.MASTER_ROLES, *m.SLAVE_ROLES):
            return
        if assignment.role in m.MASTER_ROLES:
            holds = event.message is m.BMS or event.destination == m.VEHICLE_ADDRESS
            expected = f"the master's {event.name} to the vehicle"
        else:
            master = assignment.fields.get("master")
            to_master = event.destination in ([master] if master else m.ADDRESSES)
            holds = event.message in (m.BPE, m.BEV) and to_master
            expected = "only BPE and BEV from a slave, to its master"
        if holds:
            self.ledger.held(need.ACTS_ITS_ROLE, event)
        else:
            observed = f"{event.name} to {event.destination:02X}h"
            self.ledger.broke(need.ACTS_ITS_ROLE, expected, observed, event)

    def _judge_vehicle(self, event: Received) -> None:
        if self._master is None or len(self._assignments) < 2:
            return
        if event.destination in (self._master, GLOBAL_ADDRESS):
            self.ledger.held(need.TALKS_TO_MASTER, event)
        else:
            expected = f"{event.name} to the master, {self._master:02X}h"
            self.ledger.broke(need.TALKS_TO_MASTER, expected, f"to {event.destination:02X}h", event)
