"""Planted faults: each breaks one requirement of a reference device."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from conformance.core.clock import wall_time
from conformance.core.faults import Fault, Plant, setting, together, wrapping
from conformance.protocols.swap.place_identifiers import place_faults
from conformance.protocols.swap.suspension import Suspending
from conformance.protocols.swap_charging import codes
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import requirements as need
from conformance.protocols.swap_oms.bodies import Values
from conformance.protocols.swap_oms.charger import Charger
from conformance.protocols.swap_oms.log_mapping import ROUTES, Logged, Route
from conformance.protocols.swap_oms.plants import (
    deciding,
    editing,
    giving,
    replacing,
    with_body,
    withholding,
)
from conformance.protocols.swap_oms.table_faults import table_faults
from conformance.protocols.swap_oms.wire import SUCCEEDED, failed

_LONG_AGO = "2020-01-01 00:00:00.000"
_RATINGS = op.GET_ADVANCED_CONFIG.bodies[-1]


def _returning(method: str, value: Any) -> Plant:
    return setting(method, lambda *_: value)


def _ignoring(operation: op.Operation, connector: int | None = None) -> Plant:
    """Report success, and do nothing."""
    return deciding(
        SUCCEEDED,
        lambda asked, values: asked is operation and connector in (None, values.get("connectorid")),
    )


def _at_every_connector(operation: op.Operation) -> Plant:
    def obey(original: Callable[..., None], asked: op.Operation, values: Values) -> None:
        original(asked, values | {"connectorid": 0} if asked is operation else values)

    return wrapping("obey", obey)


def _forwarding(route: Route, change: Callable[[Values], Values]) -> Plant:
    def forwarded(original: Callable[[Logged], Values], record: Logged) -> Values:
        return change(original(record)) if record.route is route else original(record)

    return wrapping("slot.forwarded", forwarded)


def _last_value_changed(values: Values) -> Values:
    key, value = list(values.items())[-1]
    return values | {key: f"{value[:-1]}9" if isinstance(value, str) else value + 2}


def _scaled(key: str, factor: float) -> Callable[[Values], Values]:
    return lambda values: values | {key: values[key] * factor}


def _keeping_default(data_type: t.DataType) -> Plant:
    default = {data_type.name: data_type.example}
    return wrapping("slot.adopt", lambda adopt, parameters: adopt(parameters | default))


def _shifting_update(shift: timedelta) -> Plant:
    def schedule(original: Callable[..., None], path: str, start: datetime, _: datetime) -> None:
        original(path, start + shift, None)

    return wrapping("schedule_update", schedule)


def _enforcing_only(part: str) -> Plant:
    def plant(charger: Charger) -> None:
        switch = charger.whole if part == "charger" else charger.connectors[charger.wired]
        setting("takes_batteries", lambda: switch.available)(charger)

    return plant


async def _without_asking(_: str) -> bool:
    return True


async def _pretended_download(_: str) -> bytes:
    return b""


def _other_code(suspend_for: Callable[[Suspending], None], reason: Suspending) -> None:
    suspend_for(Suspending(codes.CHARGER_OTHER) if reason.code is codes.BIN_REFUSED else reason)


def _renumbered(document: Values) -> None:
    document["connectorslist"][-1]["connectorid"] = 99


def _silent_about_use(notify: Callable[..., None], operation: op.Operation, values: Values) -> None:
    if values.get("operationalstate") != t.LOCKED:
        notify(operation, values)


def _disabled_elsewhere(notify: Callable[..., None], asked: op.Operation, values: Values) -> None:
    if asked is op.CONNECTOR_CHANGED:
        notify(asked, values | {"adminstate": t.ENABLED})
        values = values | {"connectorid": 9}
    notify(asked, values)


def _only_with_a_vin(notify: Callable[..., None], operation: op.Operation, values: Values) -> None:
    if values.get("vin") != "":
        notify(operation, values)


# fmt: off
def _management_faults() -> Iterator[Fault]:
    yield Fault("wrong-url", need.URL, wrapping(
        "wire.request", lambda build, *given: replace(
            build(*given), url=build(*given).url.replace("/oms/", "/api/"))))
    yield Fault("short-charge-point-id", need.CHARGER_ID, giving(t.SERIAL, "BCS91KA01CP1"))
    yield Fault("foreign-serial", need.NAMES_ITSELF,
                replacing(op.CHARGER_TESTED.request, serialnumber="SN-2"))
    yield Fault("result-for-another-connector", need.NAMES_ITSELF,
                replacing(op.CONNECTOR_TESTED.request, connectorid=9))
    yield Fault("boots-as-another-model", need.BOOT_IDENTITY,
                replacing(op.BOOTED.request, model="B"))
    for each in (op.BOOTED, op.HEARTBEAT, op.CHARGER_TESTED, op.UPDATED, op.COMPLETED):
        yield Fault(f"never-sends-{each}", need.MESSAGE[each.request], withholding(each))
    yield Fault("heartbeat-ignores-the-grant", need.HEARTBEAT, _returning("heartbeat_seconds", 60))
    for name, minute in (("early", 53), ("late", 67)):
        yield Fault(f"heartbeat-{name}", need.HEARTBEAT,
                    setting("heartbeat_seconds", partial(int.__mul__, minute)))
    yield Fault("heartbeat-always-enabled", need.HEARTBEAT_STATES,
                giving(t.CHARGER_ADMIN_STATE, t.ENABLED))
    yield Fault("heartbeat-lacks-a-connector", need.HEARTBEAT_STATES,
                editing(lambda document: document["connstslist"].pop(), op.HEARTBEAT.request))
    yield Fault("gap-in-connector-numbers", need.CONNECTOR_NUMBERS,
                editing(_renumbered, op.GET_CONNECTORS.response))
    yield Fault("counts-a-connector-more", need.ALL_LISTED, giving(t.CONNECTOR_COUNT, 16))
    yield Fault("any-connector-exists", need.UNKNOWN_CONNECTOR, _returning("addressed", []))
    yield Fault("failure-called-success", need.STATUS_RULE[op.CHARGER],
                replacing(op.STOP_TRANSACTION.response, statuscode=1))
    yield Fault("ignores-charger-state", need.CHARGER_STATE, _ignoring(op.SET_CHARGER_STATE))
    yield Fault("ignores-connector-state", need.CONNECTOR_STATE, _ignoring(op.SET_CONNECTOR_STATE))
    yield Fault("sets-every-connector", need.CONNECTOR_STATE,
                _at_every_connector(op.SET_CONNECTOR_STATE))
    for change, requirement in need.CHANGE_NOTIFIED.items():
        yield Fault(f"{change}-stale", requirement, replacing(change.request, adminstate=t.ENABLED))
    yield Fault("disabling-told-of-another-connector", need.CHANGE_NOTIFIED[op.CONNECTOR_CHANGED],
                wrapping("notify", _disabled_elsewhere))
    yield Fault("rating-is-null", need.MESSAGE[_RATINGS], replacing(_RATINGS, connrating=None))
    for result, requirement in need.RESULT_RULE.items():
        text = t.COMPLETION_MESSAGE if result is op.COMPLETED else t.SELF_TEST_MESSAGE
        yield Fault(f"{result}-says-ok", requirement, giving(text, "OK"))
    yield Fault("self-test-ends-first", need.TIMES_IN_ORDER,
                replacing(op.CHARGER_TESTED.request, selftestendtime=_LONG_AGO))
    yield Fault("stays-with-the-old-oms", need.MOVES, _ignoring(op.MOVE_OMS))
    yield Fault("refuses-60-s", need.GRANULARITY_RANGE, deciding(
        failed("It", "Too coarse"), lambda _, values: values.get(t.DRIVING_GRANULARITY.name) == 60))
    yield Fault("takes-61-s", need.GRANULARITY_LIMIT, _returning("vet", None))
    yield Fault("500-for-a-low-target", need.LEGAL_VALUES[op.CHARGER],
                deciding(500, lambda _, values: values.get("targetsoc", 10000) < 5000))
    yield Fault("downloads-early", need.UPDATE_WINDOW, _shifting_update(-timedelta(days=1)))
    yield Fault("downloads-late", need.UPDATE_WINDOW, _shifting_update(timedelta(seconds=35)))
    yield Fault("reports-a-version-it-lacks", need.UPDATE_REPORTED, giving(t.NEW_VERSION, "9.9"))
    yield Fault("reports-another-path", need.UPDATE_REPORTED, giving(t.PATH, "other.bin"))
    yield Fault("upgrades-without-download", need.UPDATE_REPORTED,
                setting("wire.link.fetch_file", _pretended_download))
    yield Fault("missing-file-is-a-success", need.FETCH_FAILURE,
                giving(t.UPGRADE_STATUS, t.UPGRADED))


def _steering_faults() -> Iterator[Fault]:
    yield Fault("never-asks-about-the-bin", need.ASKS_FIRST, setting("is_allowed", _without_asking))
    yield Fault("asks-about-another-bin", need.ASKS_FIRST, giving(t.BIN, "91BMSREF0107C1499903"))
    yield Fault("charges-when-refused", need.NEEDS_CONSENT, _returning("takes_as_consent", True))
    yield Fault("takes-silence-as-consent", need.NEEDS_CONSENT, setting(
        "takes_as_consent", lambda answer: not (answer or {}).get("statuscode")))
    yield Fault("refuses-with-7FFFh", need.REFUSES_BIN, wrapping("slot.suspend_for", _other_code))
    yield Fault("disabled-charger-charges", need.DISABLED_CHARGER, _enforcing_only("connector"))
    yield Fault("disabled-connector-charges", need.DISABLED_CONNECTOR, _enforcing_only("charger"))
    yield Fault("ignores-stop", need.STOPS, _ignoring(op.STOP_TRANSACTION))
    yield Fault("ignores-stop-for-all", need.STOPS_ALL, _ignoring(op.STOP_TRANSACTION, 0))
    yield Fault("stops-everything", need.STOPS_NO_OTHER, _at_every_connector(op.STOP_TRANSACTION))
    yield Fault("never-locked", need.CONNECTOR_LOCKED, _returning("operational_state", t.UNLOCKED))
    yield Fault("always-locked", need.CONNECTOR_LOCKED, _returning("operational_state", t.LOCKED))
    yield Fault("charger-never-locked", need.CHARGER_LOCKED,
                replacing(op.GET_STATE.response, operationalstate=t.UNLOCKED))
    yield Fault("silent-about-use", need.USE_NOTIFIED, wrapping("notify", _silent_about_use))
    for data_type, requirement in need.APPLIED.items():
        yield Fault(f"ignores-{data_type}", requirement, _keeping_default(data_type))
    yield Fault("ignores-parameters-for-all", need.APPLIED_TO_ALL, _ignoring(op.SET_PARAMETERS, 0))
    yield Fault("configures-everything", need.APPLIED_TO_NO_OTHER,
                _at_every_connector(op.SET_PARAMETERS))
    yield Fault("defaults-to-30-milliohm", need.DEFAULTS, wrapping(
        "default_parameters", lambda defaults: defaults() | {"effrespowerpath": 30}))


def _session_faults() -> Iterator[Fault]:
    for route, requirement in need.FORWARDED.items():
        yield Fault(f"{route}-altered", requirement, _forwarding(route, _last_value_changed))
    for name, source, change in (
        ("available-energy-in-wh", "BT1", _scaled("availableenergy", 1000)),
        ("charging-energy-in-wh", "BCOD", _scaled("chargingenergy", 1000)),
        ("speed-in-km-h", "VT2", _scaled("speedometerreading", 0.01)),
    ):
        yield Fault(name, need.FORWARDED[ROUTES[source]], _forwarding(ROUTES[source], change))
    for source in ("BT7", "CT1"):
        constant = _forwarding(ROUTES[source], lambda values: dict.fromkeys(values, 0))
        yield Fault(f"{source}-always-0", need.FORWARDED[ROUTES[source]], constant)
    yield Fault("last-record-lost", need.FORWARDED[ROUTES["BT3"]],
                editing(lambda document: document["bpdlist"].pop(), op.BATTERY_RECORDS.request))
    for (data_type, check), requirement in need.IDENTIFIER.items():
        yield Fault(f"{data_type}-{check.name}", requirement,
                    giving(data_type, check.counterexample))
    yield Fault("session-id-is-a-counter", need.SESSION_FORM, giving(t.SESSION, "1042"))
    yield Fault("session-id-for-each-message", need.ONE_SESSION,
                wrapping("slot.session_id", lambda identify, _: identify(wall_time())))
    yield Fault("session-id-never-changes", need.ONE_SESSION, giving(t.SESSION, t.SESSION.example))
    yield Fault("stuck-in-handshake", need.STAGE_REPORTED, giving(t.STAGE, t.STAGES[1]))
    yield Fault("always-charging", need.STAGE_REPORTED, giving(t.STAGE, t.CHARGING_STAGE))
    yield Fault("completion-energy-in-wh", need.COMPLETION,
                replacing(op.COMPLETED.request, chargingenergy=1234))
    yield Fault("no-completion-without-a-drive", need.UNUSED_BATTERY,
                wrapping("notify", _only_with_a_vin))
    yield Fault("always-master", need.COMPLETION, giving(t.WAS_MASTER, "true"))
    yield Fault("summary-with-another-ufd", need.SUMMARY_UFD, giving(t.UFD, "00000000"))
    yield Fault("every-session-succeeds", need.BROKEN_OFF, together(
        giving(t.COMPLETION_CODE, 0), giving(t.COMPLETION_MESSAGE, t.SUCCESS)))


def charger_faults() -> Iterator[Fault]:
    yield from table_faults(op.CHARGER)
    yield from place_faults(need.PLACES)
    yield from _management_faults()
    yield from _steering_faults()
    yield from _session_faults()


def _is(operation: op.Operation, asked: op.Operation, _: Values) -> bool:
    return asked is operation


def server_faults() -> Iterator[Fault]:
    yield from table_faults(op.SERVER)
    for operation, requirement in need.ACCEPTS.items():
        yield Fault(f"rejects-{operation}", requirement, deciding(400, partial(_is, operation)))
    yield Fault("never-sends-StopTransaction", need.MESSAGE[op.STOP_TRANSACTION.request],
                withholding(op.STOP_TRANSACTION))
    yield Fault("window-ends-first", need.WINDOW_IN_ORDER,
                replacing(op.UPDATE_SOFTWARE.request, enddate=_LONG_AGO))
    yield Fault("knows-every-charger", need.FORBIDS, _returning("is_registered", True))
    yield Fault("takes-any-heartbeat", need.FORBIDS, deciding({}, partial(_is, op.HEARTBEAT)))
    yield Fault("answers-notifications", need.NO_RESPONSE, with_body(b'{"stored": true}'))
    yield Fault("names-another-bin", need.ECHOES_BIN,
                giving(t.BIN, "91BMSREF0107C1499903"))
    yield Fault("refuses-every-bin", need.ALLOWS_BIN, _returning("is_allowed", False))
    yield Fault("allows-every-bin", need.DENIES_BIN, _returning("is_allowed", True))
    yield Fault("refusal-without-reason", need.STATUS_RULE[op.SERVER],
                giving(t.STATUS_TEXT, t.SUCCESS))
    yield Fault("500-for-a-long-make", need.LEGAL_VALUES[op.SERVER],
                deciding(500, lambda _, values: len(values.get("make", "")) > 100))
    yield Fault("500-when-disabled", need.LEGAL_VALUES[op.SERVER],
                deciding(500, lambda _, values: values.get("adminstate") == t.DISABLED))
# fmt: on
