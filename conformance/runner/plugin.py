"""The pytest plugin's options. It is loaded by every pytest run, so it imports little."""

from pathlib import Path
from typing import Any

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("bmscheck", "battery communication conformance")
    options: dict[str, dict[str, Any]] = {
        "--profile": {"metavar": "PROFILE", "help": "a profile file, or a built-in name"},
        "--out": {"metavar": "DIR", "help": "where the run's folder goes (default: reports/)"},
        "--clause": {"action": "append", "help": "only the cases of this clause and those below"},
        "--case": {"action": "append", "metavar": "ID", "help": "only the case with this id"},
        "--fault": {"metavar": "NAME", "help": "plant a fault in the built-in device"},
        "--seed": {"type": int, "help": "repeat the random choices of an earlier run"},
        "--waivers": {"metavar": "FILE", "help": "known failures that must not break the run"},
    }
    for flag, settings in options.items():
        group.addoption(flag, dest=f"bmscheck_{flag[2:]}", **settings)


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    from conformance.core.cases import MARKS

    for name, meaning in MARKS.items():
        config.addinivalue_line("markers", f"{name}: {meaning}")
    if order := getattr(config, "workerinput", {}).get("bmscheck"):
        from conformance.runner.worker import WorkerRun

        config.pluginmanager.register(WorkerRun(config, order), "bmscheck-run")
    elif config.option.bmscheck_profile and not config.option.help:
        _install_run(config)


def _install_run(config: pytest.Config) -> None:
    from conformance.core.errors import UserError
    from conformance.reporting.folders import dated_folder
    from conformance.reporting.record import RunRequest
    from conformance.runner.jobs import job_for
    from conformance.runner.live_run import LiveRun
    from conformance.runner.local_run import page_title
    from conformance.runner.progress import Progress
    from conformance.runner.pytest_page import direct_page
    from conformance.runner.recorder import Recorder
    from conformance.runner.selection import SelectingSession

    option = config.option
    request = RunRequest(
        profile=option.bmscheck_profile,
        clauses=option.bmscheck_clause or [],
        cases=option.bmscheck_case or [],
        keyword=option.keyword.strip(),
        fault=option.bmscheck_fault or "",
        seed=option.bmscheck_seed,
        waivers=option.bmscheck_waivers or "",
    )
    try:
        if getattr(option, "dist", "no") != "no":
            raise UserError("One device cannot serve several workers. Use `bmscheck run A B -n 2`.")
        job = job_for(request)
        session = SelectingSession(job.request, job.profile)
        if not option.collectonly:
            out = Path(option.bmscheck_out or dated_folder())
            recorder = Recorder.afresh(job.request, job.profile, out)
            direct_page(config, recorder.folder / "pytest.html", page_title(job))
            session = LiveRun(job, recorder, Progress())
    except UserError as error:
        pytest.exit(str(error), returncode=2)
    config.pluginmanager.register(session, "bmscheck-run")


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    marks = {mark.name for item in items for mark in item.own_markers}
    if marks & {"verifies", "observes"} and not config.pluginmanager.has_plugin("bmscheck-run"):
        pytest.exit(
            "Conformance cases need a device: add --profile with a profile file or a built-in "
            "name. `bmscheck list profiles` shows the names.",
            returncode=2,
        )
