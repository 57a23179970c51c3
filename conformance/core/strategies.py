"""Hypothesis strategies for legal values, derived from the message tables."""

from typing import Any

from hypothesis import strategies as st

from conformance.core.fields import Field, Number
from conformance.core.layout import Layout


def legal_value(field: Field) -> st.SearchStrategy[Any]:
    raws = st.integers(0, field.ones)
    if isinstance(field, Number) and field.ranges and not field.signed:
        raws = st.one_of(
            [st.integers(field.to_raw(low), field.to_raw(high)) for low, high in field.ranges]
        )
    return raws.map(field.from_raw).filter(
        lambda value: all(check.holds(value) for check in field.checks)
    )


def legal_values(layout: Layout, *names: str) -> st.SearchStrategy[dict[str, Any]]:
    """Values for the named fields, or for all."""
    return st.fixed_dictionaries(
        {name: legal_value(layout.fields[name]) for name in names or layout.fields}
    )
