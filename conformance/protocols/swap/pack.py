"""What a reference battery keeps through power cycles, whichever protocol it speaks."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

from conformance.core.clock import wall_time
from conformance.protocols.swap.fields import PROTOCOL_VERSION
from conformance.protocols.swap.identifiers import EXAMPLE_BIN, EXAMPLE_VIN
from conformance.protocols.swap.log_types import (
    BATTERY_TYPES,
    CHARGING_TYPES,
    MAKERS_EXAMPLE,
    VEHICLE_TYPES,
)
from conformance.protocols.swap.logbook import Logbook, Values

CHARGE_MODE, DRIVE_MODE = 0x00, 0x01
SLAVE, MASTER = 0x00, 0x01

_ODOMETER, _CURRENT = 8042, 18.4


@dataclass
class Pack:
    bin: str = EXAMPLE_BIN
    vin: str = EXAMPLE_VIN
    ufd: str = "UFD00042"
    firmware: str = "1.4.2"
    lock_mode: int = CHARGE_MODE
    cells: int = 16
    sensors: int = 3
    soc: int = 41
    energy: int = 820
    voltage: float = 51.2
    temperature: float = 27.5
    max_voltage: float = 57.6
    max_current: float = 30.0
    bulk_current: float = 20.0
    charges: int = 112
    clock_offset: timedelta = timedelta()
    battery_log: Logbook = field(default_factory=lambda: Logbook(BATTERY_TYPES))
    vehicle_log: Logbook = field(default_factory=lambda: Logbook(VEHICLE_TYPES))
    charging_log: Logbook = field(default_factory=lambda: Logbook(CHARGING_TYPES))

    def time(self) -> datetime:
        return (wall_time() + self.clock_offset).replace(microsecond=0)

    def set_time(self, time: datetime) -> None:
        self.clock_offset = time - wall_time()

    def cell_voltages(self) -> list[Values]:
        each = round(self.voltage / self.cells, 2)
        return [{"cell": number + 1, "voltage": each} for number in range(self.cells)]

    def temperatures(self) -> list[Values]:
        return [{"sensor": n + 1, "temperature": self.temperature} for n in range(self.sensors)]

    def record_drive(self, seconds: int = 2) -> None:
        """Replace the driving logs by a short drive as master, which ended a minute ago."""
        self.battery_log.clear()
        self.vehicle_log.clear()
        self._log_drive(self.time() - timedelta(seconds=60 + seconds), seconds, MASTER)

    def load_log(
        self, start: str, seconds: int | str, drives: int | str = 1, mode: str = "master"
    ) -> None:
        """Replace them by drives an hour apart, each with a record of every type at its start."""
        self.battery_log.clear()
        self.vehicle_log.clear()
        self.battery_log.types[MAKERS_EXAMPLE.number] = MAKERS_EXAMPLE
        for drive in range(int(drives)):
            began = datetime.fromisoformat(start) + timedelta(hours=drive)
            self._log_drive(began, int(seconds), MASTER if mode == "master" else SLAVE)
            self._log_rare_types(began, int(seconds), as_master=mode == "master")

    def _log_drive(self, start: datetime, seconds: int, mode: int) -> None:
        battery, vehicle = self.battery_log, self.vehicle_log
        common = {"timestamp": start, "vin": self.vin}
        battery.one_time.append(
            common
            | {"mode": mode, "version": PROTOCOL_VERSION, "bin": self.bin}
            | {"cells": self.cells, "sensors": self.sensors}
            | {"energy": self.energy, "firmware": self.firmware}
        )
        if mode == MASTER:
            own = {"resistance": 12, "odometer": _ODOMETER, "firmware": "2.0.1"}
            vehicle.one_time.append(common | own)
        for stamp in (start + timedelta(seconds=second) for second in range(seconds)):
            battery.add(1, stamp, {"energy": self.energy})
            battery.add(2, stamp, {"max_current": self.max_current})
            battery.add(3, stamp, {"voltage": self.voltage})
            battery.add(4, stamp, {"current": _CURRENT})
            battery.add(5, stamp, *self.cell_voltages())
            battery.add(6, stamp, *self.temperatures())
            battery.add(7, stamp, {"balancing": 0})
            if mode == MASTER:
                vehicle.add(2, stamp, {"speed": 23.5})
                vehicle.add(7, stamp, {"odometer": _ODOMETER})
                vehicle.add(8, stamp, {"current": _CURRENT})

    def _log_rare_types(self, start: datetime, seconds: int, *, as_master: bool) -> None:
        battery, vehicle = self.battery_log, self.vehicle_log
        values = dict.fromkeys(("threshold", "breach"), 0xFFFFFFFF)
        battery.add(8, start, {"code": 0x0001, **values})
        battery.add(9, start, {"code": 0x0001, "vin": self.vin})
        battery.add(10, start, {"lock_mode": DRIVE_MODE, "temperature": self.temperature})
        battery.add(MAKERS_EXAMPLE.number, start, {"voltage": self.voltage, "current": _CURRENT})
        if as_master:
            vehicle.add(1, start, {"code": 0x4001, **values})
            for number in (3, 4, 5, 6):
                for second in range(0, seconds, vehicle.types[number].granularity):
                    vehicle.add(number, start + timedelta(seconds=second), {f"oc{number - 2}": 500})
