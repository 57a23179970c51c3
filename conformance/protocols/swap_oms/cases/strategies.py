"""Hypothesis strategies for bodies. None yields a host or a URL, which a device might contact."""

import json
import string
from datetime import datetime
from typing import Any

from hypothesis import strategies as st

from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms.bodies import NAME_KEY, Values
from conformance.protocols.swap_oms.operations import Key

# Without dot, colon, slashes and at sign, no text can be an address.
_LETTERS = string.ascii_letters + string.digits + " !\"#$%&'()*+,-;<=>?[]^_{|}~"
_ADDRESSES = (t.PATH, t.HOST, t.PORT)
_BOUND_TO_OTHERS = (
    *(t.STATUS_CODE, t.SELF_TEST_CODE, t.SELF_TEST_MESSAGE, t.COMPLETION_CODE),
    *(t.COMPLETION_MESSAGE, t.VIN, t.NUMBER_OF_CELLS, t.NUM_OF_CELLS, t.SENSOR_COUNT),
    *(t.CELL, t.SENSOR, t.START_SOC, t.END_SOC, t.CONNECTOR, t.CONNECTOR_OR_ALL),
    *(t.SERIAL, t.BIN, t.SESSION),
)
_WRONG: list[Any] = [None, True, [], {}, [[]], -1, 2**64, 1.5, "", "x" * 600, "\0", "é€"]
NOT_AN_OBJECT = (b"", b"{", b"[]", b"null", b"0", b'"text"', b"\xff\xfe\0", b"[" * 2000, b"a=1")


def _text(length: int) -> st.SearchStrategy[str]:
    longest = st.text(_LETTERS, min_size=1, max_size=4).map(lambda part: (part * length)[:length])
    return (longest | st.text(_LETTERS, min_size=1, max_size=min(length, 12))).filter(str.strip)


def legal_value(data_type: t.DataType, typical: Any) -> st.SearchStrategy[Any]:
    """Numbers without a stated range stay small, as a device may have limits of its own."""
    if data_type in _ADDRESSES or data_type in _BOUND_TO_OTHERS:
        return st.just(typical)
    if data_type.choices:
        return st.sampled_from(data_type.choices)
    if isinstance(typical, datetime):
        return st.just(typical)
    if data_type.kind is t.Kind.STRING:
        return _text(data_type.length or 50)
    if data_type.kind is t.Kind.FLOAT:
        return st.integers(0, 400).map(lambda hundredths: hundredths / 100) | st.just(typical)
    high = 1 if data_type is t.BALANCING else data_type.high or 100
    return st.integers(data_type.low or 0, high)


def legal_values(keys: tuple[Key, ...], typical: Values) -> st.SearchStrategy[Values]:
    def one(key: Key) -> st.SearchStrategy[Any]:
        if isinstance(key.holds, t.DataType):
            return legal_value(key.holds, typical[key.name])
        return st.tuples(*(legal_values(key.holds, each) for each in typical[key.name])).map(list)

    return st.fixed_dictionaries({key.name: one(key) for key in keys})


def malformed_bodies(document: Values) -> st.SearchStrategy[bytes]:
    """A legal document, damaged. It must hold no address to begin with."""
    whole, keys = json.dumps(document).encode(), st.sampled_from(sorted(document))
    without = keys.map(lambda lost: {key: v for key, v in document.items() if key != lost})
    changeable = keys.filter(lambda key: key != t.PATH.name)
    wrong = st.builds(
        lambda key, value: document | {key: value}, changeable, st.sampled_from(_WRONG)
    )
    unknown = st.just(document | {NAME_KEY: "nosuchoperation"})
    return st.one_of(
        st.one_of(without, wrong, unknown).map(lambda each: json.dumps(each).encode()),
        st.integers(1, len(whole) - 1).map(lambda size: whole[:size]),
    )
