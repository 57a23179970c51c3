"""The register table of clause 5.1.

From 93h to A2h the common English translation has its rows shifted. These are the rows that the
maker's example and real devices use.
"""

import re
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any


class Coding(Enum):
    UNSIGNED = auto()
    SIGNED = auto()
    TEMPERATURE = auto()
    CURRENT = auto()
    CELLS = auto()
    BITS = auto()
    TEXT = auto()
    SECRET = auto()


MASKED = "(masked)"
CELL_SIZE = 3
_FREEZING = 100
_IDLE_IN_VERSION_0 = 10000
_CHARGING_IN_VERSION_1 = 0x8000


@dataclass(frozen=True, eq=False)
class Register:
    id: int
    name: str
    title: str
    size: int
    """Zero for the cells, whose record says how long it is."""
    access: str
    unit: str = ""
    divisor: int = 1
    limits: tuple[int, int] | None = None
    """In raw units."""
    coding: Coding = Coding.UNSIGNED
    form: str = ""
    """A regular expression for text."""
    drift: float = 0
    """How far it may move by itself between two reads, in its unit."""
    safer: int = -1
    """The raw step by which a write makes the protection no weaker."""

    def raw(self, data: bytes) -> int:
        return int.from_bytes(data, signed=self.coding is Coding.SIGNED)

    def encode(self, raw: int) -> bytes:
        return raw.to_bytes(self.size, signed=self.coding is Coding.SIGNED)

    def value(self, data: bytes, version: int | None = None) -> Any:
        """In physical units. The current is None unless the protocol version is a known one."""
        match self.coding:
            case Coding.SECRET:
                return MASKED
            case Coding.TEXT:
                return data.decode("latin-1").rstrip("\0")
            case Coding.CELLS:
                return [millivolts / 1000 for _, millivolts in cells(data)]
            case Coding.CURRENT:
                return amperes(self.raw(data), version)
            case Coding.TEMPERATURE if self.raw(data) > _FREEZING:
                return _FREEZING - self.raw(data)
        return self.scaled(self.raw(data))

    def scaled(self, raw: int) -> float:
        return raw if self.divisor == 1 else raw / self.divisor

    def is_legal(self, data: bytes) -> bool:
        if self.form:
            return bool(re.fullmatch(self.form, data.decode("latin-1")))
        return self.limits is None or self.limits[0] <= self.raw(data) <= self.limits[1]

    def show(self, data: bytes) -> str:
        if self.coding in (Coding.TEXT, Coding.SECRET, Coding.CELLS):
            return MASKED if self.coding is Coding.SECRET else ascii(self.value(data))
        if self.coding in (Coding.BITS, Coding.CURRENT, Coding.TEMPERATURE):
            return f"{data.hex().upper()}h"
        return f"{self.value(data)} {self.unit}".strip()

    @property
    def label(self) -> str:
        return f"{self} ({self.title})"

    def __str__(self) -> str:
        return f"{self.id:02X}h"


def cells(data: bytes) -> list[tuple[int, int]]:
    """Each cell's number and millivolts."""
    starts = range(0, len(data) - CELL_SIZE + 1, CELL_SIZE)
    return [(data[at], int.from_bytes(data[at + 1 : at + CELL_SIZE])) for at in starts]


def amperes(raw: int, version: int | None) -> float | None:
    """Positive when charging."""
    if version == 0:
        return (_IDLE_IN_VERSION_0 - raw) / 100
    if version == 1:
        return (raw - _CHARGING_IN_VERSION_1 if raw & _CHARGING_IN_VERSION_1 else -raw) / 100
    return None


def raw_current(amperes: float, version: int) -> int:
    steps = round(amperes * 100)
    if version == 0:
        return _IDLE_IN_VERSION_0 - steps
    return _CHARGING_IN_VERSION_1 | steps if steps > 0 else -steps


def raw_temperature(celsius: int) -> int:
    return celsius if celsius >= 0 else _FREEZING - celsius


def _sensor(id: int, name: str, title: str) -> Register:
    return Register(id, name, title, 2, "R", "°C", 1, (0, 140), Coding.TEMPERATURE, drift=2)


def _setting(
    id: int, name: str, unit: str, low: int, high: int, safer: int = -1, divisor: int = 1
) -> Register:
    coding = Coding.SIGNED if low < 0 else Coding.UNSIGNED
    title = name.replace("_", " ").replace("mosfet", "MOSFET")
    return Register(id, name, title, 2, "RW", unit, divisor, (low, high), coding, safer=safer)


