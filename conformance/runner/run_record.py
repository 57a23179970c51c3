"""Assembles the record of a live run from its cases."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from importlib.metadata import version

from conformance.core.protocol import MAIN_LINK
from conformance.reporting.outcomes import reading_records, requirement_records, run_verdict
from conformance.reporting.record import CaseRecord, RunRecord
from conformance.runner.rig import Rig

SIMULATOR_MAKER = "bmscheck simulator"
"""The maker that `simulate` writes into its profile, so that reports say what was tested."""


def timestamp() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def run_record(
    rig: Rig,
    cases: Sequence[CaseRecord],
    left_out: Sequence[CaseRecord],
    *,
    started: str,
    fault: str,
) -> RunRecord:
    profile = rig.profile
    protocol, document = profile.protocol, profile.document
    requirements = requirement_records(
        protocol.requirements.of(profile.role.name), [*cases, *left_out], "no live case judges it"
    )
    listed = {case.id for case in cases}
    for requirement in requirements:
        requirement.cases = [each for each in requirement.cases if each in listed]
    seen: defaultdict[str, list[str]] = defaultdict(list)
    for case in cases:
        for reading, options in case.readings_seen.items():
            seen[reading] += options
    return RunRecord(
        verdict=run_verdict(requirements),
        simulated=profile.built_in or document.device.maker == SIMULATOR_MAKER,
        frames=rig.traces.count,
        kind="run",
        name=profile.name,
        source=profile.source,
        protocol=protocol.id,
        specification=protocol.specification,
        role=profile.role.name,
        fault=fault,
        started=started,
        seconds=round(rig.loop.time(), 3),
        suite_version=version("bmscheck"),
        seed=rig.seed,
        clock=rig.links[MAIN_LINK].clock,
        device=document.device.model_dump(exclude_defaults=True),
        device_as_read={key: text for case in cases[::-1] for key, text in case.identity.items()},
        tolerances=document.tolerances.model_dump(),
        readings=reading_records(protocol.readings, profile.readings, seen),
        requirements=requirements,
        cases=list(cases),
    )
