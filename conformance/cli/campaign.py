"""Everything that one `run` command does: several devices, several rounds, and the seals."""

import gc
import re
import sys
import time
from collections.abc import Sequence
from contextlib import closing
from itertools import count
from pathlib import Path

from conformance.cli.options import report_error, worst_status
from conformance.cli.progress import TerminalProgress
from conformance.core.errors import BenchError, UserError
from conformance.reporting.comparison import trends_of
from conformance.reporting.folders import dated_folder, read_record
from conformance.reporting.outputs import write_index
from conformance.reporting.record import RunRequest
from conformance.reporting.seal import MANIFEST, load_private_key, seal
from conformance.reporting.terminal import print_summary, print_trends, say
from conformance.runner.distributed import check_distributable, run_side_by_side
from conformance.runner.jobs import Job, job_for, resumed_jobs
from conformance.runner.local_run import Finished, run_job
from conformance.runner.recorder import Recorder

_UNITS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def seconds_in(text: str) -> float:
    if found := re.fullmatch(r"(\d+(?:\.\d+)?)\s*(s|m|min|h|d)?", text.strip().lower()):
        return float(found[1]) * _UNITS[found[2] or "s"]
    raise UserError(f"--duration '{text}' is not a time. Write it as 90s, 30m, 8h or 2d.")


class Campaign:
    def __init__(self, out: Path | None, key: Path | None) -> None:
        self._out = out or dated_folder()
        self._key = load_private_key(key) if key else None
        self._at_once, self._workers, self._split = 1, list[str](), False
        self._statuses: set[int] = set()
        self._folders: list[Path] = []
        self._stopping = False

    def spread(self, at_once: int, workers: list[str], *, split: bool) -> None:
        self._at_once = sys.maxsize if workers or split else at_once
        self._workers, self._split = workers, split

    def run(self, requests: Sequence[RunRequest], repeat: int | None, seconds: float | None) -> int:
        deadline = time.monotonic() + (seconds or 0)
        for rounds in count(1):
            # A slip in the last profile should not surface after hours of testing the first.
            jobs = [job_for(request) for request in requests]
            if self._at_once > 1:
                check_distributable(jobs, self._workers, split=self._split)
            before = len(self._folders)
            self._round(jobs)
            time_is_up = time.monotonic() >= deadline if seconds else repeat is None
            if self._stopping or rounds == repeat or time_is_up or len(self._folders) == before:
                break
            gc.collect()
        if rounds > 1:
            print_trends(trends_of(map(read_record, self._folders))[0])
        elif len(self._folders) > 1:
            say(f"Index: {write_index([(read_record(e), e) for e in self._folders], self._out)}")
        return worst_status(self._statuses)

    def resume(self, location: Path, profile: str | None) -> int:
        for job, recorder in resumed_jobs(location, profile):
            if not self._stopping:
                self._alone(job, recorder)
        return worst_status(self._statuses)

    def _round(self, jobs: Sequence[Job]) -> None:
        for start in range(0, len(jobs), self._at_once):
            batch = jobs[start : start + self._at_once]
            if self._stopping:
                self._statuses.add(3)
            elif len(batch) == 1 and not self._workers:
                self._alone(
                    batch[0], Recorder.afresh(batch[0].request, batch[0].profile, self._out)
                )
            else:
                self._together(batch)

    def _alone(self, job: Job, recorder: Recorder) -> None:
        try:
            with closing(TerminalProgress()) as progress:
                finished = run_job(job, recorder, progress)
        except (UserError, BenchError) as error:
            self._statuses.add(report_error(error))
        else:
            self._conclude(finished)

    def _together(self, jobs: Sequence[Job]) -> None:
        with closing(TerminalProgress()) as progress:
            finished, errors = run_side_by_side(
                jobs, self._out, self._workers, progress, split=self._split
            )
        for each in finished:
            self._conclude(each)
        self._statuses.update(map(report_error, errors))

    def _conclude(self, finished: Finished) -> None:
        record, folder = finished.record, finished.folder
        print_summary(record, folder)
        if record.request and record.request.certify and record.finished:
            seal(folder, self._key)
            say(f"Sealed{' and signed' if self._key else ''}: {folder / MANIFEST}")
        elif not record.finished:
            say(f"Go on with: bmscheck run --resume {folder}")
        self._statuses.add(record.exit_status)
        self._folders.append(folder)
        self._stopping |= finished.interrupted or bool(record.alarms)
