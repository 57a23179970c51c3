"""Reads a JSON body against its table, and writes one from it."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from math import isfinite
from typing import Any, NamedTuple, NoReturn

from conformance.protocols.swap_oms.data_types import (
    TIME_PATTERN,
    UNSPECIFIED,
    DataType,
    Kind,
    time_text,
)
from conformance.protocols.swap_oms.operations import Body, Key

Values = dict[str, Any]

NAME_KEY = "operationname"
_NUMERAL = re.compile(r"[-+]?[0-9]{1,30}(\.[0-9]{1,30})?([eE][-+]?[0-9]{1,2})?")
_DEEPEST = 32
_LONGEST_QUOTE = 80


class Item(NamedTuple):
    """One value of a body."""

    path: str
    type: DataType
    written: Any
    value: Any
    """What it means; None if it is not legal."""


@dataclass
class Content:
    values: Values = field(default_factory=dict)
    """The legal values, under the table's own keys."""
    items: list[Item] = field(default_factory=list)
    flaws: list[str] = field(default_factory=list)
    """What is missing, or has the wrong shape."""

    @property
    def sound(self) -> bool:
        return not self.flaws and all(item.value is not None for item in self.items)


def folded(name: str) -> str:
    return name.strip().lower()


def quoted(value: Any) -> str:
    text = json.dumps(value, default=str)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}..."


def json_object(data: bytes) -> Values | None:
    def refuse(constant: str) -> NoReturn:
        raise ValueError(constant)

    def finite(text: str) -> float | str:
        return float(text) if isfinite(float(text)) else text

    try:
        document = json.loads(data, parse_constant=refuse, parse_float=finite)
        # JSON can hold half of a surrogate pair, which no report could be written with.
        document = json.loads(json.dumps(document, ensure_ascii=False).encode(errors="replace"))
    except (ValueError, RecursionError):
        return None
    return document if isinstance(document, dict) and _is_shallow(document) else None


def _is_shallow(document: Values) -> bool:
    """Reports walk a body recursively."""
    level: list[Any] = [document]
    for _ in range(_DEEPEST):
        inside = (each.values() if isinstance(each, dict) else each for each in level)
        if not (level := [e for each in inside for e in each if isinstance(e, dict | list)]):
            return True
    return False


def operation_name(document: Values | None) -> str | None:
    name = next((v for key, v in (document or {}).items() if folded(key) == NAME_KEY), None)
    return folded(name) if isinstance(name, str) else None


def read_body(body: Body, document: Values | None) -> Content:
    content = Content()
    if document is None:
        content.flaws.append("no JSON object")
        return content
    if (name := operation_name(document)) not in body.names:
        content.flaws.append(f"the {NAME_KEY} {quoted(name)}" if name else f"no {NAME_KEY}")
    content.values = _read_object(body.keys, document, "", content)
    return content


def _read_object(keys: tuple[Key, ...], document: Values, prefix: str, content: Content) -> Values:
    present = {folded(name): value for name, value in document.items()}
    values: Values = {}
    for key in keys:
        name = next((e for e in (key.name.lower(), *key.aliases) if e in present), None)
        path, written = prefix + key.name, present[name] if name else None
        if key.optional and written in (None, ""):
            continue
        if name is None or (written is None and key.holds is UNSPECIFIED):
            content.flaws.append(f"no {path}")
        elif isinstance(key.holds, DataType):
            content.items.append(Item(path, key.holds, written, meaning(key.holds, written)))
            if content.items[-1].value is not None:
                values[key.name] = content.items[-1].value
        elif isinstance(written, list) and all(isinstance(each, dict) for each in written):
            values[key.name] = [
                _read_object(key.holds, each, f"{path}[{index}].", content)
                for index, each in enumerate(written)
            ]
        else:
            content.flaws.append(f"{path} as {quoted(written)}, which is no list of objects")
    return values


def meaning(data_type: DataType, written: Any) -> Any:
    """None if the value is not of this type."""
    if data_type.kind is Kind.ANY:
        return written
    if data_type.kind in (Kind.INTEGER, Kind.FLOAT):
        return _number(data_type, written)
    if not isinstance(written, str):
        return None
    return _time(written) if data_type.kind is Kind.TIME else _text(data_type, written)


def _number(data_type: DataType, written: Any) -> float | None:
    number: float = written
    if isinstance(written, str) and _NUMERAL.fullmatch(written):
        number = float(written)
    if type(number) not in (int, float) or abs(number) > 1e300 or not isfinite(number):
        return None
    if data_type.kind is Kind.INTEGER:
        if number != int(number):
            return None
        number = int(number)
    too_low = data_type.low is not None and number < data_type.low
    too_high = data_type.high is not None and number > data_type.high
    unlisted = data_type.choices and number not in data_type.choices
    return None if too_low or too_high or unlisted else number


def _time(written: str) -> datetime | None:
    if not re.fullmatch(TIME_PATTERN, written):
        return None
    whole, _, milliseconds = written.partition(".")
    try:
        # The draft's own examples drop leading zeros: .6 follows .859 by 147 ms.
        return datetime.fromisoformat(f"{whole}.{milliseconds:0>3}")
    except ValueError:
        return None


def _text(data_type: DataType, written: str) -> str | None:
    if data_type.length and len(written) > data_type.length:
        return None
    if not data_type.choices and not data_type.pattern:
        return written
    if data_type.pattern and re.fullmatch(data_type.pattern, written):
        return written
    if data_type.caseless:
        return next((each for each in data_type.choices if each.lower() == written.lower()), None)
    return written if written in data_type.choices else data_type.spellings.get(written)


def examples(keys: tuple[Key, ...], given: Mapping[str, Any]) -> Values:
    """A legal value for every key at every depth: the given one of that name, or an example."""
    return {
        key.name: [examples(key.holds, given)]
        if isinstance(key.holds, tuple)
        else given.get(key.name, key.holds.example)
        for key in keys
    }


def written(value: Any, spelt: Mapping[str, str], *, quote_numbers: bool) -> Any:
    """Values as JSON holds them, with the texts in `spelt` replaced."""
    if isinstance(value, Mapping):
        return {
            key: written(item, spelt, quote_numbers=quote_numbers) for key, item in value.items()
        }
    if isinstance(value, list):
        return [written(item, spelt, quote_numbers=quote_numbers) for item in value]
    if isinstance(value, datetime):
        return time_text(value)
    if isinstance(value, str):
        return spelt.get(value, value)
    return str(value) if quote_numbers and type(value) in (int, float) else value
