"""Requirements: one sentence of a specification each, with a stable id."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from conformance.core.verdicts import Verdict

Level = Literal["shall", "should"]


@dataclass(frozen=True, eq=False)
class Requirement:
    id: str
    protocol: str
    role: str
    clause: str
    level: Level
    text: str
    weak: str = ""
    """Why a breach only warns although the level is `shall`."""
    untestable: str = ""
    """Why no case or rule can judge it."""

    @property
    def when_broken(self) -> Verdict:
        return Verdict.FAIL if self.level == "shall" and not self.weak else Verdict.WARNING

    @property
    def key(self) -> str:
        """The id without protocol and role."""
        return self.id.removeprefix(f"{self.protocol}.{self.role}.")

    def is_under(self, clause: str) -> bool:
        mine, wanted = self.clause.lower(), clause.lower().rstrip(".")
        return mine == wanted or mine.startswith(wanted + ".")

    def __str__(self) -> str:
        return self.key


class Catalogue:
    """Every requirement of one protocol. An id is `<protocol>.<role>.<key>`."""

    def __init__(self, protocol: str) -> None:
        self.protocol = protocol
        self._by_id: dict[str, Requirement] = {}

    def add(
        self,
        level: Level,
        role: str,
        key: str,
        clause: str,
        text: str,
        *,
        weak: str = "",
        untestable: str = "",
    ) -> Requirement:
        identifier = f"{self.protocol}.{role}.{key}"
        if identifier in self._by_id:
            raise ValueError(f"requirement {identifier} is declared twice")
        requirement = Requirement(
            identifier, self.protocol, role, clause, level, text, weak, untestable
        )
        self._by_id[identifier] = requirement
        return requirement

    def shall(self, role: str, key: str, clause: str, text: str, *, weak: str = "") -> Requirement:
        return self.add("shall", role, key, clause, text, weak=weak)

    def should(self, role: str, key: str, clause: str, text: str) -> Requirement:
        return self.add("should", role, key, clause, text)

    def untestable(self, role: str, key: str, clause: str, text: str, why: str) -> Requirement:
        return self.add("shall", role, key, clause, text, untestable=why)

    def of(self, role: str) -> list[Requirement]:
        return [requirement for requirement in self if requirement.role == role]

    def __iter__(self) -> Iterator[Requirement]:
        return iter(
            sorted(self._by_id.values(), key=lambda each: (each.role, clause_order(each.clause)))
        )


def clause_order(clause: str) -> list[tuple[bool, int, str]]:
    """Sorts 3.10 after 3.9, and annexes last."""
    return [
        (False, int(part), "") if part.isdigit() else (True, 0, part) for part in clause.split(".")
    ]
