"""One role's end of the HTTP link: values in, values out. Planted faults wrap its methods."""

import json
from collections.abc import Callable, Mapping
from typing import Any, cast

from conformance.core.clock import wall_time
from conformance.core.http import HttpLink, Request, Response
from conformance.core.protocol import MAIN_LINK, DeviceSetup
from conformance.protocols.swap_oms import readings
from conformance.protocols.swap_oms.bodies import (
    NAME_KEY,
    Content,
    Values,
    json_object,
    read_body,
    written,
)
from conformance.protocols.swap_oms.data_types import OPERATIONAL_STATE, SUCCESS, VERSION
from conformance.protocols.swap_oms.events import identify
from conformance.protocols.swap_oms.operations import CHARGER, SERVER, Body, Operation

Decide = Callable[[Operation, Content], Values | int]
"""Gives the values of the response, or an HTTP status."""

OK, BAD_REQUEST, FORBIDDEN, NOT_FOUND = 200, 400, 403, 404
SUCCEEDED: Values = {"statuscode": 0, "statusmessage": SUCCESS, "reason": SUCCESS}
_JSON = (("Content-Type", "application/json"),)
_AS_IN_8_6 = {usual: other for other, usual in OPERATIONAL_STATE.spellings.items()}


def failed(what: str, reason: str) -> Values:
    return {"statuscode": 1, "statusmessage": f"{what} failed", "reason": reason}


class Wire:
    def __init__(self, setup: DeviceSetup, role: str, decide: Decide) -> None:
        self.link = cast(HttpLink, setup.links[MAIN_LINK])
        self.role = role
        self.peer = self.link.peer
        self.decide = decide
        self.slash = setup.readings.chosen(readings.URL) == "slash"
        self.as_printed = setup.readings.chosen(readings.NAMES) == "printed"
        self.quotes_numbers = setup.readings.chosen(readings.TYPES) == "strings"
        self._spelt = _AS_IN_8_6 if setup.readings.chosen(readings.STATES) == "8.6" else {}
        self._declared = setup.declared

    def open(self) -> None:
        self.link.handler = lambda request: self.answer(request)

    def close(self) -> None:
        self.link.handler = None

    def name_of(self, body: Body) -> str:
        usual = body.printed if self.as_printed else body.name
        return str(self._declared.names.get(body.title, usual))

    def document(self, body: Body, values: Mapping[str, Any]) -> Values:
        whole = {"version": VERSION, "ts": wall_time(), NAME_KEY: self.name_of(body), **values}
        return cast(Values, written(whole, self._spelt, quote_numbers=self.quotes_numbers))

    def request(self, operation: Operation, values: Mapping[str, Any]) -> Request:
        # Only the charger's side may differ from the default URL.
        own = self._declared if self.role == SERVER else None
        path: str = getattr(own, "path", "/oms/{operation}")
        path = path.format(operation=self.name_of(operation.request).strip()) + "/" * self.slash
        body = json.dumps(self.document(operation.request, values)).encode()
        return Request(getattr(own, "method", "POST"), self.peer + path, body=body, headers=_JSON)

    async def send(self, operation: Operation, values: Mapping[str, Any]) -> Values | None:
        """The legal values of the response; None unless its status is 200."""
        response = await self.link.send(self.request(operation, values))
        if response.status != OK:
            return None
        body = operation.response
        return read_body(body, json_object(response.body)).values if body else {}

    async def answer(self, request: Request) -> Response:
        document = json_object(request.body)
        operation = identify(request, document)
        if operation is None or operation.request.sender == self.role:
            other = CHARGER if self.role == SERVER else SERVER
            return _in_words(NOT_FOUND, f"This is no operation of the {other}.")
        content = read_body(operation.request, document)
        decision = self.decide(operation, content)
        if decision == BAD_REQUEST:
            return _in_words(BAD_REQUEST, f"The body has {complaint(content)}.")
        if isinstance(decision, int):
            return Response(decision)
        if operation.response is None:
            return Response(OK)
        body = json.dumps(self.document(operation.response, decision)).encode()
        return Response(OK, body=body, headers=_JSON)


def _in_words(status: int, text: str) -> Response:
    return Response(status, body=f"{text}\n".encode(), headers=(("Content-Type", "text/plain"),))


def complaint(content: Content) -> str:
    wrong = [f"{e.path} that is not {e.type.expected}" for e in content.items if e.value is None]
    return next(iter(content.flaws + wrong), "").encode("ascii", "replace").decode()
