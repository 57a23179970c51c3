"""Runs several benches side by side on pytest-xdist, one worker each."""

import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pytest

from conformance.core.errors import BenchError, UserError
from conformance.reporting.folders import safe_name
from conformance.reporting.record import CaseRecord
from conformance.runner.bench_lock import resources_of
from conformance.runner.embedded import PAGE_PLUGINS, call_pytest
from conformance.runner.jobs import Job
from conformance.runner.local_run import Finished
from conformance.runner.progress import Progress
from conformance.runner.provenance import masked_tables
from conformance.runner.pytest_page import direct_page
from conformance.runner.recorder import Agenda, BenchState, Recorder
from conformance.runner.signals import orderly_stop

_DECIDING = ("protocol", "role", "declare", "readings", "tolerances", "allow")


@dataclass
class _Seat:
    job: Job
    recorder: Recorder
    bench: str
    """Its name among benches that share a catalogue; otherwise empty."""
    channel: Any = None
    begun: bool = False
    ended: bool = False
    refusal: str = ""


class _Controller:
    def __init__(self, seats: Sequence[_Seat], progress: Progress) -> None:
        self.interrupted = False
        self._seats = seats
        self._progress = progress
        self._totals: dict[Recorder, int] = {}
        # Each worker's messages arrive in a thread of its own.
        self._lock = threading.Lock()

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        seat = next(each for each in self._seats if each.channel is None)
        profile = seat.job.profile
        seat.channel = node.gateway.newchannel()
        seat.channel.setcallback(partial(self._on_message, seat))
        tables = profile.document.model_dump(mode="json", exclude_defaults=True)
        node.workerinput["bmscheck"] = {
            "channel": seat.channel,
            "request": seat.job.request.model_copy(update={"waivers": ""}).model_dump_json(),
            "tables": tables if Path(profile.source).is_file() and not seat.job.fault else None,
            "folder": str(profile.folder),
            "name": profile.name,
            "bench": seat.bench,
        }

    def interrupt(self) -> None:
        self.interrupted = True
        for seat in self._seats:
            if seat.channel and not seat.channel.isclosed():
                threading.Thread(target=seat.channel.send, args=["stop"], daemon=True).start()

    def _on_message(self, seat: _Seat, message: tuple[Any, ...]) -> None:
        with self._lock:
            try:
                getattr(self, f"_on_{message[0]}")(seat, *message[1:])
            except (OSError, UserError) as error:
                seat.recorder.failure = BenchError(str(error))
            if seat.recorder.failure and not self.interrupted:
                self.interrupt()

    def _on_begin(self, seat: _Seat, agenda_json: str, state: str) -> None:
        agenda, seat.begun = Agenda.model_validate_json(agenda_json), True
        seat.recorder.begin(agenda, _state(seat, state))
        self._totals[seat.recorder] = len(agenda.selected)
        self._progress.planned(f"{len(self._seats)} benches", sum(self._totals.values()))

    def _on_case(self, seat: _Seat, case_json: str, state: str) -> None:
        case = CaseRecord.model_validate_json(case_json)
        seat.recorder.add(case, _state(seat, state))
        self._progress.started(f"{seat.job.profile.name} {case.id}", case.title)
        self._progress.finished(case)

    def _on_file(self, seat: _Seat, name: str, chunk: bytes) -> None:
        with (seat.recorder.folder / _file_name(seat, name)).open("ab") as file:
            file.write(chunk)

    def _on_retry(self, seat: _Seat, case: str, why: str) -> None:
        self._progress.retrying(f"{seat.job.profile.name} {case}", why)

    def _on_finish(self, seat: _Seat, state: str) -> None:
        seat.recorder.update(_state(seat, state))
        seat.ended = True

    def _on_refusal(self, seat: _Seat, text: str) -> None:
        seat.refusal = text


def _file_name(seat: _Seat, name: str) -> str:
    return safe_name(f"{seat.bench}.{name}")


def _state(seat: _Seat, text: str) -> BenchState:
    state = BenchState.model_validate_json(text)
    state.traces = [_file_name(seat, name) for name in state.traces]
    return state


