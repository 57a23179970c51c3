"""Hides the settings password, which every full reply carries in clear.

In a frame whose records can be followed, exactly the password goes. In anything else, so does
whatever might be part of one. The checksum moves with the bytes: it stays as right or as wrong
as it was, and tells nothing about them.
"""

import re
from collections.abc import Iterator

from conformance.protocols.jk import frames
from conformance.protocols.jk.frames import HEAD, TAIL, Command, Frame
from conformance.protocols.jk.records import Walk, walk
from conformance.protocols.jk.registers import CELLS, PASSWORD

_STAR = ord("*")
# Room for a byte or two that line noise put in.
_REACH = PASSWORD.size + 2
_TEXT = re.compile(rb"[ -~]{3,}")
_BETWEEN_NEIGHBOURS = re.compile(rb"(?:\xb2|\xb1..)(.{10})\xb3", re.DOTALL)
_ID_BEFORE, _ID_AFTER = PASSWORD.id, PASSWORD.id + 1


class PasswordMask:
    def __init__(self) -> None:
        self._owed = 0
        """The last piece broke off this many bytes before a password might have ended."""

    def __call__(self, piece: bytes) -> bytes:
        frame = frames.parse(piece)
        masked = bytearray(piece)
        records = walk(frame.information if frame else b"")
        doubtful = _doubtful(piece, frame, records)
        for index in self._suspects(piece, doubtful):
            if piece[index]:
                masked[index] = _STAR
        for field in _passwords(piece, frame, records):
            # An empty password is no secret, and filling the field hides any other's length.
            if any(piece[field]):
                masked[field] = bytes([_STAR]) * len(piece[field])
        if frame and doubtful.stop < len(piece):
            shift = frames.checksum(bytes(masked)) - frames.checksum(piece)
            masked[-2:] = ((frames.carried_checksum(piece) + shift) & 0xFFFF).to_bytes(2)
        return bytes(masked)

    def _suspects(self, piece: bytes, doubtful: range) -> set[int]:
        suspects = set(range(self._owed))
        for text in _TEXT.finditer(piece, doubtful.start, doubtful.stop):
            suspects.update(range(*text.span()))
        for index in doubtful:
            if piece[index] == _ID_BEFORE:
                suspects.update(range(index + 1, index + 1 + _REACH))
            elif piece[index] == _ID_AFTER:
                suspects.update(range(index - _REACH, index))
        open_ended = doubtful.stop == len(piece)
        self._owed = max(0, max(suspects, default=0) + 1 - len(piece)) if open_ended else 0
        # The ids stay, so that the damage can still be understood.
        return {each for each in suspects if each in doubtful and piece[each] != _ID_BEFORE}


def _doubtful(piece: bytes, frame: Frame | None, records: Walk) -> range:
    """The bytes whose meaning is not certain."""
    if frame:
        ids = [each.register.id for each in records.entries]
        orderly = not records.problem and PASSWORD.id in ids and ids == sorted(ids)
        if not frame.checksum_error or (orderly and frames.has_header(piece)):
            return range(HEAD.size + records.end, len(piece) - TAIL.size)
    marked = len(frames.START) * piece.startswith(frames.START)
    start = HEAD.size if frames.has_header(piece) else marked
    return range(start, len(piece) - 5 * frames.has_closing(piece))


def _passwords(piece: bytes, frame: Frame | None, records: Walk) -> Iterator[slice]:
    if frame is None:
        return
    if frame.command == Command.PASSWORD:
        with_id = frame.information[:1] == bytes([PASSWORD.id])
        yield slice(HEAD.size + with_id, HEAD.size + len(frame.information))
    for entry in records.entries:
        if entry.register is PASSWORD:
            yield slice(HEAD.size + entry.offset, HEAD.size + entry.end)
        elif entry.register is CELLS:
            # No cell looks like text, but a wrong length byte can take in what follows.
            for text in _TEXT.finditer(piece, HEAD.size + entry.offset, HEAD.size + entry.end):
                yield slice(*text.span())
    if frame.checksum_error or records.problem:
        for found in _BETWEEN_NEIGHBOURS.finditer(piece, HEAD.size, len(piece) - TAIL.size):
            yield slice(*found.span(1))
