"""Identifiers, lengths and bytes, in the spellings that tables use."""

import re
from base64 import b64decode
from dataclasses import dataclass
from functools import lru_cache

from conformance.captures.logged_frame import Unreadable

_IDENTIFIER = re.compile(r"(0x|\$)?([0-9a-f]{1,10}) ?([hx])?", re.I)
_IN_BYTES = re.compile(r"[01][0-9a-f]( [0-9a-f]{2}){3}", re.I)
_BYTE = re.compile(r"(?:0x)?([0-9a-f]{1,2})h?|(\d{3})", re.I | re.A)
_DATA_MARK = re.compile(r"^x ?\||[\[\]{}]", re.I)
_BETWEEN_BYTES = re.compile(r"[\s,;:_-]+")
_PACKED = re.compile(r"(?:0x)?([0-9a-f]+)", re.I)
_SMALL_NUMBER = re.compile(r"\[?(?:0x([0-9a-f]{1,2})|(\d{1,2})(?:\.0)?)\]?", re.I | re.A)
BASE64 = 64


@dataclass(frozen=True)
class WrittenIdentifier:
    digits: str
    marked_hex: bool
    marked_extended: bool


@lru_cache(maxsize=8192)
def written_identifier(cell: str) -> WrittenIdentifier | None:
    if _IN_BYTES.fullmatch(cell):
        return WrittenIdentifier(cell.replace(" ", ""), True, False)
    if not (match := _IDENTIFIER.fullmatch(cell)):
        return None
    return WrittenIdentifier(match[2], bool(match[1] or match[3]), match[3] in ("x", "X"))


@lru_cache(maxsize=1024)
def small_number(cell: str) -> int | None:
    if not (match := _SMALL_NUMBER.fullmatch(cell)):
        return None
    return int(match[1], 16) if match[1] else int(match[2])


@lru_cache(maxsize=4096)
def is_byte(cell: str) -> bool:
    match = _BYTE.fullmatch(cell)
    return match is not None and (not match[2] or int(match[2]) < 256)


def byte_words(cell: str) -> list[str]:
    """The bytes of a cell that sets them apart; a single word if it does not."""
    return [word for word in _BETWEEN_BYTES.split(_DATA_MARK.sub("", cell)) if word]


def is_packed(word: str) -> bool:
    return bool(_PACKED.fullmatch(word))


def from_words(words: list[str], base: int) -> bytes:
    try:
        return bytes([_byte(word, base) for word in words])
    except ValueError:
        raise Unreadable("the data is not bytes") from None


def from_packed(word: str, base: int) -> bytes:
    try:
        if base == BASE64:
            return b64decode(word, validate=True)
        return bytes.fromhex(word.lower().removeprefix("0x"))
    except ValueError:
        raise Unreadable("the data is not whole bytes") from None


@lru_cache(maxsize=4096)
def _byte(word: str, base: int) -> int:
    if not is_byte(word):
        raise ValueError(word)
    return int(word.rstrip("hH"), base)
