"""What clause 8 demands of the charger and of the OMS."""

from conformance.core.requirements import Catalogue, Requirement
from conformance.protocols.swap.identifiers import BIN_CHECKS, VIN_CHECKS
from conformance.protocols.swap.place_identifiers import BCSID, CNID, CPID, place_requirements
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms.log_mapping import ROUTES
from conformance.protocols.swap_oms.operations import CHARGER, SERVER

CATALOGUE = Catalogue("swap-oms")
_shall, _should, _untestable = CATALOGUE.shall, CATALOGUE.should, CATALOGUE.untestable
_SUBJECT = {CHARGER: "The charger", SERVER: "The OMS"}
_UNSTATED = "the draft implies this, but does not state it"


def _for_both(key: str, clause: str, text: str, *, weak: str = "") -> dict[str, Requirement]:
    return {r: _shall(r, key, clause, f"{who} {text}", weak=weak) for r, who in _SUBJECT.items()}


# What follows from the tables


def _message(operation: op.Operation, body: op.Body) -> Requirement:
    act = "sends" if body is operation.request else "answers"
    text = f"{_SUBJECT[body.sender]} {act} {operation} with a JSON object named {body.name}"
    return _shall(body.sender, f"{act}.{operation}", body.clause, f"{text}, with every key.")


def _data_type(role: str, data_type: t.DataType) -> Requirement:
    keys = dict.fromkeys(
        key.name
        for body in op.BODIES
        for key in body.leaves
        if body.sender == role and key.holds is data_type
    )
    text = f"{_SUBJECT[role]} gives {', '.join(keys)} as {data_type.expected}."
    return _shall(role, f"type.{data_type}", data_type.clause, text)


def _types_in(body: op.Body) -> list[t.DataType]:
    held = (key.holds for key in body.leaves)
    return [each for each in held if isinstance(each, t.DataType) and each is not t.UNSPECIFIED]


MESSAGE = {body: _message(each, body) for each in op.OPERATIONS for body in each.bodies}
TYPE = {
    pair: _data_type(*pair)
    for pair in dict.fromkeys((body.sender, each) for body in op.BODIES for each in _types_in(body))
}
IDENTIFIER = {
    (data_type, check): CATALOGUE.add(
        check.level,
        CHARGER,
        f"{data_type}.{check.name}",
        check.clause,
        f"Each {data_type.name.upper()} that the charger reports is {check.expected}.",
        weak="the charger only passes on what a battery gave it",
    )
    for data_type, checks in ((t.BIN, BIN_CHECKS), (t.VIN, VIN_CHECKS))
    for check in checks
}
FORWARDED = {
    route: _shall(
        CHARGER,
        f"forwards.{route}",
        route.operation.request.clause,
        f"Every {route} record that a battery hands over reaches the OMS in {route.operation}, "
        "unchanged and in the right units.",
    )
    for route in ROUTES.values()
}
PLACES = place_requirements(CATALOGUE, CHARGER, BCSID, CPID, CNID)
ACCEPTS = {
    each: _shall(
        SERVER,
        f"accepts.{each}",
        each.request.clause,
        f"The OMS answers a registered charger's {each} with status 200.",
    )
    for each in op.OF_THE_CHARGER
}


def shown_by(body: op.Body) -> list[Requirement]:
    """The table's requirements that one such message from a device gives evidence for."""
    types = _types_in(body)
    if body is op.SET_CHARGER_STATE.request:
        types.remove(t.CONNECTOR_OR_ALL)
    identifiers = [v for (kind, _), v in IDENTIFIER.items() if kind in types]
    own = [MESSAGE[body], *(TYPE[body.sender, each] for each in types)]
    return own + identifiers * (body.sender == CHARGER)


# fmt: off
HTTP_VERSION = _for_both("http-version", "8.1", "speaks HTTP 1.1.")
STATUS_RULE = _for_both(
    "status-rule", "8.5", "gives Success as statusmessage and reason with statuscode 0, and with "
    "any other code says in both what went wrong.")
TS_IS_CURRENT = _for_both("ts-current", "8.5", "stamps each message with the time of sending it.")
SURVIVES = _for_both("survives", "8.5", "goes on working after a malformed request.")
SANE = _for_both(
    "answers-malformed", "8.5", "answers a malformed request, and not with a server error.",
    weak="the draft says nothing about malformed requests")
LEGAL_VALUES = _for_both("legal-values", "8.6", "takes requests with any legal values.")

URL = _shall(CHARGER, "url", "8.5", "The charger sends each message to /oms/<operationname>/.")
CHARGER_ID = _should(
    CHARGER, "charger-id", "2.1.5", "A serial number that begins like a station or charge point "
    "identifier is one: BCS, country, state, district and five digits; CP and three digits.")
