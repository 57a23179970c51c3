"""What a reference battery keeps through power cycles, whichever protocol it speaks."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

from conformance.core.clock import wall_time
from conformance.protocols.swap.fields import PROTOCOL_VERSION
from conformance.protocols.swap.identifiers import EXAMPLE_BIN, EXAMPLE_VIN
from conformance.protocols.swap.log_types import BATTERY_TYPES, CHARGING_TYPES, VEHICLE_TYPES
from conformance.protocols.swap.logbook import Logbook, Values

CHARGE_MODE, DRIVE_MODE = 0x00, 0x01
SLAVE, MASTER = 0x00, 0x01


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
        start = self.time() - timedelta(seconds=60 + seconds)
        battery, vehicle = self.battery_log, self.vehicle_log
        battery.clear()
        vehicle.clear()
        common = {"timestamp": start, "vin": self.vin}
        battery.one_time.append(
            common
            | {"mode": MASTER, "version": PROTOCOL_VERSION, "bin": self.bin}
            | {"cells": self.cells, "sensors": self.sensors}
            | {"energy": self.energy, "firmware": self.firmware}
        )
        vehicle.one_time.append(common | {"resistance": 12, "odometer": 8042, "firmware": "2.0.1"})
        for stamp in (start + timedelta(seconds=second) for second in range(seconds)):
            battery.add(1, stamp, {"energy": self.energy})
            battery.add(3, stamp, {"voltage": self.voltage})
            battery.add(6, stamp, *self.temperatures())
            vehicle.add(2, stamp, {"speed": 23.5})