def _volts(id: int, name: str, low: int, high: int, safer: int = -1) -> Register:
    return _setting(id, name, "V", low, high, safer, divisor=1000)


def _switch(id: int, name: str, title: str) -> Register:
    return Register(id, name, title, 1, "RW", limits=(0, 1))


def _text(id: int, name: str, title: str, size: int, access: str, form: str) -> Register:
    return Register(id, name, title, size, access, coding=Coding.TEXT, form=form)


_MONTH = "(0[1-9]|1[0-2])"
_DAY = "(0[1-9]|[12][0-9]|3[01])"
# Material; voltage, capacity and life; factory; date; number.
_MAKER_ID = rf"BT[1-3][0-9]{{8}}[0-9A-Z]{{4}}[0-9]{{2}}{_MONTH}{_DAY}[0-9]{{3}}"
TABLE = (
    Register(0x79, "cell_voltages", "cell voltages", 0, "R", "V", coding=Coding.CELLS, drift=0.05),
    _sensor(0x80, "mosfet_temperature", "MOSFET temperature"),
    _sensor(0x81, "box_temperature", "box temperature"),
    _sensor(0x82, "battery_temperature", "battery temperature"),
    Register(0x83, "pack_voltage", "pack voltage", 2, "R", "V", 100, drift=0.3),
    Register(0x84, "current", "current", 2, "R", "A", coding=Coding.CURRENT, drift=1),
    Register(0x85, "soc", "state of charge", 1, "R", "%", limits=(0, 100), drift=1),
    Register(0x86, "probe_count", "number of temperature probes", 1, "R", limits=(2, 2)),
    Register(0x87, "cycle_count", "cycle count", 2, "R"),
    Register(0x89, "cycled_charge", "charge cycled so far", 4, "R", "Ah", drift=1),
    Register(0x8A, "cell_count", "number of cells", 2, "R"),
    Register(0x8B, "alarms", "alarm bits", 2, "R", limits=(0, 0x3FFF), coding=Coding.BITS),
    Register(0x8C, "status", "status bits", 2, "R", limits=(0, 0xF), coding=Coding.BITS),
    _setting(0x8E, "pack_overvoltage_limit", "V", 1000, 15000, divisor=100),
    _setting(0x8F, "pack_undervoltage_limit", "V", 1000, 15000, +1, divisor=100),
    _volts(0x90, "cell_overvoltage_limit", 1000, 4500),
    _volts(0x91, "cell_overvoltage_release", 1000, 4500),
    _setting(0x92, "cell_overvoltage_delay", "s", 1, 60),
    _volts(0x93, "cell_undervoltage_limit", 1000, 4500, +1),
    _volts(0x94, "cell_undervoltage_release", 1000, 4500, +1),
    _setting(0x95, "cell_undervoltage_delay", "s", 1, 60),
    _volts(0x96, "cell_spread_limit", 0, 1000),
    _setting(0x97, "discharge_current_limit", "A", 1, 1000),
    _setting(0x98, "discharge_overcurrent_delay", "s", 1, 60),
    _setting(0x99, "charge_current_limit", "A", 1, 1000),
    _setting(0x9A, "charge_overcurrent_delay", "s", 1, 60),
    _volts(0x9B, "balancing_start_voltage", 2000, 4500, +1),
    _volts(0x9C, "balancing_trigger_spread", 10, 1000, +1),
    _switch(0x9D, "balancer_enabled", "balancer switch"),
    _setting(0x9E, "mosfet_temperature_limit", "°C", 0, 100),
    _setting(0x9F, "mosfet_temperature_release", "°C", 0, 100),
    _setting(0xA0, "box_temperature_limit", "°C", 40, 100),
    _setting(0xA1, "box_temperature_release", "°C", 40, 100),
    _setting(0xA2, "probe_spread_limit", "°C", 5, 20),
    _setting(0xA3, "charge_heat_limit", "°C", 0, 100),
    _setting(0xA4, "discharge_heat_limit", "°C", 0, 100),
    _setting(0xA5, "charge_cold_limit", "°C", -45, 25, +1),
    _setting(0xA6, "charge_cold_release", "°C", -45, 25, +1),
    _setting(0xA7, "discharge_cold_limit", "°C", -45, 25, +1),
    _setting(0xA8, "discharge_cold_release", "°C", -45, 25, +1),
    # One cell too many trips the protection; one too few would leave a cell unwatched.
    Register(0xA9, "configured_cells", "configured cell count", 1, "RW", limits=(3, 32), safer=+1),
    Register(0xAA, "configured_capacity", "configured capacity", 4, "RW", "Ah"),
    _switch(0xAB, "charging_allowed", "charge MOSFET switch"),
    _switch(0xAC, "discharging_allowed", "discharge MOSFET switch"),
    _setting(0xAD, "current_calibration", "A", 100, 20000, divisor=1000),
    Register(0xAE, "address", "board address", 1, "RW", safer=+1),
    Register(0xAF, "chemistry", "chemistry", 1, "RW", limits=(0, 2)),
    Register(0xB0, "sleep_wait", "wait before sleep", 2, "RW", "s", safer=+1),
    Register(0xB1, "low_soc_level", "low-charge level", 1, "RW", "%", limits=(0, 80), safer=+1),
    Register(0xB2, "password", "settings password", 10, "RW", coding=Coding.SECRET),
    _switch(0xB3, "dedicated_charger", "dedicated-charger switch"),
    _text(0xB4, "device_id", "device id", 8, "RW", r"[0-9]{2}[1-3][0-9]{5}"),
    _text(0xB5, "production_date", "production date", 4, "RW", rf"[0-9]{{2}}{_MONTH}"),
    Register(0xB6, "running_time", "running time", 4, "RW", "min", drift=2, safer=+600),
    _text(0xB7, "firmware", "firmware version", 15, "R", r"[ -~]+\0*"),
    _switch(0xB8, "calibrating", "current calibration switch"),
    Register(0xB9, "actual_capacity", "actual capacity", 4, "RW", "Ah"),
    _text(0xBA, "maker_id", "maker's id", 24, "RW", _MAKER_ID),
    Register(0xBB, "restart", "restart", 1, "W", limits=(1, 1)),
    Register(0xBC, "factory_reset", "factory reset", 1, "W", limits=(1, 1)),
    Register(0xBD, "start_upgrade", "start of a remote upgrade", 1, "W", limits=(1, 1)),
    Register(0xBE, "gps_off_voltage", "cell voltage that cuts GPS power", 2, "W", "V", 1000),
    Register(0xBF, "gps_on_voltage", "cell voltage that restores GPS power", 2, "W", "V", 1000),
    Register(0xC0, "protocol_version", "protocol version", 1, "R", limits=(0, 1)),
)
BY_ID = {each.id: each for each in TABLE}
READABLE = tuple(each for each in TABLE if "R" in each.access)
SETTINGS = tuple(each for each in TABLE if each.access == "RW")


