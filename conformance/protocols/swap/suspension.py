"""Suspension codes, and the ways in which a session ends."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from conformance.core.fields import Number
from conformance.core.layout import Layout
from conformance.protocols.swap.fields import word

NO_VALUES = {"ffffffff": 0xFFFFFFFF, "ffff": 0xFFFF, "ff": 0xFF}
"""By option of the reading `no-value`."""

BATTERY_CODES = ((0x0001, 0x3FFF), (0x8000, 0xBFFF))
PEER_CODES = ((0x4000, 0x7FFF), (0xC000, 0xFFFF))


class Severity(Enum):
    NORMAL = auto()
    ERROR = auto()
    WARNING = auto()


class Carries(Enum):
    """What a code's threshold and breach value hold."""

    NOTHING = "no threshold and no breach value"
    AUTHENTICITY = "the challenge and the wrong response"
    CURRENT = "the demanded and the delivered current"
    VOLTAGE = "the demanded and the delivered voltage"
    EXCESS = "a limit and a value at or above it"
    SOC = "the state of charge, and no breach value"
    VERSIONS = "both protocol versions"
    ANY_VERSIONS = "the protocol versions at issue, in either order"
    ENERGY = "its threshold and the energy that the batteries reported"
    UNSPECIFIED = "values whose encoding is not specified"


@dataclass(frozen=True)
class Code:
    value: int
    reason: str
    severity: Severity
    carries: Carries

    def __str__(self) -> str:
        return f"{self.value:04X}h"


class Suspending(Exception):
    """Raised inside a role that has decided to suspend. None stands for "no value"."""

    def __init__(self, code: Code, threshold: int | None = None, breach: int | None = None) -> None:
        super().__init__(code.reason)
        self.code = code
        self.threshold = threshold
        self.breach = breach

    def values(self, no_value: int) -> Mapping[str, Any]:
        return {
            "code": self.code.value,
            "threshold": no_value if self.threshold is None else self.threshold,
            "breach": no_value if self.breach is None else self.breach,
        }


class PeerLeft(Exception):
    """The other side has ended the session."""


def suspension_layout(first_spn: int, ranges: tuple[tuple[int, int], ...]) -> Layout:
    return Layout(
        Number("code", 2, spn=first_spn, ranges=ranges, hexadecimal=True),
        word("threshold", first_spn + 1),
        word("breach", first_spn + 2),
    )
