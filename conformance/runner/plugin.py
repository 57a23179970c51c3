"""The pytest plugin's options. It is loaded by every pytest run, so it imports little."""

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
    }
    for flag, settings in options.items():
        group.addoption(flag, dest=f"bmscheck_{flag[2:]}", **settings)


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    from conformance.core.cases import MARKS

    for name, meaning in MARKS.items():
        config.addinivalue_line("markers", f"{name}: {meaning}")
    if config.option.bmscheck_profile and not config.pluginmanager.has_plugin("bmscheck-run"):
        from conformance.runner.live_run import LiveRun

        config.pluginmanager.register(LiveRun.from_options(config), "bmscheck-run")


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    if config.pluginmanager.has_plugin("bmscheck-run"):
        return
    if any(
        item.get_closest_marker("verifies") or item.get_closest_marker("observes") for item in items
    ):
        raise pytest.UsageError(
            "Conformance cases need a device: add --profile with a profile file or a built-in "
            "name. `bmscheck list profiles` shows the names."
        )
