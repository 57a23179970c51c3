"""The codec: a message's fields in order, packed from the lowest bit of the first byte."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from conformance.core.fields import Field, Unused
from conformance.core.trace import hex_bytes

ByteOrder = Literal["little", "big"]


@dataclass(frozen=True)
class Tail:
    """What follows the fixed fields: plain bytes, or a list of items with one layout."""

    name: str
    least: int
    most: int
    item: "Layout | None" = None

    @property
    def step(self) -> int:
        return self.item.size if self.item else 1


class Layout:
    def __init__(self, *fields: Field, tail: Tail | None = None) -> None:
        self.tail = tail
        self.starts: dict[Field, int] = {}
        """The first bit of each named field."""
        self.unused_mask = 0
        position = 0
        for field in fields:
            if isinstance(field, Unused):
                self.unused_mask |= field.ones << position
            else:
                self.starts[field] = position
            position += field.bits
        if position % 8:
            raise ValueError(f"the fields {fields} do not fill whole bytes")
        self.size = position // 8
        self.shortest = self.size + (tail.least * tail.step if tail else 0)
        self.longest = self.size + (tail.most * tail.step if tail else 0)
        self.fields = {field.name: field for field in self.starts}
        self._names = {*self.fields, *([tail.name] if tail else [])}

    def fits(self, length: int) -> bool:
        step = self.tail.step if self.tail else 1
        return self.shortest <= length <= self.longest and (length - self.size) % step == 0

    def all_fields(self) -> list[Field]:
        item = self.tail.item if self.tail else None
        return [*self.starts, *(item.starts if item else ())]

    def encode(self, values: Mapping[str, Any], order: ByteOrder = "little") -> bytes:
        """A field that is left out takes its example, or all ones when it has none."""
        if unknown := values.keys() - self._names:
            raise KeyError(f"no such field: {', '.join(sorted(unknown))}")
        packed = self.unused_mask
        for field, start in self.starts.items():
            value = values.get(field.name, field.example)
            raw = field.ones if value is None else _ordered(field, field.to_raw(value), order)
            packed |= raw << start
        return packed.to_bytes(self.size, "little") + self._encode_tail(values, order)

    def _encode_tail(self, values: Mapping[str, Any], order: ByteOrder) -> bytes:
        if (tail := self.tail) is None:
            return b""
        if tail.item is None:
            return bytes(values.get(tail.name, bytes(tail.least)))
        items = values.get(tail.name, [{}] * tail.least)
        return b"".join(tail.item.encode(item, order) for item in items)

    def decode(self, data: bytes, order: ByteOrder = "little") -> dict[str, Any]:
        """Fields that the data is too short for are left out."""
        values = {field.name: value for field, value in self._fixed_values(data, order)}
        if (tail := self.tail) and len(data) >= self.size:
            values[tail.name] = (
                [tail.item.decode(item, order) for item in self._items(data)]
                if tail.item
                else data[self.size :]
            )
        return values

    def values(self, data: bytes, order: ByteOrder = "little") -> Iterator[tuple[Field, Any]]:
        """Every field with its value, those of the tail's items included."""
        yield from self._fixed_values(data, order)
        if self.tail and self.tail.item:
            for item in self._items(data):
                yield from self.tail.item.values(item, order)

    def show(self, values: Mapping[str, Any]) -> dict[str, str]:
        return {name: self._show(name, value) for name, value in values.items()}

    def _show(self, name: str, value: Any) -> str:
        if value is None:
            return "-"
        if name in self.fields:
            return self.fields[name].show(value)
        if self.tail and (item := self.tail.item):
            return "[" + ", ".join(" ".join(item.show(each).values()) for each in value) + "]"
        return hex_bytes(value)

    def _fixed_values(self, data: bytes, order: ByteOrder) -> Iterator[tuple[Field, Any]]:
        packed, available = int.from_bytes(data[: self.size], "little"), len(data) * 8
        for field, start in self.starts.items():
            if start + field.bits > available:
                return
            raw = packed >> start & field.ones
            absent = field.optional and raw == field.ones
            yield field, None if absent else field.from_raw(_ordered(field, raw, order))

    def _items(self, data: bytes) -> list[bytes]:
        step = self.tail.step if self.tail else 1
        return [data[at : at + step] for at in range(self.size, len(data) - step + 1, step)]


def _ordered(field: Field, raw: int, order: ByteOrder) -> int:
    if order == "little" or not field.follows_byte_order or field.bits % 8:
        return raw
    return int.from_bytes(raw.to_bytes(field.size, "little"), "big")
