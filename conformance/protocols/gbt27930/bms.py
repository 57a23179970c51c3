"""The reference BMS."""

from conformance.core.clock import now
from conformance.core.protocol import DeviceSetup
from conformance.j1939.events import Received
from conformance.j1939.repeater import Values
from conformance.j1939.table import Message
from conformance.protocols.gbt27930 import controls, flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.reasons import Reason
from conformance.protocols.gbt27930.role import Handlers, Side

_CELLS = 96
_PACKET_GAP = 0.01
# BSM shows an alarm twice before the BMS stops for it.
_ALARM_TIME = 0.6
# CHM after this much silence is a new plug.
_RUN_BREAK = 1.0


class Bms(Side):
    role = m.BMS

    def __init__(self, setup: DeviceSetup) -> None:
        super().__init__(setup)
        self.voltage: float = getattr(setup.declared, "battery_voltage", 380.0)
        self.current: float = getattr(setup.declared, "test_current", 100.0)
        self.cells = _CELLS
        self.preparation = 0.3
        self.answer_time = 0.075
        """How long BST answers CST before BSD follows."""
        self.power_up_limit = flow.POWER_UP_LIMIT + 0.1
        self.permits = True
        self._last_chm = -_RUN_BREAK
        self.steering.node_setups.append(
            lambda node: setattr(node.originator, "packet_gap", _PACKET_GAP)
        )

    async def start(self) -> None:
        self.wake()

    def wake(self) -> None:
        self.power_up()
        if self.limits:
            self.after(self.power_up_limit, self._unless_greeted)

    def _unless_greeted(self) -> None:
        if not self.first:
            self.time_out("crm_timeout")

    def controls(self) -> Handlers:
        return super().controls() | {
            controls.PLUG_IN: lambda: self.wake(),
            controls.UNPLUG: lambda: self.power_down(),
            controls.FORBID_CHARGING: lambda: setattr(self, "permits", False),
            controls.PERMIT_CHARGING: lambda: setattr(self, "permits", True),
        }

    def provoke(self, reason: Reason) -> None:
        super().provoke(reason)
        if reason.message is m.BST:
            self.after(_ALARM_TIME * reason.is_fault, self.stop_for, reason)

    def receive(self, event: Received) -> None:
        message = event.message
        if message is m.CHM:
            if self.edition == "2011":
                return
            if self.first and now() - self._last_chm > _RUN_BREAK:
                self.reset()
            self._last_chm = now()
        elif message is m.CRM:
            if event.identified not in (m.NO, m.YES):
                return
            if event.identified == m.NO and self.starts_over():
                self.reset()
        # A CEM of the attempt before may run on until the charger has BRM.
        elif not self.first or (message is m.CEM and not self.has(flow.IDENTIFIED)):
            return
        self.accept(event)

    def starts_over(self) -> bool:
        return any(map(self.has, (flow.IDENTIFIED, "BEM", "BST", "CST")))

    def react(self, mark: str) -> None:
        if mark == "BRO":
            self.after(self.preparation, self.affirm, m.BRO)
        elif mark == "CST":
            self.after(0 if self.has("BST") else self.answer_time, self.note, "answered")
            self.answer_stop()

    def may_start(self, message: Message) -> bool:
        return self.has("answered") if message is m.BSD else super().may_start(message)

    def must_stop(self, message: Message) -> bool:
        if message is m.BSD:
            return self.edition == "2023" and self.has("CSD")
        return super().must_stop(message)

    def is_in_turn(self, mark: str) -> bool:
        return self.has("BCL") if mark == "CCS" else super().is_in_turn(mark)

    def content(self, message: Message) -> Values:
        if message is m.BCL:
            return {"voltage": self.voltage * 1.05, "current": -self.current, "mode": 2}
        if message is m.BCS:
            status = self.heard.get(m.CCS) if self.has("CCS") else None
            current = status.current if status else 0
            return {"voltage": self.voltage, "current": current, **_STATE}
        if message is m.BSM:
            alarms = {each.flag: each.value for each in self.conditions if each.message is m.BSM}
            return {**_HEALTH, **alarms, "permitted": int(self.permits)}
        if message is m.BST:
            return self.stop_values
        if message is m.BEM:
            return self.report_values
        return self._settled_content(message)

    def _settled_content(self, message: Message) -> Values:
        highest = round(self.voltage * 1.1, 1)
        version = m.V1_0 if self.edition == "2011" else m.V1_1
        contents: dict[Message, Values] = {
            m.BHM: {"max_voltage": highest},
            m.BRM: {**_IDENTITY, "version": version, "rated_voltage": self.voltage},
            m.BCP: {
                **_LIMITS,
                "max_current": -min(400, 2 * self.current),
                "max_voltage": highest,
                "voltage": self.voltage,
            },
            m.BRO: {"ready": m.YES if self.has(flow.BMS_READY) else m.NO},
            m.BMV: {"cells": [{"voltage": 3.96, "group": 1}] * self.cells},
            m.BMT: {"probes": [{"temperature": 28}] * 12},
            m.BSP: {"reserved": bytes(4)},
            m.BSD: _TOTALS,
        }
        return contents[message]


_IDENTITY = {
    "chemistry": 6,
    "rated_capacity": 150,
    "maker": "BMSC",
    "pack_serial": bytes([1, 0, 0, 0]),
    "production_year": 2023,
    "production_month": 11,
    "production_day": 10,
    "charges": 42,
    "ownership": 1,
    "vin": "BMSCHECK000000001",
    "software_version": bytes.fromhex("10 0A 0B 07 E7 FF FF FF"),
}
_LIMITS = {"max_cell_voltage": 4.2, "nominal_energy": 55, "max_temperature": 55, "soc": 60}
_STATE = {"max_cell_voltage": 3.96, "max_cell_group": 1, "soc": 60, "minutes_left": 35}
_HEALTH = {
    "max_cell_number": 17,
    "max_temperature": 29,
    "max_probe": 3,
    "min_temperature": 26,
    "min_probe": 9,
}
_TOTALS = {
    "soc": 61,
    "min_cell_voltage": 3.94,
    "max_cell_voltage": 3.96,
    "min_temperature": 26,
    "max_temperature": 29,
}
