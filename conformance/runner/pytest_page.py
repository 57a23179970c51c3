"""Makes pytest-html's report show our verdicts beside pytest's three outcomes."""

from html import escape
from pathlib import Path
from typing import Any

import pytest


class PytestPage:
    def __init__(self, title: str) -> None:
        self._title = title

    @pytest.hookimpl(optionalhook=True)
    def pytest_html_report_title(self, report: Any) -> None:
        report.title = self._title

    @pytest.hookimpl(optionalhook=True)
    def pytest_html_results_table_header(self, cells: list[str]) -> None:
        cells[1:1] = ["<th>Verdict</th>", "<th>Case</th>"]

    @pytest.hookimpl(optionalhook=True)
    def pytest_html_results_table_row(self, report: pytest.TestReport, cells: list[str]) -> None:
        cells[1:1] = [f"<td>{escape(each)}</td>" for each in getattr(report, "bmscheck", ("", ""))]


def direct_page(config: pytest.Config, path: Path, title: str) -> None:
    """Call before pytest-html configures itself. A page that the user asked for wins."""
    if getattr(config.option, "htmlpath", "") is None:
        config.option.htmlpath = str(path.resolve())
        config.option.self_contained_html = True
    config.pluginmanager.register(PytestPage(title))
