"""The `[declare]` tables of the two roles."""

from typing import Literal, get_args

from pydantic import Field

from conformance.protocols.swap.declaration import BinText, SwapDeclaration
from conformance.protocols.swap.identifiers import EXAMPLE_BIN

Channels = Literal[15, 30, 60]
CHANNEL_COUNTS: tuple[int, ...] = get_args(Channels)


class BatteryDeclaration(SwapDeclaration):
    bin: BinText | None = Field(None, description="The BIN on its label, which it must announce")


class ChargerDeclaration(SwapDeclaration):
    test_bin: BinText = Field(EXAMPLE_BIN, description="A BIN that its OMS authorises")
    channels: Channels | None = Field(
        None, description="How many batteries it serves on one bus: 15, 30 or 60"
    )
    test_bins: list[BinText] = Field(
        [], description="Authorised BINs for a full charger. Default: `test_bin`, counted up"
    )
    test_voltage: float = Field(57.6, gt=0, le=500, description="The volts that the tester demands")
    test_current: float = Field(20, gt=0, le=400, description="The amperes that it demands")
    min_voltage: float | None = Field(
        None, gt=0, le=500, description="The lowest it can deliver; needed for 4005h and 4006h"
    )