def by_id(*ids: int) -> tuple[Register, ...]:
    return tuple(BY_ID[each] for each in ids)


CELLS, PACK_VOLTAGE, CURRENT, SOC, CELL_COUNT = by_id(0x79, 0x83, 0x84, 0x85, 0x8A)
ALARMS, STATUS, LOW_SOC_LEVEL, PASSWORD, FIRMWARE = by_id(0x8B, 0x8C, 0xB1, 0xB2, 0xB7)
RUNNING_TIME, CALIBRATING, MAKER_ID, VERSION = by_id(0xB6, 0xB8, 0xBA, 0xC0)
RESTART, FACTORY_RESET, START_UPGRADE = by_id(0xBB, 0xBC, 0xBD)
SENSORS, GPS_LEVELS = by_id(0x80, 0x81, 0x82), by_id(0xBE, 0xBF)
SWITCHING = by_id(0xA9, 0xAB, 0xAC, 0xAF, 0xB3)
"""The two MOSFET switches, and the settings whose change can trip the protection."""
MANDATORY = tuple(each for each in READABLE if each.id < MAKER_ID.id)

ALARM_BITS = (
    "low_soc",
    "mosfet_overtemperature",
    "charge_overvoltage",
    "discharge_undervoltage",
    "battery_overtemperature",
    "charge_overcurrent",
    "discharge_overcurrent",
    "cell_spread",
    "box_overtemperature",
    "battery_undertemperature",
    "cell_overvoltage",
    "cell_undervoltage",
    "protection_309_a",
    "protection_309_b",
)
STATUS_BITS = ("charge_mosfet_on", "discharge_mosfet_on", "balancer_on", "battery_connected")
BIT_NAMES = {ALARMS: ALARM_BITS, STATUS: STATUS_BITS}
