"""The 12 operations that the OMS starts (8.5.1) and the 16 that the charger starts (8.5.2)."""

from collections.abc import Iterator
from dataclasses import dataclass

from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms.data_types import DataType

CHARGER, SERVER = "charger", "server"


@dataclass(frozen=True, eq=False)
class Key:
    name: str
    holds: "DataType | tuple[Key, ...]"
    """A value's type, or the keys of each object in a list."""
    optional: bool = False
    aliases: tuple[str, ...] = ()
    """What the draft calls it elsewhere."""


@dataclass(frozen=True, eq=False)
class Body:
    title: str
    sender: str
    clause: str
    name: str
    """Its `operationname`, corrected where the draft misspells it."""
    keys: tuple[Key, ...]
    printed: str
    aliases: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((self.name, self.printed, *self.aliases)))

    @property
    def leaves(self) -> list[Key]:
        return list(_leaves(self.keys))

    def has(self, name: str) -> bool:
        return any(key.name == name for key in self.keys)

    def __str__(self) -> str:
        return self.title


def _leaves(keys: tuple[Key, ...]) -> Iterator[Key]:
    for key in keys:
        yield from _leaves(key.holds) if isinstance(key.holds, tuple) else [key]


@dataclass(frozen=True, eq=False)
class Operation:
    request: Body
    response: Body | None
    """None for a notification, which draws only an HTTP status."""

    @property
    def bodies(self) -> tuple[Body, ...]:
        return (self.request, self.response) if self.response else (self.request,)

    def __str__(self) -> str:
        return self.request.title


OF_THE_SERVER: list[Operation] = []
OF_THE_CHARGER: list[Operation] = []

_Keys = list[Key | DataType]
_COMMON: _Keys = [t.PROTOCOL_VERSION, t.TIMESTAMP]


def _keys(listed: _Keys) -> tuple[Key, ...]:
    return tuple(each if isinstance(each, Key) else Key(each.name, each) for each in listed)


def _list(name: str, *listed: Key | DataType, optional: bool = False) -> Key:
    return Key(name, _keys(list(listed)), optional)


def _optional(data_type: DataType) -> Key:
    return Key(data_type.name, data_type, optional=True)


def _operation(
    sender: str,
    title: str,
    name: str,
    request: _Keys,
    answer: tuple[str, _Keys] | None = None,
    printed: str = "",
) -> Operation:
    table, section = (OF_THE_SERVER, "8.5.1") if sender == SERVER else (OF_THE_CHARGER, "8.5.2")
    clause = f"{section}.{len(table) + 1}"
    # One operation is printed with the same bare name in both directions.
    bare = answer is not None and answer[0] == name
    keys = _keys(request + _COMMON)
    asked = Body(title, sender, clause, name, keys, printed or name, (f"{name}req",) * bare)
    answered = answer and Body(
        f"{title}.response",
        CHARGER if sender == SERVER else SERVER,
        clause,
        answer[0],
        _keys(answer[1] + _COMMON),
        answer[0],
        (f"{name}resp",) * bare,
    )
    table.append(Operation(asked, answered))
    return table[-1]


def _request(title: str, stem: str, request: _Keys, answer: _Keys, printed: str = "") -> Operation:
    return _operation(SERVER, title, f"{stem}req", request, (f"{stem}resp", answer), printed)


def _notice(title: str, name: str, keys: _Keys, printed: str = "") -> Operation:
    return _operation(CHARGER, title, name, keys, None, printed)


# fmt: off
_IDENTITY: _Keys = [t.MAKE, t.MODEL, t.SW_VERSION, t.HW_VERSION, t.SERIAL]
_STATUS: _Keys = [t.STATUS_CODE, t.STATUS_TEXT, Key("reason", t.STATUS_TEXT)]

GET_BASIC_CONFIG = _request("GetChargerBasicConfig", "getchargerbasicconfig", [], _IDENTITY)
GET_ADVANCED_CONFIG = _request(
    "GetChargerAdvancedConfig", "getchargeradvancedconfig", [],
    [t.CONNECTOR_COUNT, Key("connrating", t.UNSPECIFIED)])
GET_STATE = _request(
    "GetChargerAdminAndOperationalState", "getchargeradminandoperationalstate", [],
    [Key("administrativestate", t.ADMIN_STATE), t.OPERATIONAL_STATE],
    printed="getchargeradminandoperationalstaterreq")
GET_CONNECTORS = _request(
    "GetConnectorsDetails", "getconnectorsdetails", [],
    [_list("connectorslist", t.CONNECTOR, t.ADMIN_STATE, t.OPERATIONAL_STATE,
           Key("chargingcapacity", t.UNSPECIFIED))],
    printed="getconnectordetailsreq")
