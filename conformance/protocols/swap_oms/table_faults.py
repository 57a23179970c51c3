"""The planted faults that follow from the tables, and those that both roles can have."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from operator import methodcaller
from typing import Any

from conformance.core.faults import Fault, wrapping
from conformance.core.http import Request, Response
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import requirements as need
from conformance.protocols.swap_oms.bodies import json_object
from conformance.protocols.swap_oms.plants import Answer, answering, editing, giving


def _illegal_values(data_type: t.DataType) -> dict[str, Any]:
    """One for each limit of the type, or failing that a value of another type."""
    found: dict[str, Any] = {}
    if data_type.length:
        lead = "General failure - " if data_type.pattern else ""
        found["too-long"] = lead.ljust(data_type.length + 1, "X")
    if data_type.low:
        found["too-low"] = data_type.low - 1
    if data_type.high is not None:
        found["too-high"] = data_type.high + 1
    if data_type.choices or data_type.pattern:
        found["unlisted"] = 2 if data_type.kind is t.Kind.INTEGER else "some other"
    other = {t.Kind.INTEGER: 1.5, t.Kind.FLOAT: "n/a", t.Kind.TIME: "2017-26-10 22:29:27.135"}
    return found or {"wrong-type": other.get(data_type.kind, 7)}


def _is_malformed(request: Request) -> bool:
    return json_object(request.body) is None


def _hanging_after_malformed() -> Callable[[Any], None]:
    def plant(device: Any) -> None:
        hung = False

        async def answer(original: Answer, request: Request) -> Response:
            nonlocal hung
            response = Response(503) if hung else await original(request)
            hung = hung or _is_malformed(request)
            return response

        wrapping("wire.answer", answer)(device)

    return plant


def table_faults(role: str) -> Iterator[Fault]:
    for body, requirement in need.MESSAGE.items():
        if body.sender == role:
            key = next(each.name for each in body.keys if not each.optional)
            yield Fault(
                f"{body}-without-{key}", requirement, editing(methodcaller("pop", key), body)
            )
    for (sender, data_type), requirement in need.TYPE.items():
        if sender == role:
            for flaw, value in _illegal_values(data_type).items():
                yield Fault(f"{data_type}-{flaw}", requirement, giving(data_type, value))
    old = wrapping("wire.request", lambda build, *given: replace(build(*given), version="HTTP/1.0"))
    yield Fault("http-1.0", need.HTTP_VERSION[role], old)
    yield Fault(
        "frozen-ts", need.TS_IS_CURRENT[role], giving(t.TIMESTAMP, t.time_text(t.EXAMPLE_TIME))
    )
    yield Fault("hangs-after-bad-json", need.SURVIVES[role], _hanging_after_malformed())
    yield Fault("500-for-bad-json", need.SANE[role], answering(500, _is_malformed))
    yield Fault("success-is-called-ok", need.STATUS_RULE[role], giving(t.STATUS_TEXT, "OK"))
    answer = (op.GET_STATE if role == op.CHARGER else op.BOOTED).response
    assert answer is not None
    misnamed = editing(lambda document: document.update(operationname="response"), answer)
    yield Fault(f"{answer}-misnamed", need.MESSAGE[answer], misnamed)
