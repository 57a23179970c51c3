"""Hears how a run goes. This one says nothing; the command line has one that does."""

from collections.abc import Iterator
from contextlib import contextmanager

from conformance.reporting.record import CaseRecord


class Progress:
    def planned(self, name: str, total: int) -> None: ...

    def started(self, case: str, title: str) -> None: ...

    def retrying(self, case: str, why: str) -> None: ...

    def finished(self, record: CaseRecord) -> None: ...

    def announce(self, text: str) -> None: ...

    @contextmanager
    def paused(self) -> Iterator[None]:
        yield
