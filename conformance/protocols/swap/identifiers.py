"""The identifiers of clause 2.1, as checks on a field."""

import re

from conformance.core.fields import Check

EXAMPLE_BIN = "91BMSREF0107C1400103"
EXAMPLE_VIN = "MA1REFC2XR1000042"

_BIN_STRUCTURE = re.compile(
    r"(\d\d|[A-Z]{2})[0-9A-Z]{8}"  # country; maker, factory and line
    r"(?!00)\d\d[A-L](0[1-9]|[12]\d|3[01])"  # year, month and day
    r"(?!000)[0-9A-F]{3}(0[1-9A-C]|FF)",  # serial number and chemistry
    re.ASCII,
)

BIN_CHECKS = (
    Check(
        "characters",
        "20 printable ASCII characters",
        lambda text: bool(re.fullmatch(r"[!-~]{20}", text)),
        EXAMPLE_BIN[:19] + "\0",
        clause="2.1.2",
    ),
    Check(
        "structure",
        "made of country, maker, factory, line, date, serial number and chemistry",
        lambda text: bool(_BIN_STRUCTURE.fullmatch(text)),
        EXAMPLE_BIN[:12] + "X" + EXAMPLE_BIN[13:],
        level="should",
        clause="2.1.2",
    ),
)
VIN_CHECKS = (
    Check(
        "characters",
        "17 digits and capitals, without I, O and Q",
        lambda text: bool(re.fullmatch(r"[0-9A-HJ-NPR-Z]{17}", text)),
        "MAO" + EXAMPLE_VIN[3:],
        clause="2.1.1",
    ),
    Check(
        "descriptor",
        "free of U and Z in positions 4 to 9",
        lambda text: not {"U", "Z"} & set(text[3:9]),
        EXAMPLE_VIN[:3] + "Z" + EXAMPLE_VIN[4:],
        level="should",
        clause="2.1.1",
    ),
)
