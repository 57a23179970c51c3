"""Legal devices that differ from the reference one, and must pass all the same."""

import asyncio
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from conformance.core.faults import (
    Variant,
    declared_reading,
    setting,
    together,
    undeclared_reading,
    wrapping,
)
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms.bodies import Values
from conformance.protocols.swap_oms.plants import (
    answering,
    deciding,
    editing,
    giving,
    replacing,
    rewriting,
    with_body,
)

_CORRECTED = [each.name for each in op.BODIES if each.name != each.printed]
_PLAIN = "^(queries|commands|server)/"
_NOTICES = "^(queries|commands/result|notices/(boot|change)|server)|OnetimeData"
_LOGS = "log_is_forwarded"


def _shouted(document: Values) -> None:
    for key in list(document):
        document[f"{key.upper()} "] = document.pop(key)


def _without_zeros(time: str) -> str:
    whole, _, milliseconds = time.partition(".")
    return f"{whole}.{int(milliseconds)}"


def _in_parts(notify: Callable[..., None], operation: op.Operation, values: Values) -> None:
    lists = [key for key, value in values.items() if isinstance(value, list)]
    rest = {key: value for key, value in values.items() if key not in lists}
    for part in [{key: [entry]} for key in lists for entry in values[key]] or [{}]:
        notify(operation, rest | part)


async def _slowly(send: Callable[..., Any], operation: op.Operation, values: Values) -> Any:
    await asyncio.sleep(9.7 * (operation in (op.CHARGER_TESTED, op.CONNECTOR_TESTED)))
    return await send(operation, values)


def _later(notify: Callable[..., None], operation: op.Operation, values: Values) -> None:
    asyncio.get_running_loop().call_later(8, notify, operation, values)


def _others_first(notify: Callable[..., None], operation: op.Operation, values: Values) -> None:
    if operation in (op.CONNECTOR_CHANGED, op.CONNECTOR_TESTED):
        notify(operation, values | {"connectorid": 9})
    notify(operation, values)


def _connectors_lag(obey: Callable[..., None], operation: op.Operation, values: Values) -> None:
    lags = operation is op.SET_CONNECTOR_STATE and values["status"] == t.DISABLE
    asyncio.get_running_loop().call_later(4 * lags, obey, operation, values)


def _has_another_session_id(ending: str, _: op.Operation, values: Values) -> bool:
    return "sessionid" in values and not re.fullmatch(rf"\w+\.{ending}", values["sessionid"])


def _shared() -> Iterator[Variant]:
    no_slash = answering(404, lambda request: request.path.endswith("/"))
    yield Variant("url=no-slash", together(setting("wire.slash", False), no_slash), cases=_NOTICES)
    misspelt_only = answering(404, lambda request: any(e in request.path for e in _CORRECTED))
    printed = together(setting("wire.as_printed", True), misspelt_only)
    yield Variant("names=printed", printed, cases=f"{_NOTICES}|survives_malformed_[qm]")
    yield Variant("keys-in-capitals-with-a-blank", editing(_shouted), cases=_NOTICES)
    yield Variant("further-keys", editing(lambda each: each.update(soc=41)), cases=_NOTICES)
    yield Variant("types=strings", setting("wire.quotes_numbers", True), cases=f"{_PLAIN}|{_LOGS}")
    yield declared_reading("types", "strings", _PLAIN + "(?!unknown)")
    short = rewriting(lambda each: each.kind is t.Kind.TIME, _without_zeros)
    yield Variant("ts=fewer-digits", short, cases=f"{_NOTICES}|update/")
    no_controls: Values = {"adapter": {"controls": []}}
    yield Variant("no-controls", profile=no_controls, cases="^(?!session|steer|robust)")


def charger_variants() -> Iterator[Variant]:
    yield from _shared()
    yield undeclared_reading("heartbeat", "seconds", "heartbeat")
    for name, minute in (("fast", 54.1), ("slow", 65.9)):
        edge = setting("heartbeat_seconds", partial(float.__mul__, minute))
        yield Variant(f"heartbeat-at-the-{name}-edge", edge, cases="heartbeat")
    lagging = together(wrapping("obey", _connectors_lag), setting("heartbeat_seconds", float))
    yield Variant("connector-is-disabled-slowly", lagging, cases="present_states")
    for form in ("unpadded", "connector-first", "no-connector"):
        yield undeclared_reading("session-id", form, "one_id")
    spelt = rewriting(lambda each: bool(each.spellings), lambda state: state.replace("nl", "nL"))
    yield Variant("UnLocked", spelt, cases="queries/|use_locks|present_states")
    yield undeclared_reading("balancing", "flag", "forwarded.BMS.*Periodic")
    yield undeclared_reading("json-units", "as-logged", "forwarded.*Periodic")
    for reading, option in (
        ("log-units", "centi"),
        ("log-record", "padded-14"),
        ("bcad", "untyped"),
    ):
        yield declared_reading(reading, option, "forwarded.*Periodic")
    yield declared_reading("target-soc", "percent", "parameters_reach")
    yield Variant("logs-in-parts", wrapping("notify", _in_parts), cases="forwarded.*Periodic")
    yield Variant("results-at-the-last-moment", wrapping("wire.send", _slowly), cases="result_f")
    yield Variant("notices-8-s-late", wrapping("notify", _later), cases="^session/|use_is|on_site")
    busy = wrapping("notify", _others_first)
    yield Variant("another-connector-reports-first", busy, cases=r"(follows|site)\[.*Connector")
    untested = together(giving(t.SELF_TEST_CODE, 1), giving(t.SELF_TEST_MESSAGE, "Not implemented"))
    yield Variant("self-test-not-implemented", untested, cases="result_follows")
    by_status = deciding(400, lambda _, values: values.get("connectorid", 0) > 15)
    yield Variant("refuses-with-400", by_status, cases="unknown_connector")
    no_zero = deciding(
        400, lambda asked, values: asked is op.SET_CHARGER_STATE and not values.get("connectorid")
    )
    yield Variant("charger-state-needs-a-connector", no_zero, cases="charger_state")
    yield Variant("makers-serial", giving(t.SERIAL, "SN 0042.b"), cases="queries/|boot")
    general = replacing(op.UPDATED.request, upgradestatus="General failure - no such file")
    yield Variant("general-failure", general, cases="missing_file")
    wired = {"declare": {"connector": 12}}
    yield Variant("connector-12", profile=wired, cases="commands/|spare|one_id")


def server_variants() -> Iterator[Variant]:
    yield from _shared()
    yield Variant("plain-ok", with_body(b"OK"), cases="accepts")
    yield Variant("takes-anything", setting("can_take", lambda _: True), cases="survives")
    bare = editing(
        lambda each: [each.pop(key, None) for key in ("startdate", "enddate", "connectorid")],
        op.UPDATE_SOFTWARE.request,
        op.SET_CHARGER_STATE.request,
    )
    yield Variant("optional-keys-left-out", bare, cases="sends")
    for form, ending in (("unpadded", r"\d{17}\.1"), ("no-connector", r"\d{17}")):
        strict = deciding(400, partial(_has_another_session_id, ending))
        chosen = {"readings": {"session-id": form}}
        yield Variant(f"session-id={form}", strict, chosen, r"accepts\[ChargingSession")
    as_in_8_6 = answering(400, lambda request: b'"Unlocked"' in request.body)
    chosen = {"readings": {"states": "8.6"}}
    yield Variant("states=8.6", as_in_8_6, chosen, r"accepts\[(IAm|Notify)")
