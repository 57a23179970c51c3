"""Puts a CAN capture beside its report, in a format that other CAN tools open.

Captures of other links may hold passwords, so they stay where they are.
"""

import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from conformance.core.can import Frame
from conformance.core.trace import Record

_CANDUMP = re.compile(rb"\(\d+\.\d+\) \S+ [0-9A-Fa-f]+#")
_OPENED_BY_OTHERS = {".asc", ".blf", ".mf4", ".trc"}


class CaptureCopy:
    def __init__(self, original: Path) -> None:
        self._original = original
        self._is_can = False
        self._converted: TextIO | None = None

    def passing(self, records: Iterator[Record]) -> Iterator[Record]:
        for first in records:
            self._is_can = isinstance(first, Frame)
            if self._is_can and not self._is_standard():
                converted = self._converted = tempfile.TemporaryFile("w+", encoding="ascii")  # noqa: SIM115
                converted.write(first.trace_line(0) + "\n")
                yield first
                for record in records:
                    converted.write(record.trace_line(0) + "\n")
                    yield record
            else:
                yield first
                yield from records

    def _is_standard(self) -> bool:
        if not self._original.is_file():
            return False
        suffix = self._original.suffix.lower()
        with self._original.open("rb") as file:
            return suffix in _OPENED_BY_OTHERS or (
                suffix == ".log" and bool(_CANDUMP.match(file.read(80)))
            )

    def keep_in(self, folder: Path) -> list[str]:
        """The names of the files written. Line numbers in a report are those of the original."""
        names = []
        if self._is_can and self._original.is_file():
            names.append("capture" + re.sub(r"[^\w.]", "", self._original.suffix))
            shutil.copyfile(self._original, folder / names[-1])
        if self._converted:
            names.append(Frame.trace_file)
            with (
                self._converted as source,
                (folder / names[-1]).open("w", encoding="ascii") as copy,
            ):
                source.seek(0)
                shutil.copyfileobj(source, copy)
        return names
