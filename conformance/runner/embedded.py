"""Runs pytest inside this process, unaffected by the user's folder, settings and plugins."""

import io
import os
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from unittest.mock import patch

import pytest

from conformance.runner.case_session import CaseSession, cases_folder

PAGE_PLUGINS = ("metadata", "html", "html_fixtures")


class _Installer:
    def __init__(self, plugin: object, prepare: Callable[[pytest.Config], None]) -> None:
        self._plugin = plugin
        self._prepare = prepare

    @pytest.hookimpl(tryfirst=True)
    def pytest_cmdline_main(self, config: pytest.Config) -> None:
        config.pluginmanager.register(self._plugin, "bmscheck-run")
        self._prepare(config)


def call_pytest(
    plugin: object,
    arguments: Sequence[str],
    plugins: Sequence[str] = (),
    prepare: Callable[[pytest.Config], None] = lambda config: None,
) -> str:
    """Returns what pytest printed. `prepare` runs before any plugin configures itself."""
    command = [
        f"--config-file={os.devnull}",
        "--disable-plugin-autoload",
        "--import-mode=importlib",
    ]
    command += ["--capture=no", "--tb=short", "--color=no", "-ra"]
    for name in ("no:cacheprovider", "no:faulthandler", "bmscheck", *plugins):
        command += ["-p", name]
    output = io.StringIO()
    with patch.dict(os.environ, PYTEST_ADDOPTS="", PYTEST_PLUGINS=""), redirect_stdout(output):
        pytest.main([*command, *arguments], plugins=[_Installer(plugin, prepare)])
    return output.getvalue()


def run_pytest(
    session: CaseSession,
    keyword: str = "",
    plugins: Sequence[str] = (),
    prepare: Callable[[pytest.Config], None] = lambda config: None,
) -> str:
    folder = cases_folder(session.profile.protocol)
    arguments = [str(folder), f"--rootdir={folder}", f"--confcutdir={folder}", "-k", f" {keyword}"]
    return call_pytest(session, arguments, plugins, prepare)
