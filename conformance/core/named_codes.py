"""Numeric codes that read as their names."""

from enum import IntEnum


class NamedCode(IntEnum):
    def __str__(self) -> str:
        return self.name.lower().replace("_", "-")

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)

    @classmethod
    def show(cls, value: int) -> str:
        """A value from a device may be none of the codes."""
        return next((str(each) for each in cls if each == value), f"{value:02X}h")
