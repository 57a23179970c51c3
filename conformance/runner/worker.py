"""A bench's side of a distributed run: it runs the cases, and sends all the evidence back."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

import pytest

from conformance.core.errors import BenchError, UserError
from conformance.core.profile_loader import profile_from
from conformance.reporting.record import CaseRecord, RunRequest
from conformance.runner.case_session import cases_folder
from conformance.runner.jobs import Job, job_for
from conformance.runner.live_run import LiveRun
from conformance.runner.progress import Progress
from conformance.runner.recorder import Agenda, BenchState


class _Uplink(Progress):
    """Both the sink and the progress of a worker's run."""

    def __init__(self, channel: Any) -> None:
        self.channel = channel
        self.folder = Path(tempfile.mkdtemp(prefix="bmscheck-worker-"))
        self.done: dict[str, CaseRecord] = {}
        self.failure: BenchError | None = None
        self._sent: dict[Path, int] = {}

    def begin(self, agenda: Agenda, state: BenchState) -> None:
        self._send("begin", agenda.model_dump_json(), state.model_dump_json())

    def add(self, case: CaseRecord, state: BenchState) -> None:
        self._send_files()
        self._send("case", case.model_dump_json(), state.model_dump_json())

    def finish(self, *states: BenchState) -> None:
        self._send_files()
        self._send("finish", states[0].model_dump_json())
        if self.failure is None:
            self.discard()

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def retrying(self, case: str, why: str) -> None:
        self._send("retry", case, why)

    def _send_files(self) -> None:
        for path in self.folder.iterdir():
            with path.open("rb") as file:
                file.seek(self._sent.get(path, 0))
                while chunk := file.read(1 << 20):
                    self._send("file", path.name, chunk)
                self._sent[path] = file.tell()

    def _send(self, *message: object) -> None:
        try:
            self.channel.send(message)
        except OSError:
            self.failure = BenchError("the connection to the controlling host was lost")


class WorkerRun(LiveRun):
    def __init__(self, config: pytest.Config, order: dict[str, Any]) -> None:
        self._uplink = _Uplink(order["channel"])
        try:
            job = _job_of(order)
        except UserError as error:
            self._uplink.discard()
            order["channel"].send(("refusal", str(error)))
            raise
        super().__init__(job, self._uplink, self._uplink, order["bench"])
        folder = cases_folder(job.profile.protocol)
        config.args[:] = [str(folder)]
        order["channel"].setcallback(lambda message: self.interrupt(), endmarker=None)

    def refuse(self, error: Exception) -> None:
        self._uplink.channel.send(("refusal", str(error)))
        super().refuse(error)


def _job_of(order: dict[str, Any]) -> Job:
    """On another host, the profile's relative paths start at the worker's own folder."""
    request = RunRequest.model_validate_json(order["request"])
    if order["tables"] is None:
        return job_for(request)
    folder = Path(order["folder"]) if Path(order["folder"]).is_dir() else Path.cwd()
    profile = profile_from(
        order["tables"], name=order["name"], source=request.profile, folder=folder
    )
    return Job(request, profile, None)