SET_CHARGER_STATE = _request(
    "SetChargerAdminState", "setchargeradminstate",
    [_optional(t.CONNECTOR_OR_ALL), t.ADMIN_COMMAND], _STATUS)
SET_CONNECTOR_STATE = _request(
    "SetConnectorAdminState", "setconnectoradminstate",
    [t.CONNECTOR_OR_ALL, t.ADMIN_COMMAND], _STATUS)
STOP_TRANSACTION = _request(
    "StopTransaction", "stopcharging", [t.CONNECTOR_OR_ALL],
    [Key("connector", t.UNSPECIFIED, True), *_STATUS, Key("status", t.UNSPECIFIED, True)])
TEST_CHARGER = _request("DoChargerSelfTest", "dochargerselftest", [], _STATUS)
TEST_CONNECTOR = _request(
    "DoConnectorSelfTest", "doconnectorselftest", [t.CONNECTOR_OR_ALL], _STATUS)
UPDATE_SOFTWARE = _request(
    "UpdateSoftware", "updatesoftware",
    [Key("binpath", t.PATH), Key("startdate", t.TIMESTAMP, True),
     Key("enddate", t.TIMESTAMP, True)], _STATUS)
MOVE_OMS = _request(
    "UpdateOMSIP", "updateomsip", [Key("ipaddress", t.HOST, aliases=("ip",)), t.PORT], _STATUS)
SET_PARAMETERS = _operation(
    SERVER, "ChargerParamConfiguration", "chargerparamconfiguration",
    [t.CONNECTOR_OR_ALL, t.TARGET_SOC, t.CHARGING_GRANULARITY, t.DRIVING_GRANULARITY,
     t.RESISTANCE_LIMIT], ("chargerparamconfiguration", _STATUS))

_OF_A_SESSION: _Keys = [t.SERIAL, t.CONNECTOR, Key("sessionid", t.SESSION)]
_WHEN = Key("datats", t.TIMESTAMP)
_SENSOR_COUNTS = ("numberoftempsensors", "numeroftempsensors", "numoftemperaturesensors")
_ODOMETER = Key("odometer", t.ODOMETER, aliases=(t.ODOMETER_READING.name,))
# The battery logs each quantity by itself, so a record need not have them all.
_CELLS = _list("cellvoltage", t.CELL, t.CELL_VOLTAGE, optional=True)
_SENSORS = _list("temperaturelist", t.SENSOR, t.TEMPERATURE, optional=True)
_SELF_TEST: _Keys = [
    Key("selfteststarttime", t.TIMESTAMP), Key("selftestendtime", t.TIMESTAMP),
    t.SELF_TEST_CODE, t.SELF_TEST_MESSAGE, t.SELF_TEST_NOTES]

BOOTED = _operation(
    CHARGER, "BootedUp", "bootedupnoti", _IDENTITY, ("bootedupnotiresp", [t.HEARTBEAT_INTERVAL]))
HEARTBEAT = _notice(
    "IAmAlive", "iamalivenoti",
    [t.CHARGER_ADMIN_STATE, t.CHARGER_OPERATIONAL_STATE,
     _list("connstslist", t.CONNECTOR, Key("adminstatus", t.ADMIN_STATE),
           Key("operationalstatus", t.OPERATIONAL_STATE)), t.SERIAL])
ASK_ABOUT_BATTERY = _operation(
    CHARGER, "IsBatteryAllowedToCharge", "isbatteryallowedtochargereq", [t.SERIAL, t.BIN],
    ("isbatteryallowedtochargeresp", [t.BIN, *_STATUS]))
CHARGE_SUMMARY = _notice(
    "BMSChargingOnetimeDataUpdate", "chargingonetimedatanoti",
    [t.UFD, t.CHARGER_FIRMWARE, t.BMS_FIRMWARE, t.CHARGING_START, t.CHARGING_END, t.SERIAL,
     t.CONNECTOR, t.BIN, t.NUMBER_OF_CELLS,
     Key("numberoftempsensors", t.SENSOR_COUNT, aliases=_SENSOR_COUNTS), t.START_SOC, t.END_SOC,
     t.CHARGING_ENERGY, t.DURATION, t.CYCLES, t.SESSION],
    printed="chargingonetimedatanti")
CHARGE_RECORDS = _notice(
    "BMSChargingPeriodicDataUpdate", "chargingperiodicdatanoti",
    [t.SESSION, *_OF_A_SESSION,
     _list("cpdlist", t.TIMESTAMP, _optional(t.BALANCING), _CELLS, _SENSORS)])
PROGRESS = _notice(
    "ChargingSessionPeriodicUpdate", "chargingsessionnoti", [*_OF_A_SESSION, t.STAGE])
