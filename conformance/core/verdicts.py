"""Verdicts, and how several combine into one."""

from collections.abc import Iterable
from enum import StrEnum


class Verdict(StrEnum):
    """In order of precedence: of several verdicts, the earliest here stands."""

    FAIL = "fail"
    ERROR = "error"
    INCONCLUSIVE = "inconclusive"
    NOT_RUN = "not_run"
    WARNING = "warning"
    PASS = "pass"
    NOT_APPLICABLE = "not_applicable"

    @property
    def accepted(self) -> bool:
        """Exercised, and nothing mandatory was broken."""
        return self in (Verdict.PASS, Verdict.WARNING)


_PRECEDENCE = {verdict: rank for rank, verdict in enumerate(Verdict)}


def rank(verdict: Verdict) -> int:
    return _PRECEDENCE[verdict]


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return min(verdicts, key=rank, default=Verdict.NOT_RUN)
