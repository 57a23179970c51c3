"""The `[declare]` tables of the two roles."""

from typing import Annotated, Self
from uuid import UUID

from pydantic import AfterValidator, Field, model_validator

from conformance.core.protocol import Declaration
from conformance.protocols.swap.declaration import BinText, SwapDeclaration, VinText
from conformance.protocols.swap_ble.characteristics import SERVICE_UUID

MOST_BATTERIES = 5
"""A vehicle has five addresses to give out (4.5.1)."""


def _valid_uuid(text: str) -> str:
    try:
        return str(UUID(text))
    except ValueError:
        raise ValueError(f'a UUID has 32 hex digits, as "{SERVICE_UUID}"') from None


class BatteryDeclaration(SwapDeclaration):
    bin: BinText | None = Field(None, description="The BIN on its label")
    rated_energy_wh: int | None = Field(
        None, gt=0, le=0xFFFF, description="What it holds when full; needed to tell the byte order"
    )
    pairing: bool = Field(False, description="It demands pairing, without a passkey")


class HandheldDeclaration(Declaration):
    service_uuid: Annotated[str, AfterValidator(_valid_uuid)] = Field(
        SERVICE_UUID, description="The UUID under which it looks for the service"
    )
    batteries: int = Field(
        2, ge=1, le=MOST_BATTERIES, description="How many batteries the test vehicles carry"
    )
    test_vins: list[VinText] = Field(
        ["MA1REFC2XR1000042", "MB8TSTD7LS2900317"],
        min_length=2,
        max_length=2,
        description="Two vehicles that its CMS knows",
    )
    test_bins: list[BinText] = Field(
        [f"91BMSREF0107C14{serial:03X}03" for serial in range(1, 2 * MOST_BATTERIES + 1)],
        description="Batteries that its CMS knows: first those to return, then as many to issue",
    )
    soid: str | None = Field(None, description="The identifier of the outlet that it is set up for")
    patience_s: float = Field(
        20, gt=0, description="The longest it takes from a control to its write to the battery"
    )

    @model_validator(mode="after")
    def _enough_to_swap(self) -> Self:
        if len(set(self.test_bins)) < 2 * self.batteries:
            raise ValueError(f"test_bins needs {2 * self.batteries} BINs, two for each battery")
        if self.test_vins[0] == self.test_vins[1]:
            raise ValueError("test_vins needs two VINs that differ")
        return self
