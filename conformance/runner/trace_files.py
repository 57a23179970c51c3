"""Appends every record of a run to the trace file of its kind."""

from collections import Counter
from pathlib import Path
from typing import TextIO

from conformance.core.trace import Record


class TraceFiles:
    def __init__(self, folder: Path | None, epoch: float) -> None:
        self._folder = folder
        self._epoch = epoch
        self._files: dict[str, TextIO] = {}
        self._lines: Counter[str] = Counter()

    @property
    def count(self) -> int:
        return self._lines.total()

    def append(self, record: Record) -> None:
        name = record.trace_file
        self._lines[name] += 1
        if self._folder:
            if name not in self._files:
                self._files[name] = (self._folder / name).open("a", encoding="utf-8")
            self._files[name].write(record.trace_line(self._epoch) + "\n")
            record.line = self._lines[name]

    def flush(self) -> None:
        for file in self._files.values():
            file.flush()

    def close(self) -> None:
        for file in self._files.values():
            file.close()
