"""Appends every record of a run to the trace file of its kind."""

from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from conformance.core.errors import BenchError
from conformance.core.trace import Record


class TraceFiles:
    def __init__(self, folder: Path | None, epoch: float) -> None:
        self.count = 0
        self.failure: BenchError | None = None
        self._folder = folder
        self._epoch = epoch
        self._files: dict[str, TextIO] = {}
        self._lines: Counter[str] = Counter()

    @property
    def names(self) -> list[str]:
        return list(self._files)

    def append(self, record: Record) -> None:
        self.count += 1
        if self._folder is None or self.failure:
            return
        name = record.trace_file
        try:
            file = self._files.get(name) or self._open(self._folder / name)
            file.write(record.trace_line(self._epoch) + "\n")
        except OSError as error:
            self._give_up(error)
        self._lines[name] += 1
        record.line = self._lines[name]

    def _open(self, path: Path) -> TextIO:
        """A resumed run goes on in the same file, whose last line a kill may have cut."""
        last = b"\n"
        if path.is_file():
            with path.open("rb") as earlier:
                for last in earlier:  # noqa: B007
                    self._lines[path.name] += 1
        file = self._files[path.name] = path.open("a", encoding="utf-8", errors="backslashreplace")
        if not last.endswith(b"\n"):
            file.write("\n")
        return file

    def flush(self) -> None:
        try:
            for file in self._files.values():
                file.flush()
        except OSError as error:
            self._give_up(error)

    def close(self) -> None:
        self.flush()
        for file in self._files.values():
            with suppress(OSError):
                file.close()

    def _give_up(self, error: OSError) -> None:
        self.failure = BenchError(f"cannot write the trace: {error.strerror}")
