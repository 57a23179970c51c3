"""Reads one row as a frame, in the notation that a sample of the rows shows."""

from collections.abc import Sequence

from conformance.captures.logged_frame import (
    ERROR_FRAMES,
    FD_LENGTHS,
    LARGEST_EXTENDED,
    LARGEST_STANDARD,
    UNTIMED,
    LoggedFrame,
    Unreadable,
    check_frame,
)
from conformance.captures.options import ReadingOptions
from conformance.captures.table import cells
from conformance.captures.table.columns import Cells, Columns, NoTable, cell, column, mostly
from conformance.captures.table.words import Role, Trait, base_in, is_true, traits_of

_EXTENDED_FLAG = 0x80000000
_LONGEST_EXACT_NUMBER = 15
_FLAGS = {
    Role.EXTENDED: (Trait.STANDARD, Trait.EXTENDED),
    Role.REMOTE: (Trait.NONE, Trait.REMOTE),
    Role.ERROR: (Trait.NONE, Trait.ERROR),
}


class NotTraffic(Exception):
    """A row that was understood, and is no frame on the bus. The text names its kind."""


class RowReader:
    def __init__(self, columns: Columns, sample: Sequence[Cells], options: ReadingOptions) -> None:
        self.columns = columns
        self.guesses: list[str] = []
        self._id_index = columns.at[Role.ID]
        self._length_index = columns.at.get(Role.LENGTH)
        self._channel_index = columns.at.get(Role.CHANNEL)
        self._data = slice(columns.data.start, columns.data.stop)
        self._in_one_cell = len(columns.data) == 1
        self._flags = {columns.at[role]: _FLAGS[role] for role in _FLAGS if role in columns.at}
        self._describing = [*columns.words, *self._flags]
        self._kinds: dict[tuple[str, ...], tuple[bool | None, bool, str]] = {}
        rows = [row for row in sample if cells.written_identifier(cell(row, self._id_index))]
        self._learn_data(rows, options.data_base)
        self._learn_identifiers(rows, options.id_base)

    def frame(self, row: Cells, number: int) -> LoggedFrame:
        extended, remote, not_traffic = self._kind(row)
        if not_traffic:
            raise NotTraffic(not_traffic)
        written = cells.written_identifier(cell(row, self._id_index))
        if not written or not (self._id_base == 16 or written.digits.isdecimal()):
            raise Unreadable("no identifier")
        identifier = int(written.digits, self._id_base)
        if identifier & ~LARGEST_EXTENDED == _EXTENDED_FLAG:
            identifier, extended = identifier & LARGEST_EXTENDED, True
        if extended is None:
            wide = self._width_tells and len(written.digits) == 8
            extended = identifier > LARGEST_STANDARD or written.marked_extended or wide
        data = b"" if remote else self._bytes(row)
        check_frame(identifier, extended, data)
        channel = "" if self._channel_index is None else cell(row, self._channel_index)
        return LoggedFrame(identifier, data, extended, remote, UNTIMED, number, channel)

    def _kind(self, row: Cells) -> tuple[bool | None, bool, str]:
        """Extended (None if the row does not say), remote, and why it is not traffic."""
        words = tuple([cell(row, index) for index in self._describing])
        if kind := self._kinds.get(words):
            return kind
        traits = Trait.NONE
        for index, word in zip(self._describing, words, strict=True):
            if index not in self._flags:
                traits |= traits_of(word)
            elif (flag := is_true(word)) is not None:
                traits |= self._flags[index][flag]
        extended = Trait.EXTENDED in traits if traits & (Trait.EXTENDED | Trait.STANDARD) else None
        unsent = "frames that the tool could not send" if Trait.UNSENT in traits else ""
        kind = extended, Trait.REMOTE in traits, ERROR_FRAMES if Trait.ERROR in traits else unsent
        if len(self._kinds) < 1000:
            self._kinds[words] = kind
        return kind

    def _bytes(self, row: Cells) -> bytes:
        length = None
        if self._length_index is not None:
            length = cells.small_number(cell(row, self._length_index))
            if length is None or row[self._length_index :] == ["0x0"]:
                raise Unreadable("no length")
        elif len(row) < self._fewest_cells or (self._closed and row[-1]):
            raise Unreadable("its end is missing")
        if self._data_base == 16 and length and (data := self._plain_bytes(row, length)):
            return data
        words = self._words(row)
        if self._packed:
            word = "".join(words)
            if self._zeros_dropped and length and _is_bare_number(word):
                word = word.zfill(2 * length)
            data = cells.from_packed(word, self._data_base)
        else:
            if length is not None and not self._in_one_cell and length <= 8:
                if len(words) != 8 and any(map(cells.is_byte, words[length : length + 1])):
                    raise Unreadable(f"{len(words)} bytes for a length of {length}")
                words = words[:length]
            if self._two_digits and words and len(words[-1]) == 1 < len(words):
                raise Unreadable("half a byte is missing")
            data = cells.from_words(words, self._data_base)
        if length is None or length == len(data):
            return data
        if len(data) == 8 and length < len(FD_LENGTHS):
            return data[:length]
        if length < len(FD_LENGTHS) and FD_LENGTHS[length] == len(data):
            return data
        raise Unreadable(f"{len(data)} bytes for a length of {length}")

    def _plain_bytes(self, row: Cells, length: int) -> bytes | None:
        """The common case, quickly: pairs of digits, as many as the length says."""
        try:
            data = bytes.fromhex(" ".join(row[self._data]).removeprefix("x|"))
        except ValueError:
            return None
        return data if len(data) == length else None

    def _words(self, row: Cells) -> list[str]:
        words = list(row[self._data])
        if self._in_one_cell:
            return cells.byte_words(words[0]) if words else []
        while words and words[-1] in ("", "-", "--"):
            words.pop()
        return words

    def _learn_identifiers(self, rows: Sequence[Cells], base: int | None) -> None:
        found = map(cells.written_identifier, column(rows, self._id_index))
        written = [each for each in found if each]
        digits = [each.digits for each in written]
        self._width_tells = any(len(each) < 5 for each in digits)
        base = base or base_in(self.columns.heading(self._id_index))
        plainly_hex = any(each.marked_hex or not each.digits.isdecimal() for each in written)
        if not base and not plainly_hex:
            padded = any(len(each) > 1 and each[0] == "0" for each in digits)
            too_large = any(
                len(each) > 8 or (len(each) < 5 and int(each) >= 800) for each in digits
            )
            base = 10 if (too_large or self._data_base == 10) and not padded else 16
            name = "decimal" if base == 10 else "hexadecimal"
            self.guesses.append(f"Identifiers were read as {name}; --id-base overrides that.")
        self._id_base = base or 16

    def _learn_data(self, rows: Sequence[Cells], base: int | None) -> None:
        rows = [row for row in rows if not self._kind(row)[1]]
        payloads = [words for words in map(self._words, rows) if words]
        if not payloads and self._length_index is None:
            label = self.columns.label(self._data.start)
            raise NoTable(f"column {label} holds no data", looks_like_one=True)
        words = [word for payload in payloads for word in payload]
        single = [payload[0] for payload in payloads if len(payload) == 1]
        self._packed = (
            self._in_one_cell
            and len(single) >= 0.9 * len(payloads)
            and not all(map(cells.is_byte, single))
        )
        self._two_digits = mostly(lambda word: len(word) > 1, words, 0.99)
        self._zeros_dropped = False
        self._data_base = base or 16
        widths = sorted(map(len, rows)) or [0]
        self._fewest_cells = widths[len(widths) // 10] if self._in_one_cell else 0
        closed = sum(not row[-1] for row in rows) >= 0.9 * len(rows)
        self._closed = closed and not self._in_one_cell and widths[0] < widths[-1]
        if self._packed:
            self._learn_packed(rows, single)
        elif not base and words and mostly(str.isdecimal, words, 0.999):
            stated = base_in(self.columns.heading(self._data.start))
            padded = any(len(word) == 2 and word[0] == "0" for word in words)
            self._data_base = stated or (10 if any(len(word) == 3 for word in words) else 16)
            if not stated and not (padded and self._data_base == 16):
                name = "decimal" if self._data_base == 10 else "hexadecimal"
                self.guesses.append(f"Data bytes were read as {name}; --data-base overrides that.")
        if self._data_base == 10:
            self._two_digits = False

    def _learn_packed(self, rows: Sequence[Cells], words: Sequence[str]) -> None:
        if not mostly(cells.is_packed, words, 0.5) and self._length_index is not None:
            self._data_base = cells.BASE64
            if not any(self._fits(row) for row in rows):
                self._data_base = 16
            return
        numbers = [word for word in words if word.isdecimal()]
        if any(len(word) > 1 and word[0] == "0" for word in numbers):
            return
        if self._length_index is None:
            if sum(len(word) % 2 for word in numbers) > 1:
                raise NoTable(
                    "a spreadsheet has dropped the leading zeros of the data, and there is no "
                    "length column to restore them by. Use the file as the logger wrote it",
                    looks_like_one=True,
                )
            return
        short = [
            row
            for row in rows
            if _is_bare_number(cell(row, self._data.start)) and not self._fits(row)
        ]
        self._zeros_dropped = len(short) > 1 or "0" in numbers
        if self._zeros_dropped:
            self.guesses.append("Leading zeros that a spreadsheet dropped from data were restored.")

    def _fits(self, row: Cells) -> bool:
        try:
            return bool(self._bytes(row))
        except Unreadable:
            return False


def _is_bare_number(word: str) -> bool:
    return (
        word.isdecimal() and len(word) <= _LONGEST_EXACT_NUMBER and (word == "0" or word[0] != "0")
    )
