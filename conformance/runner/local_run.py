"""Runs one job in this process."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from conformance.core.errors import BenchError
from conformance.reporting.record import RunRecord, RunRequest
from conformance.runner.embedded import PAGE_PLUGINS, run_pytest
from conformance.runner.jobs import Job, job_for
from conformance.runner.live_run import LiveRun
from conformance.runner.progress import Progress
from conformance.runner.pytest_page import direct_page
from conformance.runner.recorder import Recorder


@dataclass(frozen=True)
class Finished:
    record: RunRecord
    folder: Path
    interrupted: bool = False


def page_title(job: Job) -> str:
    return job.profile.name + (" (simulated device)" if job.profile.built_in else "")


def run_job(job: Job, recorder: Recorder, progress: Progress) -> Finished:
    run, folder = LiveRun(job, recorder, progress), recorder.folder
    try:
        log = run_pytest(
            run,
            job.request.keyword,
            PAGE_PLUGINS,
            lambda config: direct_page(config, folder / "pytest.html", page_title(job)),
        )
    except OSError as error:
        # On a full disk pytest-html fails too, after our own results were saved.
        log = str(error)
    if run.refusal:
        if not (folder / "results.json").exists():
            (folder / "pytest.html").unlink(missing_ok=True)
            recorder.discard()
        raise run.refusal
    if run.record is None:
        raise BenchError(f"pytest stopped before the first case:\n{log[-2000:]}")
    with suppress(OSError):
        (folder / "pytest.log").write_text(log, encoding="utf-8", errors="backslashreplace")
    return Finished(run.record, folder, run.interrupted)


def run_request(out: Path, request: RunRequest) -> Finished:
    job = job_for(request)
    return run_job(job, Recorder.afresh(job.request, job.profile, out), Progress())
