"""Walks an information field. Records carry no length, so one wrong size spoils all after it."""

from collections.abc import Iterable
from dataclasses import dataclass

from conformance.protocols.jk.registers import BY_ID, CELL_SIZE, CELLS, MAKER_ID, Register


@dataclass(frozen=True)
class Entry:
    register: Register
    offset: int
    """Of its value."""
    data: bytes

    @property
    def end(self) -> int:
        return self.offset + len(self.data)


@dataclass(frozen=True)
class Walk:
    entries: list[Entry]
    """Only those that are certain."""
    problem: str = ""
    extended: bool = False
    """The table is complete, and an id from beyond it follows."""

    @property
    def end(self) -> int:
        return self.entries[-1].end if self.entries else 0


def has_bare_cells(information: bytes) -> bool:
    """Cells alone, with no length byte: cell number 1 is never a length."""
    return information[:2] == bytes([CELLS.id, 1]) and len(information) % CELL_SIZE == 1


def walk(information: bytes) -> Walk:
    if has_bare_cells(information):
        return Walk([Entry(CELLS, 1, information[1:])])
    entries: list[Entry] = []
    at = 0
    while at < len(information):
        register = BY_ID.get(information[at])
        if register is None:
            return _stopped(entries, unknown=information[at])
        start, size = at + 1, register.size
        if register is CELLS:
            start, size = at + 2, int.from_bytes(information[at + 1 : at + 2])
        entries.append(Entry(register, start, information[start : start + size]))
        at = start + size
    return _stopped(entries) if at > len(information) else Walk(entries)


def _stopped(entries: list[Entry], unknown: int | None = None) -> Walk:
    """Past a wrong size, a value may happen to look like an id; rising ids rarely do."""
    rising = 1
    while rising < len(entries) and entries[rising].register.id > entries[rising - 1].register.id:
        rising += 1
    if not entries:
        return Walk([], "a first id that is not in the table")
    last = entries[rising - 1].register
    if unknown and unknown > max(BY_ID) and rising == len(entries) > 1 and last.id >= MAKER_ID.id:
        return Walk(entries, f"the unknown id {unknown:02X}h after {last}", extended=True)
    return Walk(entries[: rising - 1], f"records that cannot be followed past {last.label}")


def joined(values: Iterable[tuple[Register, bytes]]) -> bytes:
    return b"".join(
        bytes([register.id, len(data)] if register is CELLS else [register.id]) + data
        for register, data in values
    )
