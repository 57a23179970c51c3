"""Compares the records that a battery handed over with what reached the OMS."""

from collections.abc import Callable
from math import isclose
from typing import Any, NamedTuple

from conformance.core.bench import Bench
from conformance.core.ledger import Finding
from conformance.core.readings import Reading
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms import readings
from conformance.protocols.swap_oms import requirements as need
from conformance.protocols.swap_oms.bodies import Values, quoted
from conformance.protocols.swap_oms.events import Asked
from conformance.protocols.swap_oms.log_mapping import Logged, Route, candidates


class _Form(NamedTuple):
    """One accepted way to write a route's records. All of them must be written the same way."""

    write: Callable[[Values], Values]
    reading: Reading | None = None
    option: str = ""


def _forms(record: Logged) -> list[_Form]:
    route, sample = record.route, record.fields

    def in_hundredths(fields: Values) -> Values:
        """The states of charge have no unit on CAN."""
        usual = route.converted(fields)
        return usual | {key: usual[key] / 100 for key in ("startsoc", "endsoc") if key in usual}

    def as_logged(fields: Values) -> Values:
        return route.converted(fields, record.layout)

    def flag(when_set: bool) -> _Form:
        def write(fields: Values) -> Values:
            return {t.BALANCING.name: int(bool(fields["balancing"]) == when_set)}

        return _Form(write, readings.BALANCING, "flag")

    if "start_soc" in sample:
        return [_Form(route.converted), _Form(in_hundredths)]
    if "balancing" in sample:
        return [_Form(route.converted, readings.BALANCING, "mask"), flag(True), flag(False)]
    if route.converted(sample) == as_logged(sample):
        return [_Form(route.converted)]
    units = readings.UNITS
    return [_Form(route.converted, units, "physical"), _Form(as_logged, units, "as-logged")]


def _same(due: Any, found: Any) -> bool:
    """A number may have passed through a float of 32 bits."""
    if isinstance(due, str) or not isinstance(found, int | float):
        return bool(due == found)
    return isclose(due, found, rel_tol=1e-6, abs_tol=1e-6)


class _Gap(NamedTuple):
    expected: str
    observed: str
    """Empty when nothing stands in the record's place."""


def _gap(record: Logged, form: _Form, updates: list[Asked]) -> _Gap | None:
    due = form.write(record.fields)
    entries = candidates([each.values for each in updates], record.route, record.time)
    nearest = max(
        entries, key=lambda e: sum(_same(due[key], e.get(key)) for key in due), default={}
    )
    if not (wrong := [key for key in due if not _same(due[key], nearest.get(key))]):
        return None
    expected = ", ".join(f"{key} = {quoted(due[key])}" for key in wrong)
    observed = ", ".join(f"{key} = {quoted(nearest[key])}" for key in wrong if key in nearest)
    return _Gap(f"{expected} in the record of {record.time}", observed)


def _best_fit(records: list[Logged], updates: list[Asked]) -> tuple[_Form, list[_Gap]]:
    fits = (
        (form, [gap for each in records if (gap := _gap(each, form, updates))])
        for form in _forms(records[0])
    )
    return min(fits, key=lambda fit: len(fit[1]))


def _by_route(records: list[Logged]) -> dict[Route, list[Logged]]:
    return {each.route: [e for e in records if e.route is each.route] for each in records}


def all_arrived(records: list[Logged], updates: list[Asked]) -> bool:
    return not any(_best_fit(own, updates)[1] for own in _by_route(records).values())


def judge_forwarding(bench: Bench, records: list[Logged], updates: list[Asked]) -> None:
    for route, own in _by_route(records).items():
        requirement, (form, gaps) = need.FORWARDED[route], _best_fit(own, updates)
        if not gaps:
            bench.ledger.held(requirement)
            if form.reading:
                bench.context.saw(form.reading, form.option, requirement, updates[-1])
            continue
        expected, observed = max(gaps, key=lambda gap: bool(gap.observed))
        if observed or bench.declared.notice_s:
            finding = Finding(expected, observed or "no such value", updates[-1])
            bench.ledger.charge(requirement, finding, len(gaps))
        else:
            why = f"no {expected} came. Set declare.notice_s to have this judged"
            bench.ledger.undecided(requirement, why)