NAMES_ITSELF = _shall(
    CHARGER, "names-itself", "8.4.1",
    "Each message carries the charger's own serial number, and the connector that it is about.")
BOOT_IDENTITY = _shall(
    CHARGER, "boot-identity", "8.4.1",
    "BootedUp gives the make, model and versions that GetChargerBasicConfig does.")
HEARTBEAT = _shall(
    CHARGER, "heartbeat", "8.4", "IAmAlive repeats at the interval that the OMS granted at boot.")
HEARTBEAT_STATES = _shall(
    CHARGER, "heartbeat-states", "8.5.2.2",
    "IAmAlive gives the present states of the charger and of every connector.")
CONNECTOR_NUMBERS = _shall(
    CHARGER, "connector-numbers", "8.6", "A list of n connectors numbers them 1 to n, each once.")
ALL_LISTED = _shall(
    CHARGER, "connectors-listed", "8.5.1.4",
    "GetConnectorsDetails lists as many connectors as GetChargerAdvancedConfig counts.")
UNKNOWN_CONNECTOR = _shall(
    CHARGER, "unknown-connector", "8.5",
    "An operation on a connector that does not exist is not reported as a success.")
CHARGER_STATE = _shall(
    CHARGER, "charger-state", "8.5.1.5", "The charger's administrative state reads back as set.")
CONNECTOR_STATE = _shall(
    CHARGER, "connector-state", "8.5.1.6",
    "A connector's administrative state reads back as set, and no other connector's changes.")
DISABLED_CHARGER = _shall(CHARGER, "disabled-charger", "8.3", "A disabled charger does not charge.")
DISABLED_CONNECTOR = _shall(
    CHARGER, "disabled-connector", "8.3", "A disabled connector does not charge.")
CONNECTOR_LOCKED = _shall(
    CHARGER, "connector-locked", "8.5", "A connector is Locked while in use, and then Unlocked.")
CHARGER_LOCKED = _shall(
    CHARGER, "charger-locked", "8.5", "The charger is Locked while in use, and then Unlocked.",
    weak="the draft does not say whether one busy connector puts the whole charger in use")
CHANGE_NOTIFIED = {
    each: _shall(CHARGER, f"notifies-{what}-change", each.request.clause,
                 f"{each} gives the new state when the {what} is disabled on site.")
    for what, each in (("charger", op.CHARGER_CHANGED), ("connector", op.CONNECTOR_CHANGED))
}
USE_NOTIFIED = _shall(
    CHARGER, "notifies-use", "8.4",
    "NotifyConnectorStatusChange tells the OMS when a battery puts a connector in use.")
STOPS = _shall(CHARGER, "stops", "8.3", "StopTransaction ends the charge on its connector.")
STOPS_ALL = _shall(CHARGER, "stops-all", "8.3", "StopTransaction for connector 0 ends any charge.")
STOPS_NO_OTHER = _shall(
    CHARGER, "stops-no-other", "8.3", "StopTransaction leaves other connectors charging.")
RESULT_RULE = {
    each: _shall(CHARGER, f"result-rule.{each}", "8.6",
                 f"{each} says Success with code 0, and with any other code what went wrong.")
    for each in (op.CHARGER_TESTED, op.CONNECTOR_TESTED, op.COMPLETED)
}
TIMES_IN_ORDER = _shall(
    CHARGER, "times-in-order", "8.5", "No self-test, charge or session ends before it starts.")
MOVES = _shall(
    CHARGER, "moves", "8.5.1.11", "After UpdateOMSIP the charger notifies the new address.")
GRANULARITY_RANGE = _shall(
    CHARGER, "granularity-range", "8.6", "The charger takes granularities of 1 s and of 60 s.")
GRANULARITY_LIMIT = _should(
    CHARGER, "granularity-limit", "8.6", "The charger refuses a granularity outside 1 to 60 s.")
APPLIED = {
    each: _shall(CHARGER, f"applies.{each}", "8.5.1.12", f"The OMS's {each} goes out in {where}.")
    for each, where in ((t.TARGET_SOC, "CCP"), (t.RESISTANCE_LIMIT, "CCP"),
                        (t.DRIVING_GRANULARITY, "CPV"), (t.CHARGING_GRANULARITY, "CPV"))
}
APPLIED_TO_ALL = _shall(
    CHARGER, "parameters-for-all", "8.5.1.12", "Parameters for connector 0 hold at any connector.")
APPLIED_TO_NO_OTHER = _shall(
    CHARGER, "parameters-for-one", "8.5.1.12", "Parameters for one connector change no other.")
DEFAULTS = _shall(
    CHARGER, "default-parameters", "8.5.1.12",
    "By default both granularities are 1 s, and the resistance threshold is 25 milliohm.")
UPDATE_WINDOW = _should(
    CHARGER, "update-window", "8.5.1.10",
    "The charger downloads an update by FTP, between its start and end date.")
