"""Progress on standard error: a bar at a terminal, and now and then a line in a log."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar
from rich.table import Column
from rich.text import Text

from conformance.core.text import printable
from conformance.core.verdicts import Verdict
from conformance.reporting.record import CaseRecord
from conformance.reporting.terminal import STYLES
from conformance.runner.progress import Progress

_LOG_EVERY = 10.0


class TerminalProgress(Progress):
    def __init__(self) -> None:
        self._console = Console(stderr=True)
        title = Column(no_wrap=True, overflow="ellipsis", ratio=1)
        self._bar = Bar(
            BarColumn(20),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False, table_column=title),
            console=self._console,
            transient=True,
            expand=True,
            refresh_per_second=2,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=not self._console.is_terminal,
        )
        self._task = self._bar.add_task("", total=None)
        self._name = ""
        self._last_line = time.monotonic()

    def planned(self, name: str, total: int) -> None:
        self._name = name
        self._bar.update(self._task, total=total)
        self._bar.start()

    def started(self, case: str, title: str) -> None:
        self._bar.update(self._task, description=title)
        if self._bar.disable and time.monotonic() - self._last_line > _LOG_EVERY:
            task = self._bar.tasks[0]
            self._say(f"{self._name}: {task.completed:.0f}/{task.total:.0f}, now {case}")

    def retrying(self, case: str, why: str) -> None:
        self._say(f"retrying {case}: {why}", STYLES["warning"])

    def announce(self, text: str) -> None:
        self._say(text, "bold")

    def finished(self, record: CaseRecord) -> None:
        self._bar.advance(self._task)
        if record.verdict is Verdict.FAIL:
            self._say(f"fail {record.id}", STYLES["fail"])

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.close()
        try:
            yield
        finally:
            self._bar.start()

    def close(self) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def _say(self, text: str, style: str = "") -> None:
        self._last_line = time.monotonic()
        self._console.print(Text(printable(text), style), soft_wrap=True)
