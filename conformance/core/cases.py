"""The marks that tie a pytest case to requirements, controls and hazards.

Where a mark takes a mapping, the case's parameter picks the entry: one function then serves a
whole table, and rows that belong to the other role are left out of the run.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import pytest

from conformance.core.controls import Control, Hazard
from conformance.core.requirements import Requirement

Requirements = Requirement | Iterable[Any] | Mapping[Any, Any]

MARKS = {
    "verifies": "requirements that hold if the case runs to its end, and break if it asserts",
    "observes": "requirements that pass only on evidence from a rule or a `judging` block",
    "needs": "controls, or names of further links, without which the case is not run",
    "hazard": "what the profile must allow before the case runs on a real device",
    "known_as": "the case's id in a test standard, which -k also matches",
}


def verifies(*requirements: Requirements) -> pytest.MarkDecorator:
    return pytest.mark.verifies.with_args(*requirements)


def observes(*requirements: Requirements) -> pytest.MarkDecorator:
    return pytest.mark.observes.with_args(*requirements)


def needs(*controls_or_links: Control | str | Mapping[Any, Any]) -> pytest.MarkDecorator:
    return pytest.mark.needs.with_args(*controls_or_links)


def hazard(*hazards: Hazard | Mapping[Any, Any]) -> pytest.MarkDecorator:
    return pytest.mark.hazard.with_args(*hazards)


def known_as(*ids: str | Mapping[Any, Any]) -> pytest.MarkDecorator:
    return pytest.mark.known_as.with_args(*ids)


def for_each(name: str, rows: Iterable[Any]) -> pytest.MarkDecorator:
    """One case a row, named after the row and not after its position."""
    listed = list(rows)
    return pytest.mark.parametrize(name, listed, ids=[str(row) for row in listed])