UPDATE_REPORTED = _shall(
    CHARGER, "update-reported", "8.5.2.15",
    "An update's notice follows the download, names its path, and on success the new version.")
FETCH_FAILURE = _shall(
    CHARGER, "update-failure", "8.5.2.15",
    "A file that cannot be fetched is notified as a failure.")
ASKS_FIRST = _shall(
    CHARGER, "asks-about-bin", "3.5.2.3",
    "The charger asks the OMS about the battery's BIN before it charges.")
NEEDS_CONSENT = _shall(
    CHARGER, "needs-consent", "8.5.2.3", "The charger charges only on statuscode 0 from the OMS.")
REFUSES_BIN = _shall(
    CHARGER, "refuses-bin", "3.5.6.5", "A BIN that the OMS refuses draws CST 4002h.")
SESSION_FORM = _shall(
    CHARGER, "session-id", "8.5.2.4",
    "A session id is made of the message's serial number, a time and its connector.")
ONE_SESSION = _shall(
    CHARGER, "one-id-a-session", "8.5.2.4",
    "All messages of a session share one id, which holds the time of its start.")
STAGE_REPORTED = _shall(
    CHARGER, "stage-reported", "8.5.2.6",
    "ChargingSessionPeriodicUpdate names the stage that the charging protocol is in.")
COMPLETION = _shall(
    CHARGER, "completion", "8.5.2.16",
    "A whole session's completion has code 0, the battery's BIN, UFD, VIN and mode, and its energy "
    "in kWh.")
UNUSED_BATTERY = _should(
    CHARGER, "unused-battery", "8.4",
    "A battery that was never driven is charged, and its session and records reach the OMS.")
SUMMARY_UFD = _shall(
    CHARGER, "summary-ufd", "8.5.2.4", "BMSChargingOnetimeDataUpdate carries the battery's UFD.")
BROKEN_OFF = _shall(
    CHARGER, "completion-of-a-failure", "8.5.2.16",
    "A session that an error ends is reported as completed with a code other than 0.",
    weak=_UNSTATED)

FORBIDS = _shall(
    SERVER, "forbids-unknown", "8.5", "The OMS answers an unregistered charger with status 403.")
NO_RESPONSE = _shall(
    SERVER, "no-response", "8.5", "A notification draws no body, beyond a plain OK.",
    weak="the draft does not forbid a body that a charger can ignore")
WINDOW_IN_ORDER = _shall(
    SERVER, "window-in-order", "8.5.1.10", "An update's window does not end before it starts.")
ECHOES_BIN = _shall(SERVER, "echoes-bin", "8.5.2.3", "The OMS names the BIN it was asked about.")
ALLOWS_BIN = _shall(SERVER, "allows-bin", "8.5.2.3", "An authorised BIN draws statuscode 0.")
DENIES_BIN = _shall(SERVER, "denies-bin", "8.5.2.3", "A refused BIN draws another statuscode.")

_UNUSED = "No message has this key. It is accepted, and judged, as another name for {}."
_untestable(CHARGER, "type.odometerreading", "8.6", "odometerreading is a number.",
            _UNUSED.format(t.ODOMETER))
_untestable(CHARGER, "type.vehiclespeed", "8.6", "vehiclespeed is a number.",
            _UNUSED.format(t.SPEED))
_untestable(CHARGER, "rating-unit", "8.5.1.2", "The connector rating is in kilowatts.",
            "Only a measurement of power can tell.")
_untestable(CHARGER, "self-test-unimplemented", "8.5.2.13",
            "A self-test that is not implemented has the code 1.",
            "The link does not show whether a test was carried out.")
_untestable(CHARGER, "forwards.VT1", "8.5.2.10", "The vehicle's suspensions reach the OMS.",
            "No message has a place for them.")
_NO_KEY = "The syntax in 8.5 has no key for it."
_untestable(CHARGER, "deferred", "8.3.1", "A response may say that a command is deferred.", _NO_KEY)
_untestable(CHARGER, "progress-soc", "8.4.1", f"{op.PROGRESS} gives the state of charge.", _NO_KEY)
_untestable(CHARGER, "idle", "8.4.1", f"{op.CONNECTOR_CHANGED} says whether it is idle.", _NO_KEY)
_untestable(CHARGER, "update-connector", "8.4.1", f"{op.UPDATED} names a connector.", _NO_KEY)
_untestable(SERVER, "one-a-station", "2", "A bulk charging station has one OMS.",
            "One link does not show what else the station has.")
_untestable(SERVER, "pairing", "2", "The OMS pairs batteries for the swapping outlet.",
            "No message is defined for it.")
for _role, _who in _SUBJECT.items():
    _untestable(_role, "network", "8.1", f"{_who} has a fixed address on wired Ethernet.",
                "HTTP does not show the medium, or how an address was assigned.")
# fmt: on
