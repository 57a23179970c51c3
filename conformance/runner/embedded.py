"""Runs pytest inside this process, unaffected by the user's folder, settings and plugins."""

import io
import os
import shutil
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from unittest.mock import patch

import pytest

from conformance.core.errors import BenchError, UserError
from conformance.reporting.record import RunRecord
from conformance.runner.case_session import CaseSession, cases_folder
from conformance.runner.live_run import LiveRun, Progress, RunRequest

_REPORTING_PLUGINS = (
    "pytest_metadata.plugin",
    "pytest_html.plugin",
    "pytest_html.fixtures",
    "allure_pytest.plugin",
)


class _Installer:
    def __init__(self, session: CaseSession) -> None:
        self._session = session

    @pytest.hookimpl(tryfirst=True)
    def pytest_cmdline_main(self, config: pytest.Config) -> None:
        config.pluginmanager.register(self._session, "bmscheck-run")
        if isinstance(self._session, LiveRun):
            self._session.prepare(config)


def run_pytest(
    session: CaseSession, arguments: Sequence[str] = (), plugins: Sequence[str] = ()
) -> str:
    """Returns what pytest printed."""
    folder = cases_folder(session.profile.protocol)
    command = [str(folder), "-c", os.devnull, f"--rootdir={folder}", f"--confcutdir={folder}"]
    command += ["--import-mode=importlib", "--capture=no", "--tb=short", "--color=no", "-ra"]
    for plugin in ("no:cacheprovider", "no:faulthandler", "conformance.runner.plugin", *plugins):
        command += ["-p", plugin]
    isolated = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": "", "PYTEST_PLUGINS": ""}
    output = io.StringIO()
    with patch.dict(os.environ, isolated), redirect_stdout(output):
        pytest.main([*command, *arguments], plugins=[_Installer(session)])
    return output.getvalue()


def run_profile(
    request: RunRequest, keyword: str | None = None, progress: Progress | None = None
) -> tuple[RunRecord, Path]:
    if keyword:
        _check_expression(keyword)
    run = LiveRun(request, progress)
    log = run_pytest(run, [f"-k={keyword}"] if keyword else [], _REPORTING_PLUGINS)
    if run.refusal:
        shutil.rmtree(run.folder)
        raise run.refusal
    (run.folder / "pytest.log").write_text(log, encoding="utf-8")
    if run.record is None:
        raise BenchError(f"pytest stopped before the first case:\n{log[-2000:]}")
    return run.record, run.folder


def _check_expression(keyword: str) -> None:
    from _pytest.mark.expression import Expression

    try:
        Expression.compile(keyword)
    except Exception as error:
        raise UserError(
            f"-k '{keyword}' is not an expression: {error}. Join words with and, or, not."
        ) from None
