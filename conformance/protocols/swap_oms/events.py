"""What an HTTP trace decodes to."""

import json
from collections.abc import Sequence
from typing import Any

from conformance.core.errors import Inconclusive
from conformance.core.http import Download, Request, Response
from conformance.core.readings import Readings
from conformance.core.trace import Decoder, Event, Record
from conformance.protocols.swap_charging.decoder import ChargingDecoder
from conformance.protocols.swap_oms.bodies import (
    Content,
    Values,
    folded,
    json_object,
    operation_name,
    quoted,
    read_body,
)
from conformance.protocols.swap_oms.operations import CHARGER, OPERATIONS, SERVER, Operation

_BY_NAME = {name: each for each in OPERATIONS for name in each.request.names}
_BY_SEGMENT = _BY_NAME | {str(each).lower(): each for each in OPERATIONS}


def last_segment(request: Request) -> str:
    return folded(request.path.rstrip("/").rpartition("/")[2])


def operation_at(request: Request) -> Operation | None:
    return _BY_SEGMENT.get(last_segment(request))


def identify(request: Request, document: Values | None) -> Operation | None:
    """By the name in the body, or failing that by the URL."""
    return _BY_NAME.get(operation_name(document) or "") or operation_at(request)


class Spoken(Event):
    """A request or a response of the protocol."""

    __slots__ = ("content", "document", "operation")
    content: Content
    document: Values | None
    operation: Operation

    @property
    def values(self) -> Values:
        return self.content.values

    def value(self, key: str) -> Any:
        """For a case that cannot go on without it. The rules have charged the flaw."""
        if key not in self.values:
            raise Inconclusive(f"blocked: {self.name} has no legal {key}")
        return self.values[key]

    def shown_fields(self) -> dict[str, str]:
        return {k: v if isinstance(v, str) else json.dumps(v) for k, v in self.fields.items()}


class Asked(Spoken):
    __slots__ = ("record",)

    def __init__(self, record: Request, operation: Operation, document: Values | None) -> None:
        sender = operation.request.sender
        receiver = CHARGER if sender == SERVER else SERVER
        raw = record.body if document is None else b""
        super().__init__(record, str(operation), sender, receiver, raw, document or {})
        self.record, self.operation, self.document = record, operation, document
        self.content = read_body(operation.request, document)

    @property
    def route(self) -> str:
        return f"{self.record.method} {self.record.path}"

    def __repr__(self) -> str:
        return self.name


class Answered(Spoken):
    __slots__ = ("asked", "record")

    def __init__(self, record: Response, asked: Asked) -> None:
        document, body = json_object(record.body), asked.operation.response
        raw = record.body if document is None else b""
        fields = document or ({"failure": record.failure} if record.failure else {})
        super().__init__(
            record, f"{asked.name}.response", asked.receiver, asked.sender, raw, fields
        )
        self.record, self.asked, self.document = record, asked, document
        self.operation = asked.operation
        self.content = read_body(body, document) if body else Content()

    @property
    def is_ok(self) -> bool:
        return 200 <= self.record.status < 300

    @property
    def is_the_response(self) -> bool:
        """It names itself as the operation's response, whatever its HTTP status."""
        body = self.operation.response
        return body is not None and operation_name(self.document) in body.names

    @property
    def succeeded(self) -> bool:
        return self.is_ok and self.values.get("statuscode") == 0

    @property
    def route(self) -> str:
        return f"HTTP {self.record.status}" if self.record.status else "no answer"

    def __repr__(self) -> str:
        if not self.record.status:
            return self.record.failure or "no answer"
        said = {key: self.values[key] for key in ("statuscode", "reason") if key in self.values}
        return f"{self.route} {quoted(said)}" if said else self.route


class Fetched(Event):
    __slots__ = ()

    def __init__(self, record: Download) -> None:
        fields = {"url": record.url, "outcome": record.outcome}
        super().__init__(record, "FTP download", CHARGER, SERVER, b"", fields)

    def __repr__(self) -> str:
        return f"a download ({self.outcome})"


class Other(Event):
    """HTTP traffic that is none of the protocol's. Its body may be anybody's, and is left out."""

    __slots__ = ("_route",)
    foreign = True

    def __init__(self, record: Request | Response) -> None:
        name = operation_name(json_object(record.body))
        super().__init__(record, "unknown", "", "", b"", {"operationname": name} if name else {})
        if isinstance(record, Request):
            self._route = f"{record.method} {record.path}"
        else:
            self._route = f"HTTP {record.status}"

    @property
    def route(self) -> str:
        return self._route


class OmsDecoder(Decoder):
    """Also decodes the charging protocol, which a charger speaks on its further link."""

    def __init__(self, readings: Readings) -> None:
        self._can = ChargingDecoder(readings)
        self._open: dict[Request | None, Asked] = {}

    def feed(self, record: Record) -> Sequence[Event]:
        if isinstance(record, Request):
            return (self._request(record),)
        if isinstance(record, Response):
            asked = self._open.pop(record.request, None)
            return (Answered(record, asked) if asked else Other(record),)
        if isinstance(record, Download):
            return (Fetched(record),)
        return self._can.feed(record)

    def _request(self, record: Request) -> Event:
        document = json_object(record.body)
        operation = identify(record, document)
        # A browser's preflight goes to the same URL, and is no message.
        if operation is None or record.method in ("OPTIONS", "HEAD"):
            return Other(record)
        self._open[record] = Asked(record, operation, document)
        return self._open[record]


def count_recognised(records: Sequence[Record]) -> int:
    requests = (each for each in records if isinstance(each, Request))
    return sum(identify(each, json_object(each.body)) is not None for each in requests)
