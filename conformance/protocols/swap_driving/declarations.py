"""The `[declare]` tables of the two roles."""

from typing import Literal

from pydantic import Field

from conformance.protocols.swap.declaration import BinText, SwapDeclaration, VinText
from conformance.protocols.swap.identifiers import EXAMPLE_VIN


class BatteryDeclaration(SwapDeclaration):
    bin: BinText | None = Field(None, description="The BIN on its label, which it must announce")
    vin: VinText = Field(EXAMPLE_VIN, description="The VIN that it was given; the tester's own")
    voltage: float = Field(51.2, gt=0, le=655, description="Its voltage, which the tester reports")
    load_current: float = Field(
        0, ge=0, le=300, description="The amperes that the bench draws, which the tester reports"
    )
    await_ambient_log: Literal["never", "on-virtual-time", "always"] = Field(
        "never", description="Whether to run the two BT10 cases, which wait 33 minutes each"
    )


class VehicleDeclaration(SwapDeclaration):
    vin: VinText | None = Field(None, description="The VIN on its plate, which it must announce")
    batteries: int = Field(1, ge=1, le=5, description="How many it expects; the tester plays them")
    test_energy: int = Field(
        1500, ge=1, le=13_000, description="The available energy of each battery that is played"
    )
    min_energy: int | None = Field(
        None, ge=2, le=65_535, description="The least energy that it drives on; needed for 4004h"
    )
    open_commands: bool = Field(False, description="It sends the optional VOC and VDL")
