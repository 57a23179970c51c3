"""A request, checked as far as it can be before any hardware is touched."""

from dataclasses import dataclass, replace
from pathlib import Path

from conformance.core.errors import UserError
from conformance.core.faults import Fault
from conformance.core.profile import Profile
from conformance.reporting.folders import find_runs, read_record
from conformance.reporting.record import RunRequest
from conformance.reporting.seal import is_sealed
from conformance.reporting.waivers import load_waivers
from conformance.runner.certification import check_certifiable
from conformance.runner.provenance import profile_digest
from conformance.runner.recorder import Recorder
from conformance.runner.reference import with_fault
from conformance.runner.rig import seed_for


@dataclass(frozen=True)
class Job:
    request: RunRequest
    profile: Profile
    fault: Fault | None


def job_for(request: RunRequest) -> Job:
    profile, fault = with_fault(request.profile, request.fault)
    if request.certify:
        check_certifiable(request, profile)
    if fault and not profile.built_in:
        raise UserError(
            f"--fault needs a built-in profile, and {profile.source} names a real adapter. "
            "Give the fault to `bmscheck simulate` instead."
        )
    if request.keyword:
        _check_expression(request.keyword)
    load_waivers(request.waivers)
    settled = {"seed": seed_for(profile, request.seed), "fault": fault.name if fault else ""}
    if request.waivers:
        settled["waivers"] = str(Path(request.waivers).resolve())
    return Job(request.model_copy(update=settled), profile, fault)


def _check_expression(keyword: str) -> None:
    from _pytest.mark.expression import Expression

    try:
        Expression.compile(keyword)
    except Exception as error:
        raise UserError(
            f"-k '{keyword}' is not an expression: {error}. Join words with and, or, not."
        ) from None


def resumed_jobs(location: Path, profile: str | None) -> list[tuple[Job, Recorder]]:
    """Every unfinished run at or below a location. `profile` stands in for one that has moved."""
    resumed = []
    for found in find_runs(location):
        folder, earlier = found if found.is_dir() else found.parent, read_record(found)
        if earlier.request is None or earlier.finished or is_sealed(folder):
            continue
        source = profile or earlier.profile_path or earlier.request.profile
        job = job_for(earlier.request.model_copy(update={"profile": source}))
        if profile_digest(job.profile) != earlier.profile_digest:
            raise UserError(
                f"{source} no longer declares what it did when {folder} began; only adapters, "
                f"controls and `allow` may change. Compare it with {folder / 'profile.toml'}, "
                "or start a new run."
            )
        job = replace(job, profile=replace(job.profile, name=earlier.name))
        resumed.append((job, Recorder(job.request, job.profile, folder, earlier)))
    if not resumed:
        raise UserError(f"{location} holds no unfinished run, so there is nothing to resume.")
    return resumed
