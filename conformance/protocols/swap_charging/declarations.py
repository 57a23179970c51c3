"""The `[declare]` tables of the two roles."""

from pydantic import Field

from conformance.protocols.swap.declaration import BinText, SwapDeclaration
from conformance.protocols.swap.identifiers import EXAMPLE_BIN


class BatteryDeclaration(SwapDeclaration):
    bin: BinText | None = Field(None, description="The BIN on its label, which it must announce")


class ChargerDeclaration(SwapDeclaration):
    test_bin: BinText = Field(EXAMPLE_BIN, description="A BIN that its OMS authorises")
    test_voltage: float = Field(57.6, gt=0, le=500, description="The volts that the tester demands")
    test_current: float = Field(20, gt=0, le=400, description="The amperes that it demands")
    min_voltage: float | None = Field(
        None, gt=0, le=500, description="The lowest it can deliver; needed for 4005h and 4006h"
    )
