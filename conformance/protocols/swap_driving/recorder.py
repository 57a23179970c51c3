"""Writes a drive into the battery's logs (3.5.4.1), for a charger to fetch later."""

import asyncio
from collections.abc import Mapping

from conformance.j1939.events import Received
from conformance.j1939.repeater import Values
from conformance.j1939.table import Message
from conformance.protocols.swap.logbook import Logbook
from conformance.protocols.swap.pack import MASTER, SLAVE, Pack
from conformance.protocols.swap_driving import codes
from conformance.protocols.swap_driving import messages as m

AMBIENT_PERIOD = 900

# The vehicle's record types, by the message and the field that feed them.
VEHICLE_RECORDS: Mapping[Message, Mapping[str, int]] = {
    m.VPM: {"speed": 2, "odometer": 7},
    m.VDS: {"current": 8},
    m.VOC: {"oc1": 3, "oc2": 4},
    m.VDL: {"oc3": 5, "oc4": 6},
}


class Recorder:
    def __init__(self, pack: Pack) -> None:
        self.pack = pack

    def logged_mode(self, is_master: bool) -> int:
        """Once master, it says so until a charger has fetched the vehicle's log."""
        was_master = any(each["mode"] == MASTER for each in self.pack.battery_log.one_time)
        return MASTER if is_master or was_master else SLAVE

    def start(self, version: str, *, is_master: bool) -> None:
        names = ("bin", "vin", "cells", "sensors", "energy", "firmware")
        own = {name: getattr(self.pack, name) for name in names}
        self._once(self.pack.battery_log, mode=self.logged_mode(is_master), version=version, **own)

    def vehicle_start(self, hello: Received, parameters: Received) -> None:
        self._once(self.pack.vehicle_log, **hello.fields, **parameters.fields)

    def _once(self, log: Logbook, **values: object) -> None:
        stamp = self.pack.time()
        # A charger asks for what follows a timestamp, so no two records may share one.
        log.one_time[:] = [each for each in log.one_time if each["timestamp"] != stamp]
        log.one_time.append({"timestamp": stamp, **values})

    def second(self, current: float) -> None:
        pack, log, stamp = self.pack, self.pack.battery_log, self.pack.time()
        log.add(1, stamp, {"energy": pack.energy})
        log.add(2, stamp, {"max_current": pack.max_current})
        log.add(3, stamp, {"voltage": pack.voltage})
        log.add(4, stamp, {"current": current})
        log.add(5, stamp, *pack.cell_voltages())
        log.add(6, stamp, *pack.temperatures())
        log.add(7, stamp, {"balancing": 0})

    def vehicle_data(self, event: Received) -> None:
        for name, number in VEHICLE_RECORDS.get(event.message, {}).items():
            if (value := event.fields[name]) is not None:
                # The log counts tenths, in the same two bytes.
                logged = min(value, 6553.5) if name == "speed" else value
                self.pack.vehicle_log.add(number, self.pack.time(), {name: logged})

    def vehicle_suspension(self, event: Received) -> None:
        self.pack.vehicle_log.add(1, self.pack.time(), event.fields)

    def own_suspension(self, values: Values) -> None:
        self.pack.battery_log.add(8, self.pack.time(), values)

    def wrong_vin(self, vin: str) -> None:
        self.pack.battery_log.add(9, self.pack.time(), {"code": codes.WRONG_VIN.value, "vin": vin})

    def ambient(self) -> None:
        values = {"lock_mode": self.pack.lock_mode, "temperature": self.pack.temperature}
        self.pack.battery_log.add(10, self.pack.time(), values)

    async def keep_ambient(self) -> None:
        """On the quarter hours of its clock, so that a power cycle does not shift them."""
        while True:
            time = self.pack.time()
            await asyncio.sleep(AMBIENT_PERIOD - (time.minute * 60 + time.second) % AMBIENT_PERIOD)
            self.ambient()
