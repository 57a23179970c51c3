"""The tables as JSON Schema and as OpenAPI. Both describe the default readings."""

import json
from typing import Any

from conformance.protocols.swap import SPECIFICATION
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms.bodies import NAME_KEY
from conformance.protocols.swap_oms.data_types import TIME_PATTERN, VERSION, DataType, Kind

Schema = dict[str, Any]

_TITLE = "Battery swapping: charger and OMS"
_TYPES = {Kind.STRING: "string", Kind.TIME: "string", Kind.INTEGER: "integer", Kind.FLOAT: "number"}


def _value(data_type: DataType) -> Schema:
    schema: Schema = {
        "type": _TYPES.get(data_type.kind),
        "maxLength": data_type.length,
        "minimum": data_type.low,
        "maximum": data_type.high,
        "description": f"In {data_type.unit}" if data_type.unit else None,
    }
    pattern = TIME_PATTERN if data_type.kind is Kind.TIME else data_type.pattern
    legal: list[Schema] = [{"pattern": f"^(?:{pattern})$"}] if pattern else []
    if data_type.choices:
        legal.append({"enum": [*data_type.choices, *data_type.spellings]})
    schema |= {"anyOf": legal} if len(legal) > 1 else next(iter(legal), {})
    return {key: value for key, value in schema.items() if value is not None}


def _object(keys: tuple[op.Key, ...]) -> Schema:
    properties = {
        key.name: {"type": "array", "items": _object(key.holds)}
        if isinstance(key.holds, tuple)
        else _value(key.holds)
        for key in keys
    }
    required = [key.name for key in keys if not key.optional]
    return {"type": "object", "properties": properties, "required": required}


def _bodies() -> dict[str, Schema]:
    schemas = {}
    for body in op.BODIES:
        schema = _object(body.keys)
        schema["properties"][NAME_KEY] = {"enum": list(body.names)}
        schema["required"].append(NAME_KEY)
        schemas[body.title] = {"description": f"From the {body.sender} ({body.clause})", **schema}
    return schemas


def json_schema() -> str:
    bodies = _bodies()
    document = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": _TITLE,
        "description": SPECIFICATION,
        "anyOf": [{"$ref": f"#/$defs/{name}"} for name in bodies],
        "$defs": bodies,
    }
    return json.dumps(document, indent=1) + "\n"


def _content(body: op.Body) -> Schema:
    return {"content": {"application/json": {"schema": {"$ref": f"#/components/schemas/{body}"}}}}


def _post(operation: op.Operation) -> Schema:
    to_the_oms = operation.request.sender == op.CHARGER
    answer = _content(operation.response) if operation.response else {}
    responses = {"200": {"description": "Accepted", **answer}}
    if to_the_oms:
        responses["403"] = {"description": "The charger is not registered"}
    return {
        "operationId": str(operation),
        "summary": f"Clause {operation.request.clause}",
        "tags": ["Served by the OMS" if to_the_oms else "Served by the charger"],
        "requestBody": {"required": True, **_content(operation.request)},
        "responses": responses,
    }


def openapi() -> str:
    document = {
        "openapi": "3.1.0",
        "info": {"title": _TITLE, "description": SPECIFICATION, "version": VERSION},
        "paths": {f"/oms/{each.request.name}/": {"post": _post(each)} for each in op.OPERATIONS},
        "components": {"schemas": _bodies()},
    }
    return json.dumps(document, indent=1) + "\n"