def check_distributable(jobs: Sequence[Job], workers: Sequence[str], *, split: bool) -> None:
    if workers and len(workers) != len(jobs):
        raise UserError("Give one --tx for each profile, in the same order.")
    for worker in workers:
        if not re.match(r"(popen|socket=\S+:\d+|ssh=\S+)", worker):
            raise UserError(f"--tx '{worker}' is none of popen, socket=HOST:PORT and ssh=HOST.")
    places = [
        (at, each)
        for job, at in zip(jobs, workers or ["popen"] * len(jobs), strict=True)
        for each in resources_of(job.profile)
    ]
    if len(set(places)) < len(places):
        raise UserError("Two of the profiles name the same adapter. Run them one after the other.")
    for job in jobs:
        if any(binding.prompt for binding in job.profile.document.controls.values()):
            raise UserError(f"{job.profile.source} prompts an operator, so it must run on its own.")
        if split and (key := _first_difference(jobs[0], job)):
            raise UserError(
                f"--split needs identical benches, but {job.profile.source} and "
                f"{jobs[0].profile.source} differ in `{key}`."
            )


def _first_difference(first: Job, second: Job) -> str | None:
    one, other = masked_tables(first.profile), masked_tables(second.profile)
    different = [key for key in _DECIDING if one.get(key) != other.get(key)]
    different += [
        key for key in ("controls", "adapters") if {*one.get(key, ())} != {*other.get(key, ())}
    ]
    return next(iter(different), None)


def run_side_by_side(
    jobs: Sequence[Job], out: Path, workers: Sequence[str], progress: Progress, *, split: bool
) -> tuple[list[Finished], list[Exception]]:
    """With `split`, the benches share one catalogue and one report, named after the first."""
    if split:
        shared = Recorder.afresh(jobs[0].request, jobs[0].profile, out)
        seed = {"seed": jobs[0].request.seed}
        seats = [
            _Seat(
                Job(job.request.model_copy(update=seed), job.profile, job.fault),
                shared,
                f"bench-{n}",
            )
            for n, job in enumerate(jobs, 1)
        ]
    else:
        seats = [_Seat(job, Recorder.afresh(job.request, job.profile, out), "") for job in jobs]
    controller, page = _Controller(seats, progress), seats[0].recorder.folder / "pytest.html"
    arguments = [
        "--dist",
        "load" if split else "each",
        "--max-worker-restart=0",
        "--maxschedchunk=1",
    ]
    arguments += [f"--tx={each}" for each in workers or ["popen"] * len(jobs)]
    arguments += ["-k", f" {jobs[0].request.keyword}"]
    with orderly_stop(controller.interrupt):
        log = call_pytest(
            controller,
            arguments,
            ("xdist", *PAGE_PLUGINS),
            lambda config: direct_page(config, page, "Benches"),
        )
    return _gathered(seats, page, log, controller.interrupted)


def _gathered(
    seats: Sequence[_Seat], page: Path, log: str, interrupted: bool
) -> tuple[list[Finished], list[Exception]]:
    """pytest-html's page covers all benches, so each folder gets a copy."""
    content = page.read_bytes() if page.exists() else b""
    page.unlink(missing_ok=True)
    finished: list[Finished] = []
    errors: list[Exception] = [UserError(each.refusal) for each in seats if each.refusal]
    for recorder in dict.fromkeys(each.recorder for each in seats):
        if not any(each.begun for each in seats if each.recorder is recorder):
            recorder.discard()
            continue
        finished.append(Finished(recorder.finish(), recorder.folder, interrupted))
        (recorder.folder / "pytest.html").write_bytes(content)
        (recorder.folder / "pytest.log").write_text(
            log, encoding="utf-8", errors="backslashreplace"
        )
    if not errors and (lost := [each.job.profile.source for each in seats if not each.ended]):
        last = log.strip().splitlines()[-2:]
        cause = " ".join(each.removeprefix("INTERNALERROR> ") for each in last)
        errors.append(
            BenchError(
                f"No result from the worker for {', '.join(lost)}: {cause}. Check that it is "
                "running, and has this version of bmscheck."
            )
        )
    return finished, errors
