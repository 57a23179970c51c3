"""The identifiers of outlets, stations, chargers and slots (2.1.3 to 2.1.5), as checks.

No message carries one, so they can be judged only as a profile declares them.
"""

import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from conformance.core.errors import NotRun
from conformance.core.faults import Fault
from conformance.core.fields import Check
from conformance.core.requirements import Catalogue, Requirement

if TYPE_CHECKING:
    from conformance.core.bench import Bench

# The draft points to dialling codes for the country, yet its example BIN has letters there.
_PLACE = r"([0-9]{2}|[A-Z]{2})[A-Z]{2}[0-9A-Z]{2}[0-9]{5}"
_PLACE_IN_WORDS = "two characters each for country, state and district, and five digits"
# Called a two-digit number, and shown in hex; connector 0 stands for all (8.3).
_CONNECTOR = r"(?!00)[0-9A-F]{2}"


def _check(name: str, clause: str, pattern: str, expected: str, counterexample: str) -> Check:
    """The draft only proposes these formats, so none is mandatory."""

    def holds(text: str) -> bool:
        return bool(re.fullmatch(pattern, text))

    return Check(name, expected, holds, counterexample, level="should", clause=clause)


SOID = _check("soid", "2.1.3", f"SO{_PLACE}", f"SO, {_PLACE_IN_WORDS}", "SO91TN010042")
BCSID = _check("bcsid", "2.1.4", f"BCS{_PLACE}", f"BCS, {_PLACE_IN_WORDS}", "BC91TN0100042")
CPID = _check("cpid", "2.1.5", r"CP[0-9]{3}", "CP and three digits", "CP01")
CNID = _check("cnid", "2.1.5", _CONNECTOR, "two digits, from 01", "00")
_BY_KEY = {each.name: each for each in (SOID, BCSID, CPID, CNID)}


def place_requirements(catalogue: Catalogue, role: str, *checks: Check) -> dict[str, Requirement]:
    """By the key of `[declare]` that gives each identifier."""
    return {
        each.name: catalogue.should(
            role,
            f"declared.{each.name}",
            each.clause,
            f"The {each.name.upper()} that its profile declares is {each.expected}.",
        )
        for each in checks
    }


def judge_declared(bench: "Bench", key: str) -> None:
    if (declared := getattr(bench.declared, key)) is None:
        raise NotRun(f"no message carries the {key.upper()}: set declare.{key} to have it checked")
    bench.check(_BY_KEY[key].holds(declared), _BY_KEY[key].expected, ascii(declared))


def place_faults(requirements: Mapping[str, Requirement]) -> Iterator[Fault]:
    for key, requirement in requirements.items():
        profile = {"declare": {key: _BY_KEY[key].counterexample}}
        yield Fault(f"malformed-{key}", requirement, lambda device: None, profile)
