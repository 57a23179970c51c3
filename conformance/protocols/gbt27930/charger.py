"""The reference charger."""

from conformance.core.clock import now, wall_time
from conformance.core.protocol import DeviceSetup
from conformance.j1939.events import Received
from conformance.j1939.repeater import Values
from conformance.j1939.table import Message
from conformance.protocols.gbt27930 import controls, flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.reasons import (
    ALARMS,
    REASONS,
    SET,
    Handling,
    Reason,
    reasons_in,
)
from conformance.protocols.gbt27930.role import Handlers, Side

_NUMBER = 7
_LOWEST_VOLTS, _HIGHEST_VOLTS, _MOST_AMPERES = 50.0, 1500.0, 250.0
_VOLTAGE_TOLERANCE = 0.05
_STATISTICS_TIME = 2.0
# Long enough for a BMS to see that the plug was out.
_IDLE_TIME = 1.5


class Charger(Side):
    """Until a control has worked its plug, it starts each charge by itself, as on a test bench."""

    role = m.CHARGER

    def __init__(self, setup: DeviceSetup) -> None:
        super().__init__(setup)
        self.battery_voltage: float | None = getattr(setup.declared, "battery_voltage", None)
        """What it measures at its output. A tester measures nothing, and believes BCP."""
        self.reconnections: int = getattr(setup.declared, "reconnections", 0)
        self.insulation_time = 0.6
        self.precharge_time = 0.3
        self.bhm_limit = (10.0 if self.edition == "2023" else flow.DEFAULT_LIMIT) + 0.1
        self.report_time = 2.0
        self.pause_limit = flow.PAUSE_LIMIT
        self.starts_itself = True
        self.ends_charges = True
        """A tester leaves the auxiliary power on."""
        self.permits = True
        self.delayed = False
        self.blocked: Handling | None = None
        self._reconnected = 0
        self._paused_since: float | None = None
        self._healthy: set[bytes] = set()

    async def start(self) -> None:
        self.power_up()
        self.start_charge()

    def controls(self) -> Handlers:
        return super().controls() | {
            controls.PLUG_IN: lambda: self.plug_in(),
            controls.UNPLUG: lambda: self.unplug(),
            controls.START_CHARGE: lambda: self.start_charge(),
            controls.DELAY_READINESS: lambda: setattr(self, "delayed", True),
        }

    # From plug to plug

    def unplug(self) -> None:
        self.starts_itself = False
        self.power_down()

    def plug_in(self) -> None:
        self.power_up()
        if self.blocked is not Handling.SHUT_DOWN:
            self.blocked = None
        self.start_charge()

    def start_charge(self) -> None:
        if self.first or self.blocked in (Handling.SHUT_DOWN, Handling.REPLUG):
            return
        self._reconnected, self.blocked = 0, None
        self.note("CRM" if self.edition == "2011" else "CHM")

    def reconnect(self) -> None:
        self.reset()
        self._reconnected, self.blocked = self._reconnected + 1, None
        self.note("CRM")

    def end_charge(self) -> None:
        if not self.ends_charges:
            return
        self.reset()
        if self.blocked is Handling.RECONNECT:
            self._reconnect_if_well()
        elif self.starts_itself:
            self.after(_IDLE_TIME, self.plug_in)

    def _reconnect_if_well(self) -> None:
        if self.blocked is Handling.RECONNECT and not self.conditions and not self.first:
            self.reconnect()

    def after_time_out(self) -> None:
        if self.may_reconnect():
            self.reconnect()
        else:
            self.block(Handling.REPLUG)
            self.end_charge()

    def may_reconnect(self) -> bool:
        return not self.has("CST") and self._reconnected < self.reconnections

    def block(self, handling: Handling | None) -> None:
        if handling and (self.blocked is None or handling < self.blocked):
            self.blocked = handling

    # Faults

    def provoke(self, reason: Reason) -> None:
        super().provoke(reason)
        if self.first:
            self.stop_for(reason)

    def stop_for(self, reason: Reason) -> None:
        self.block(reason.handling)
        self.stop_with(reason.values if reason.message is m.CST else {"fault_stop": SET})

    def remove_cause(self) -> None:
        super().remove_cause()
        self._reconnect_if_well()

    def clear_faults(self) -> None:
        self.blocked, self.delayed = None, False
        super().clear_faults()

    # The protocol

    def receive(self, event: Received) -> None:
        message = event.message
        # A BEM of the attempt before may cross the new CRM.
        if not self.first or (message is m.BEM and not self.has("BRM")):
            return
        if message is m.BSM and self.has("CCS") and not self.has("CST"):
            self.on_state(event)
        elif message is m.BRO and event.ready == m.NO and self.has(flow.BMS_READY):
            self.on_withdrawal()
        elif message is m.BST and not self.has("BST"):
            for reason in reasons_in(event):
                self.block(reason.handling)
        if self.first:
            self.accept(event)

    def on_state(self, event: Received) -> None:
        if event.data not in self._healthy:
            if alarms := self.alarms_in(event):
                self.stop_for(alarms[0])
                return
            self._healthy = {event.data}
        self.on_permission(event.permitted)

    def alarms_in(self, event: Received) -> list[Reason]:
        return [each for each in ALARMS if each.is_in(event)]

    def on_permission(self, permitted: int) -> None:
        if permitted == 1:
            self._paused_since = None
        elif permitted == 0 and self._paused_since is None:
            self._paused_since = now()
        elif self._paused_since is not None and now() - self._paused_since > self.pause_limit:
            self.stop_for(REASONS["CST.condition_reached"])

    def on_withdrawal(self) -> None:
        self.block(Handling.REPLUG)
        self.end_charge()

    def react(self, mark: str) -> None:
        if mark == "CHM":
            self.after(self.bhm_limit, self._unless_greeted)
        elif mark == "BHM":
            self.after(self.insulation_time, self.note, "CRM")
        elif mark == "CRM":
            self._paused_since = None
        elif mark == "BRM":
            self.identify()
        elif mark == "CML" and self.edition == "2023" and not self.can_serve():
            self.after(0.3, self.stop_for, REASONS["CST.parameter_mismatch"])
        elif mark == "CRO" and self.conditions:
            self.stop_for(self.conditions[0])
        elif mark == "CRO":
            self.after(self.precharge_time, self._finish_precharge)
        elif mark == "BST":
            self.answer_stop()
        elif mark == "CSD":
            self.after(_STATISTICS_TIME, self.end_charge)
        elif mark in ("BEM", "CEM"):
            self.after(self.report_time, self.after_time_out)

    def identify(self) -> None:
        self.affirm(m.CRM)

    def _unless_greeted(self) -> None:
        if not self.has("BHM"):
            self.without_bhm()

    def without_bhm(self) -> None:
        self.note("CRM")

    def can_serve(self) -> bool:
        return bool(self.heard[m.BCP].max_voltage >= _LOWEST_VOLTS)

    def voltage_agrees(self) -> bool:
        limits, measured = self.heard.get(m.BCP), self.battery_voltage
        if limits is None or measured is None:
            return True
        return bool(abs(limits.voltage - measured) <= _VOLTAGE_TOLERANCE * measured)

    def _finish_precharge(self) -> None:
        if not self.voltage_agrees():
            self.stop_for(REASONS["CST.other_fault"])
        elif self.delayed:
            self.after(self.precharge_time, self._finish_precharge)
        elif not self.is_halted(m.CRO):
            self.affirm(m.CRO)

    def may_start(self, message: Message) -> bool:
        if message is m.CCS and self.edition == "2023":
            return self.has("BCL")
        return super().may_start(message)

    def content(self, message: Message) -> Values:
        if message is m.CCS:
            return self._status()
        if message is m.CST:
            return self.stop_values
        if message is m.CEM:
            return self.report_values
        contents: dict[Message, Values] = {
            m.CHM: {},
            m.CRM: {"identified": m.YES * self.has(flow.IDENTIFIED), "charger_number": _NUMBER},
            m.CTS: {"clock": wall_time().replace(microsecond=0)},
            m.CML: {
                "max_voltage": _HIGHEST_VOLTS,
                "min_voltage": _LOWEST_VOLTS,
                "max_current": -_MOST_AMPERES,
            },
            m.CRO: {"ready": m.YES * self.has(flow.CHARGER_READY)},
            m.CSD: {"minutes_charged": self._minutes(), "energy": 0.1, "charger_number": _NUMBER},
        }
        return contents[message]

    def _minutes(self) -> int:
        return min(600, int(now() - self.first.get("CCS", now())) // 60)

    def _status(self) -> Values:
        demand = self.heard.get(m.BCL)
        flowing = self.permits and self._paused_since is None
        volts, amperes = self.output(demand) if demand else (0.0, 0.0)
        return {
            "voltage": volts,
            "current": -amperes if flowing else 0,
            "minutes_charged": self._minutes(),
            "permitted": int(flowing),
        }

    def output(self, demand: Received) -> tuple[float, float]:
        fields = demand.fields
        volts = min(fields["voltage"], self.battery_voltage or self.heard[m.BCP].voltage)
        return volts, min(_MOST_AMPERES, max(0, -fields["current"]))