BATTERY_SUMMARY = _notice(
    "BMSDischargeOnetimeDataUpdate", "bmsdischargeonetimedatanoti",
    [_list("botdlist", _WHEN, t.BATTERY_MODE, t.DRIVING_VERSION, t.BIN, t.VIN, t.NUM_OF_CELLS,
           Key("numoftemperaturesensors", t.SENSOR_COUNT, aliases=_SENSOR_COUNTS),
           t.AVAILABLE_ENERGY, t.BMS_DRIVING_FIRMWARE), *_OF_A_SESSION])
BATTERY_RECORDS = _notice(
    "BMSDischargePeriodicDataUpdate", "batteryperiodicdatanoti",
    [_list("bpdlist", _WHEN, _optional(t.AVAILABLE_ENERGY), _optional(t.MAX_CURRENT),
           _optional(t.PACK_VOLTAGE), _optional(t.PACK_CURRENT), _CELLS, _SENSORS,
           _optional(t.BALANCING), optional=True),
     _list("batambtemplist", _WHEN, t.LOCK_MODE, t.AMBIENT_TEMPERATURE, optional=True),
     _list("suspreasonlist", _WHEN, t.ERROR_CODE, t.THRESHOLD, t.BREACH, optional=True),
     _list("vinbinmismatchlist", _WHEN, t.ERROR_CODE, t.VIN, optional=True), *_OF_A_SESSION])
VEHICLE_SUMMARY = _notice(
    "VehicleDischargeOnetimeDataUpdate", "vehicledischargeonetimedatanoti",
    [_list("votdlist", _WHEN, t.VIN, t.RESISTANCE, _ODOMETER, t.VCU_FIRMWARE), *_OF_A_SESSION])
VEHICLE_RECORDS = _notice(
    "VehicleDischargePeriodicDataUpdate", "vehicleperiodicdatanoti",
    [_list("vpdlist",
           _list("somrList", Key(t.SPEED.name, t.SPEED, True, (t.VEHICLE_SPEED.name,)),
                 Key("odometer", t.ODOMETER, True, _ODOMETER.aliases), _WHEN, optional=True),
           _list("vsd1List", _WHEN, _optional(t.OC1), _optional(t.OC2), optional=True),
           _list("vsd2List", _WHEN, _optional(t.OC3), _optional(t.OC4), optional=True),
           _list("vehcontrollerctList", _WHEN, t.CONTROLLER_CURRENT, optional=True)),
     *_OF_A_SESSION])
CHARGER_CHANGED = _notice(
    "NotifyChargerStatusChange", "notifychargerstatuschangenoti",
    [t.SERIAL, t.ADMIN_STATE, t.OPERATIONAL_STATE])
CONNECTOR_CHANGED = _notice(
    "NotifyConnectorStatusChange", "notifyconnectorstatuschangenoti",
    [t.SERIAL, t.CONNECTOR, t.ADMIN_STATE, t.OPERATIONAL_STATE])
CHARGER_TESTED = _notice("ChargerSelfTestResult", "chargerselftestnoti", [t.SERIAL, *_SELF_TEST])
CONNECTOR_TESTED = _notice(
    "ConnectorSelfTestResult", "connectorselftestnoti", [t.SERIAL, t.CONNECTOR, *_SELF_TEST])
UPDATED = _notice(
    "NotifySoftwareUpdateStatus", "swupdatenoti",
    [t.SERIAL, t.PATH, t.UPGRADE_STATUS, _optional(t.NEW_VERSION)])
COMPLETED = _notice(
    "ChargingSessionCompletionUpdate", "chargingsessioncompnoti",
    [*_OF_A_SESSION, t.BIN, t.WAS_MASTER, t.UFD, t.VIN, Key("starttime", t.TIMESTAMP),
     Key("endtime", t.TIMESTAMP), t.START_SOC, t.END_SOC, t.COMPLETION_CODE,
     t.COMPLETION_MESSAGE, t.CHARGING_ENERGY])
# fmt: on

OPERATIONS = (*OF_THE_SERVER, *OF_THE_CHARGER)
BODIES = tuple(body for operation in OPERATIONS for body in operation.bodies)
QUERIES = (GET_BASIC_CONFIG, GET_ADVANCED_CONFIG, GET_STATE, GET_CONNECTORS)
LOG_UPDATES = (
    BATTERY_SUMMARY,
    BATTERY_RECORDS,
    VEHICLE_SUMMARY,
    VEHICLE_RECORDS,
    CHARGE_SUMMARY,
    CHARGE_RECORDS,
)
OF_A_SESSION = (*LOG_UPDATES, PROGRESS, COMPLETED)
