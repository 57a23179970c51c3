"""Field types: how raw bits map to values, and which values are legal."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from conformance.core.requirements import Level
from conformance.core.trace import hex_bytes


@dataclass(frozen=True, eq=False)
class Check:
    """One demand on a field's value. Each becomes a requirement, a case and a planted fault."""

    name: str
    expected: str
    """Completes the sentence "The field is ..."."""
    holds: Callable[[Any], bool]
    counterexample: Any
    level: Level = "shall"
    weak: str = ""
    clause: str = ""


class Field:
    """Plain bytes, and the base of the other types. Raw values are read low byte first."""

    follows_byte_order = False

    def __init__(
        self,
        name: str,
        size: int = 0,
        *,
        bits: int = 0,
        spn: int | None = None,
        optional: bool = False,
        checks: Sequence[Check] = (),
        example: Any = None,
    ) -> None:
        self.name = name
        self.bits = bits or size * 8
        self.size = (self.bits + 7) // 8
        self.ones = (1 << self.bits) - 1
        self.spn = spn
        self.optional = optional
        """An optional field that is all ones has the value None."""
        self.checks = tuple(checks)
        self.example = example
        """A legal value, sent when a role gives none."""

    def from_raw(self, raw: int) -> Any:
        return raw.to_bytes(self.size, "little")

    def to_raw(self, value: Any) -> int:
        if len(value) != self.size:
            raise ValueError(f"{self.name} takes {self.size} bytes, not {len(value)}")
        return int.from_bytes(value, "little")

    def show(self, value: Any) -> str:
        return hex_bytes(value) if isinstance(value, bytes) else str(value)

    def __repr__(self) -> str:
        return self.name


class Unused(Field):
    """Bits that the specification leaves undefined. They are sent as ones."""

    def __init__(self, bits: int) -> None:
        super().__init__("", bits=bits)


class Text(Field):
    """One character a byte, so that any byte survives decoding."""

    def from_raw(self, raw: int) -> str:
        return raw.to_bytes(self.size, "little").decode("latin-1")

    def to_raw(self, value: str) -> int:
        return super().to_raw(value.encode("latin-1"))

    def show(self, value: Any) -> str:
        return ascii(value)


class Number(Field):
    """`raw * scale + offset`. `ranges` or `values` say what is legal, in physical units."""

    follows_byte_order = True

    def __init__(
        self,
        name: str,
        size: int = 0,
        *,
        scale: float = 1,
        offset: float = 0,
        unit: str = "",
        signed: bool = False,
        ranges: Sequence[tuple[float, float]] = (),
        values: Mapping[int, str] | None = None,
        hexadecimal: bool = False,
        weak: str = "",
        **common: Any,
    ) -> None:
        super().__init__(name, size, **common)
        self.scale = scale
        self.offset = offset
        self.unit = unit
        self.signed = signed
        self.values = values or {}
        self.ranges = tuple(ranges) or tuple((value, value) for value in self.values)
        self.hexadecimal = hexadecimal or (bool(values) and self.bits >= 8)
        self._decimals = max(0, -int(Decimal(str(scale)).as_tuple().exponent))
        if self.example is None and not self.optional:
            self.example = self.ranges[0][0] if self.ranges else self.from_raw(0)
        if self.ranges and (illegal := self._illegal_value()) is not None:
            legal = Check("range", self._legal_text(), self.is_legal, illegal, weak=weak)
            self.checks = (legal, *self.checks)

    def from_raw(self, raw: int) -> Any:
        if self.signed and raw > self.ones >> 1:
            raw -= self.ones + 1
        value = raw * self.scale + self.offset
        return round(value, self._decimals) if self._decimals else value

    def to_raw(self, value: float) -> int:
        raw = round((value - self.offset) / self.scale)
        lowest = -(self.ones + 1) // 2 if self.signed else 0
        if not lowest <= raw <= lowest + self.ones:
            raise ValueError(f"{value} does not fit the {self.bits} bits of {self.name}")
        return raw & self.ones

    def is_legal(self, value: float) -> bool:
        return not self.ranges or any(low <= value <= high for low, high in self.ranges)

    def show(self, value: Any) -> str:
        text = f"{value:0{self.size * 2}X}h" if self.hexadecimal else f"{value} {self.unit}".strip()
        return f"{text} ({self.values[value]})" if value in self.values else text

    def _legal_text(self) -> str:
        parts = [
            self.show(low) if low == high else f"{self.show(low)} to {self.show(high)}"
            for low, high in self.ranges
        ]
        return " or ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))

    def _illegal_value(self) -> Any:
        """The value just beyond a legal one, or None when every raw value is legal."""
        beyond = [self.to_raw(high) + 1 for _, high in self.ranges]
        beyond += [self.to_raw(low) - 1 for low, _ in self.ranges]
        for raw in beyond:
            absent = self.optional and raw & self.ones == self.ones
            if not absent and not self.is_legal(value := self.from_raw(raw & self.ones)):
                return value
        return None
