"""A capture's text: its encoding, and its lines in bounded memory."""

import codecs
from collections.abc import Iterator
from itertools import chain

from conformance.captures.capture import Source
from conformance.core.errors import UserError
from conformance.core.text import marked_encoding

LONGEST_LINE = 16_384
OVERLONG = f"(more than {LONGEST_LINE:,} characters)"
"""Stands for a line that is too long to keep."""
_BLOCK = 2**18
_LINES_A_BLOCK = 256

# Frames are ASCII, so a code page matters only for the words of a table. Those words tell the
# code pages apart far better than statistics on a file that is nearly all digits.
_TELLING_CHARACTERS = {"gb18030": "帧时数据接收发序号长", "cp950": "幀時數據接收發序號長"}


class TextFile:
    def __init__(self, source: Source) -> None:
        self._source = source
        self.encoding = source.options.encoding or _encoding_of(source.head)
        self.unfinished_line = 0
        """The number of the last line, once it is read, if no line break ends it."""

    def first_lines(self) -> list[str]:
        text = self._source.head.decode(self.encoding, errors="replace")
        lines = _split(text.replace("\r\n", "\n").replace("\r", "\n"))
        return [line for line in lines if line.strip()]

    def lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(chain.from_iterable(self._blocks()), 1)

    def blocks(self) -> Iterator[tuple[int, list[str]]]:
        """A few lines at a time, with the number of the first."""
        first = 1
        for block in self._blocks():
            for start in range(0, len(block), _LINES_A_BLOCK):
                yield first + start, block[start : start + _LINES_A_BLOCK]
            first += len(block)

    def _blocks(self) -> Iterator[list[str]]:
        rest, count = "", 0
        try:
            with self._source.path.open(encoding=self.encoding, errors="replace") as file:
                while block := file.read(_BLOCK):
                    whole, newline, rest = (rest + block).rpartition("\n")
                    rest = rest[: LONGEST_LINE + 1]
                    if newline:
                        lines = _split(whole)
                        count += len(lines)
                        yield lines
        except (OSError, UnicodeError) as error:
            raise UserError(
                f"{self._source.name}: cannot be read as {self.encoding}: {error}. "
                "Check the file, or name its encoding with --encoding."
            ) from None
        if rest := rest.rstrip("\0\x1a"):
            self.unfinished_line = count + 1
            yield _split(rest)


def _split(text: str) -> list[str]:
    # Files joined end to end have a byte-order mark at each seam.
    lines = text.replace("\ufeff", "").split("\n")
    if max(map(len, lines)) > LONGEST_LINE:
        return [OVERLONG if len(line) > LONGEST_LINE else line for line in lines]
    return lines


def _encoding_of(head: bytes) -> str:
    if marked := marked_encoding(head):
        return marked
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    damaged = text.count("\ufffd")
    if damaged * 10 <= len(text) - len(text.encode("ascii", errors="ignore")):
        return "utf-8"
    hits = {
        encoding: sum(map(head.decode(encoding, errors="replace").count, characters))
        for encoding, characters in _TELLING_CHARACTERS.items()
    }
    return max(hits, key=hits.__getitem__) if any(hits.values()) else "cp1252"
