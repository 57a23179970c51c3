"""The rows of table 8.6, and the types that the text of 8.5 gives to the other keys."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any

from conformance.protocols.swap.identifiers import EXAMPLE_BIN, EXAMPLE_VIN

VERSION = "1.0.0"
SUCCESS = "Success"
ENABLED, DISABLED, LOCKED, UNLOCKED = "Enabled", "Disabled", "Locked", "Unlocked"
ENABLE, DISABLE = "Enable", "Disable"
UPGRADED, FETCH_FAILED = "Successfully upgraded", "File fetch failed"
ALL_CONNECTORS = 0
STAGES = (
    "Auto address assignment stage",
    "Handshake stage",
    "Battery authenticity check stage",
    "Driving log transfer stage",
    "Parameter configuration stage",
    "Charging stage",
    "Charging log transfer stage",
    "End-of-charging stage",
)
CHARGING_STAGE = STAGES[5]
TIME_PATTERN = r"[0-9]{4}-[0-9]{2}-[0-9]{2} [0-9]{2}:[0-9]{2}:[0-9]{2}\.[0-9]{1,3}"
EXAMPLE_SERIAL = "BCS91KA0100001CP001"
EXAMPLE_TIME = datetime(2024, 3, 14, 9, 26, 53, 589000)


class Kind(StrEnum):
    STRING = "a string"
    INTEGER = "an integer"
    FLOAT = "a number"
    TIME = "a real date and time as YYYY-MM-dd HH:mm:ss.SSS"
    ANY = "any value"


@dataclass(frozen=True, eq=False)
class DataType:
    name: str
    kind: Kind
    example: Any
    length: int | None = None
    low: int | None = None
    high: int | None = None
    choices: tuple[Any, ...] = ()
    spellings: Mapping[str, str] = field(default_factory=dict)
    """Other printed forms of a choice."""
    caseless: bool = False
    pattern: str = ""
    """A string that fits it is legal besides the choices."""
    form: str = ""
    """The pattern in words."""
    unit: str = ""
    clause: str = "8.6"

    @property
    def expected(self) -> str:
        text = self.kind.value
        if self.length:
            text += f" of at most {self.length} characters"
        if self.low is not None:
            text += f" from {self.low}" + (" up" if self.high is None else f" to {self.high}")
        if legal := [*map(str, self.choices), *filter(None, [self.form])]:
            text += ": " + " or ".join(filter(None, [", ".join(legal[:-1]), legal[-1]]))
        return text

    def __str__(self) -> str:
        return self.name


def time_text(moment: datetime) -> str:
    return moment.isoformat(" ", "milliseconds")


def session_stamp(moment: datetime) -> str:
    return re.sub(r"\D", "", time_text(moment))


ROWS: list[DataType] = []
"""Table 8.6 in its order, without the second row for chargingenergy."""


def _row(name: str, kind: Kind, example: Any, length: int | None = None, **more: Any) -> DataType:
    ROWS.append(DataType(name, kind, example, length, **more))
    return ROWS[-1]


_S, _I, _F, _T = Kind.STRING, Kind.INTEGER, Kind.FLOAT, Kind.TIME
_ADMIN: dict[str, Any] = {"choices": (ENABLED, DISABLED)}
_IN_USE: dict[str, Any] = {"choices": (LOCKED, UNLOCKED), "spellings": {"UnLocked": UNLOCKED}}
_SECONDS: dict[str, Any] = {"low": 1, "high": 60, "unit": "s"}

# fmt: off
MAKE = _row("make", _S, "bmscheck", 250)
MODEL = _row("model", _S, "Reference bulk charger", 250)
SW_VERSION = _row("swversion", _S, "3.1.0", 50)
HW_VERSION = _row("hwversion", _S, "A2", 50)
SERIAL = _row("serialnumber", _S, EXAMPLE_SERIAL, 250)
HEARTBEAT_INTERVAL = _row("heartbeatinterval", _I, 1, low=1, unit="min")
CHARGER_ADMIN_STATE = _row("chargeradminstate", _S, ENABLED, **_ADMIN)
CHARGER_OPERATIONAL_STATE = _row("chargeroperationalstate", _S, UNLOCKED, **_IN_USE)
CHARGING_START = _row("chargingstarttime", _T, EXAMPLE_TIME)
CHARGING_END = _row("chargingendtime", _T, EXAMPLE_TIME)
CONNECTOR = _row("connectorid", _I, 1, low=1)
BIN = _row("bin", _S, EXAMPLE_BIN, 50)
NUMBER_OF_CELLS = _row("numberofcells", _I, 1, low=0)
SENSOR_COUNT = _row("numeroftempsensors", _I, 1, low=0)
START_SOC = _row("startsoc", _F, 20.0)
END_SOC = _row("endsoc", _F, 98.0)
CHARGING_ENERGY = _row("chargingenergy", _F, 1.25, unit="kWh")
DURATION = _row("chargingdurationinseconds", _I, 3600, low=0, unit="s")
CYCLES = _row("charginglifecyclenumber", _I, 113, low=0)
SESSION = _row("chargingsessionid", _S, f"{EXAMPLE_SERIAL}.{session_stamp(EXAMPLE_TIME)}.001")
STAGE = _row("currentstage", _S, CHARGING_STAGE, choices=STAGES, caseless=True)
SELF_TEST_CODE = _row("selfteststatuscode", _I, 0)
SELF_TEST_MESSAGE = _row("selfteststatusmesg", _S, SUCCESS, 500)
SELF_TEST_NOTES = _row("selfteststatusobservations", _S, "Nothing to report", 500)
PATH = _row("path", _S, "firmware.bin", 500)
UPGRADE_STATUS = _row(
    "upgradestatus", _S, UPGRADED, 500,
    choices=(UPGRADED, FETCH_FAILED, "Storing file locally failed", "Upgrade failed"),
    pattern=r"General failure[\s\S]*", form="General failure with its details",
)
NEW_VERSION = _row("swver", _S, "3.1.1", 50)
WAS_MASTER = _row("binwasmaster", _S, "true", choices=("true", "false"))
VIN = _row("vin", _S, EXAMPLE_VIN, 17)
COMPLETION_CODE = _row("chargingcompletioncode", _I, 0)
COMPLETION_MESSAGE = _row("chargingcompletionmessage", _S, SUCCESS, 500)
BALANCING = _row("balancingcurrentstatus", _I, 0, low=0, high=0xFFFFFFFF)
CELL = _row("cellid", _I, 1)
CELL_VOLTAGE = _row("cellvoltage", _F, 3.31)
SENSOR = _row("tempsensorid", _I, 1)
TEMPERATURE = _row("temperature", _F, 27.5)
BATTERY_MODE = _row("batterymode", _I, 1, choices=(0, 1))
DRIVING_VERSION = _row("drivingprotocolversion", _S, "0.9.0", 50)
NUM_OF_CELLS = _row("numofcells", _I, 1, low=0)
AVAILABLE_ENERGY = _row("availableenergy", _F, 0.82, unit="kWh")
MAX_CURRENT = _row("maxcurrent", _F, 60.0)
PACK_VOLTAGE = _row("batteryinstvolt", _F, 51.2)
RESISTANCE = _row("powerpatheffres", _F, 12.0)
SPEED = _row("speedometerreading", _F, 2350.0, unit="0.01 km/h")
ODOMETER_READING = _row("odometerreading", _F, 8042.0, unit="km")
OC1, OC2, OC3, OC4 = (_row(f"oc{number}", _I, number) for number in range(1, 5))
TARGET_SOC = _row("targetsoc", _I, 10000, low=0, high=10000, unit="0.01 %")
PORT = _row("port", _I, 8080, low=1, high=65535)
HOST = _row(
    "ip", _S, "oms.test", form="an IP address or a host name",
    pattern=r"[0-9A-Za-z_][0-9A-Za-z_.-]*|\[?[0-9A-Fa-f]*:[0-9A-Fa-f]*:[0-9A-Fa-f:.]*\]?",
)
DRIVING_GRANULARITY = _row("drivingperiodicdataretgranularity", _I, 1, **_SECONDS)
CHARGING_GRANULARITY = _row("chargingperiodicdataretgranularity", _I, 1, **_SECONDS)
UFD = _row("ufd", _S, "UFD00042", 8)
RESISTANCE_LIMIT = _row("effrespowerpath", _I, 25, low=0, unit="mOhm")
CONTROLLER_CURRENT = _row("vehcontrollerct", _F, 31.5)
ODOMETER = _row("odometer", _F, 8042.0, unit="km")
LOCK_MODE = _row("locksmartmode", _I, 1, choices=(0, 1))
AMBIENT_TEMPERATURE = _row("batteryambienttemperature", _F, 31.0)
ERROR_CODE = _row("errorcode", _I, 2)
THRESHOLD = _row("thresholdvalue", _F, 600.0)
BREACH = _row("breachvalue", _F, 642.0)
CHARGER_FIRMWARE = _row("chargerfwver", _S, "3.1.0", 50)
VEHICLE_SPEED = _row("vehiclespeed", _F, 2350.0)
BMS_FIRMWARE = _row("bmsfwver", _S, "1.4.2", 50)
BMS_DRIVING_FIRMWARE = _row("bmsfwverdri", _S, "1.4.2", 50)
VCU_FIRMWARE = _row("vcufwver", _S, "2.0.1", 50)

PROTOCOL_VERSION = DataType("version", _S, VERSION, choices=(VERSION,), clause="8.5")
TIMESTAMP = DataType("ts", _T, EXAMPLE_TIME, clause="8.5")
STATUS_CODE = DataType("statuscode", _I, 0, clause="8.5")
STATUS_TEXT = DataType("statusmessage", _S, SUCCESS, clause="8.5")
ADMIN_STATE = DataType("adminstate", _S, ENABLED, clause="8.5", **_ADMIN)
OPERATIONAL_STATE = DataType("operationalstate", _S, UNLOCKED, clause="8.5", **_IN_USE)
ADMIN_COMMAND = DataType("status", _S, ENABLE, choices=(ENABLE, DISABLE), clause="8.5")
CONNECTOR_OR_ALL = DataType("connectorid", _I, 1, low=ALL_CONNECTORS)
CONNECTOR_COUNT = DataType("numofconn", _I, 15, low=1, clause="8.5.1.2")
PACK_CURRENT = DataType("batteryinstcurrent", _F, 24.5, clause="8.5.2.8")
UNSPECIFIED = DataType("unspecified", Kind.ANY, 1.5)
# fmt: on
