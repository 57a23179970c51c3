"""Ways to change a reference device, for faults and for variants."""

from collections.abc import Awaitable, Callable, Iterator
from typing import Any

from conformance.core.faults import Plant, wrapping
from conformance.core.http import Request, Response
from conformance.protocols.swap_oms.bodies import Content, Values
from conformance.protocols.swap_oms.data_types import DataType
from conformance.protocols.swap_oms.operations import Body, Key, Operation

Answer = Callable[[Request], Awaitable[Response]]


def editing(change: Callable[[Values], object], *bodies: Body | None) -> Plant:
    """Change these bodies, or all, just before they are sent."""

    def edited(original: Callable[..., Values], body: Body, values: Values) -> Values:
        document = original(body, values)
        if not bodies or body in bodies:
            change(document)
        return document

    return wrapping("wire.document", edited)


def replacing(body: Body | None, **values: Any) -> Plant:
    return editing(lambda document: document.update(values), body)


def rewriting(chosen: Callable[[DataType], bool], change: Callable[[Any], Any]) -> Plant:
    """Change every value of the chosen types, in any body and at any depth."""

    def edited(original: Callable[..., Values], body: Body, values: Values) -> Values:
        document = original(body, values)
        for holder, name, data_type in _places(body.keys, document):
            if chosen(data_type):
                holder[name] = change(holder[name])
        return document

    return wrapping("wire.document", edited)


def giving(data_type: DataType, value: Any) -> Plant:
    return rewriting(lambda each: each is data_type, lambda _: value)


def _places(keys: tuple[Key, ...], document: Values) -> Iterator[tuple[Values, str, DataType]]:
    for key in keys:
        if key.name in document and isinstance(key.holds, DataType):
            yield document, key.name, key.holds
        elif isinstance(key.holds, tuple):
            for each in document.get(key.name, ()):
                yield from _places(key.holds, each)


def withholding(operation: Operation) -> Plant:
    async def send(original: Callable[..., Any], sent: Operation, values: Values) -> Any:
        return None if sent is operation else await original(sent, values)

    return wrapping("wire.send", send)


def deciding(decision: Values | int, when: Callable[[Operation, Values], bool]) -> Plant:
    """Answer so, and do nothing, when the condition holds."""

    def decide(original: Callable[..., Any], operation: Operation, content: Content) -> Any:
        return decision if when(operation, content.values) else original(operation, content)

    return wrapping("decide", decide)


def answering(status: int, when: Callable[[Request], bool]) -> Plant:
    async def answer(original: Answer, request: Request) -> Response:
        return Response(status) if when(request) else await original(request)

    return wrapping("wire.answer", answer)


def with_body(body: bytes) -> Plant:
    """Put this in each answer that has none."""

    async def answer(original: Answer, request: Request) -> Response:
        response = await original(request)
        response.body = response.body or body
        return response

    return wrapping("wire.answer", answer)
