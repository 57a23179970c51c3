"""The battery that the tester plays on a charger's CAN link."""

from copy import copy
from dataclasses import dataclass
from datetime import datetime, timedelta

from conformance.core.bench import Bench
from conformance.core.can import CanLink
from conformance.core.protocol import MAIN_LINK, DeviceSetup
from conformance.core.watch import Matcher
from conformance.j1939.events import Received
from conformance.protocols.swap.log_types import CHARGING_TYPES
from conformance.protocols.swap.logbook import Logbook, Values
from conformance.protocols.swap.pack import MASTER, SLAVE, Pack
from conformance.protocols.swap_charging import battery_tester as on_can
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms.bodies import Values as Parameters
from conformance.protocols.swap_oms.log_mapping import Logged, records_in
from conformance.protocols.swap_oms.slot import CAN_LINK

# Further apart than any granularity, so that no record is thinned out.
_RECORD_SPACING = timedelta(seconds=61)
_OTHER_VIN = "MA1REFC2XR1000077"
CHARGE = {"start_soc": 23, "end_soc": 87, "energy": 1234, "duration": 47}


class _TellingChargeLog(Logbook):
    """Cells balance before the charge and not during it, so that a constant status shows."""

    def add(self, number: int, stamp: datetime, *items: Values) -> None:
        if "balancing" in items[0]:
            if not self.records[number]:
                super().add(number, stamp - _RECORD_SPACING, {"balancing": 0b1010})
            items = ({"balancing": 0},)
        super().add(number, stamp, *items)


@dataclass
class TellingPack(Pack):
    """Logs every record type, with values that differ enough to show any mix-up."""

    mode: int = MASTER
    was_driven: bool = True

    def cell_voltages(self) -> list[Values]:
        return [{"cell": n + 1, "voltage": round(3.21 + n / 100, 2)} for n in range(self.cells)]

    def temperatures(self) -> list[Values]:
        return [{"sensor": n + 1, "temperature": 27.5 + n} for n in range(self.sensors)]

    def record_drive(self, seconds: int = 2) -> None:
        start = self.time() - 3 * _RECORD_SPACING
        battery, vehicle = self.battery_log, self.vehicle_log
        battery.clear()
        vehicle.clear()
        battery.add(10, start, {"lock_mode": 1, "temperature": 31.4})
        if not self.was_driven:
            return
        common = {"timestamp": start, "vin": self.vin}
        battery.one_time.append(
            common
            | {"mode": self.mode, "version": "0.9.0", "bin": self.bin, "energy": self.energy}
            | {"cells": self.cells, "sensors": self.sensors, "firmware": self.firmware}
        )
        battery.add(5, start, *self.cell_voltages())
        battery.add(6, start, *self.temperatures())
        battery.add(8, start, {"code": 2, "threshold": 600, "breach": 642})
        battery.add(9, start, {"code": 1, "vin": _OTHER_VIN})
        for step, stamp in enumerate((start, start + _RECORD_SPACING)):
            battery.add(1, stamp, {"energy": 815 - 20 * step})
            battery.add(2, stamp, {"max_current": 60.5 - step})
            battery.add(3, stamp, {"voltage": 51.2 - step})
            battery.add(4, stamp, {"current": 24.7 + step})
            battery.add(7, stamp, {"balancing": 0b0101 * step})
        if self.mode == SLAVE:
            return
        vehicle.one_time.append(common | {"resistance": 12, "odometer": 8042, "firmware": "2.0.1"})
        for number in (3, 4, 5, 6):
            vehicle.add(number, start, {f"oc{number - 2}": 111 * number})
        for step, stamp in enumerate((start, start + _RECORD_SPACING)):
            vehicle.add(2, stamp, {"speed": 23.5 + step})
            vehicle.add(7, stamp, {"odometer": 8043 + step})
            vehicle.add(8, stamp, {"current": 33.3 + step})


class BatteryTester(on_can.BatteryTester):
    def __init__(self, bench: Bench) -> None:
        # It sees CAN as its main link, and no power cycle, which could undo what the OMS has set.
        view = copy(bench)
        view.links = {MAIN_LINK: bench.link(CanLink, CAN_LINK)}
        view.has = lambda control: False  # type: ignore[method-assign]
        super().__init__(view)
        # A charge of a few seconds would log only zeros, in which no unit shows.
        self.alter(m.BCOD, **CHARGE)

    def _new_role(self, setup: DeviceSetup) -> on_can.PlayedBattery:
        battery = super()._new_role(setup)
        battery.pack = self.pack = TellingPack(**vars(battery.pack))
        self.pack.charging_log = _TellingChargeLog(CHARGING_TYPES)
        return battery

    def is_current(self) -> Matcher:
        return self.matcher(m.CCS, where=lambda state: state.current > 0)

    async def run_until_current(self) -> Received:
        return await self.run_until(m.CCS, lambda state: state.current > 0)

    def handed_over(self) -> list[Logged]:
        logs = (m.BBDO, m.BBBD, m.BRVO, m.BRVD, m.BCOD, m.BCAD)
        return list(records_in(self.heard(*logs)))

    async def read_parameters(self) -> Parameters:
        """What the charger passes on to a battery, under the OMS's keys and in its units."""
        await self.begin()
        handshake = await self.run_until(m.CPV, lambda _: True)
        settings = await self.run_until(m.CCP, lambda _: True)
        await self.leave()
        return {
            t.TARGET_SOC.name: round(settings.target_soc * 100),
            t.CHARGING_GRANULARITY.name: handshake.charging_granularity,
            t.DRIVING_GRANULARITY.name: handshake.driving_granularity,
            t.RESISTANCE_LIMIT.name: settings.resistance_limit,
        }
