"""The `[declare]` table of a battery module."""

from pathlib import Path
from typing import Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from conformance.core.protocol import Declaration


class BatteryDeclaration(Declaration):
    node_id: int | None = Field(
        None, ge=1, le=127, strict=True, description="Searched for when left out"
    )
    eds: Path | None = Field(None, description="Its EDS or DCF, to judge and compare with it")
    eds_in_device: bool = Field(False, description="Read the EDS from object 1021h instead")
    starts_itself: bool = Field(False, description="It becomes operational without an NMT start")
    factory_state: bool = Field(
        False, description="Nothing was ever stored in it, so a reset must give the defaults"
    )
    pilot_loss_is_severe: bool = Field(False, description="A lost pilot signal is a severe error")

    battery_type: int | None = Field(None, ge=0, le=255, description="Its code of annex A")
    capacity_ah: int | None = Field(None, gt=0, description="Its nominal capacity")
    max_charge_current_a: int | None = Field(None, gt=0, description="Its current limit")
    cells: int | None = Field(None, gt=0, description="Its number of cells")
    serial_number: str | None = Field(
        None, pattern=r"^[ -~]{1,10}$", description="The serial number on its label"
    )
    voltage_v: float | None = Field(None, gt=0, description="What a meter reads at its terminals")
    temperature_c: float | None = Field(None, description="What a thermometer reads at its sensor")

    voltage_tolerance_percent: float = Field(1, gt=0, description="Against `voltage_v`")
    temperature_tolerance_c: float = Field(3, gt=0, description="Against a known temperature")
    sdo_timeout_s: float = Field(1, gt=0, le=30, description="How long an SDO reply may take")
    reaction_s: float = Field(
        0.1, gt=0, le=5, description="How long an RPDO or NMT command may take to act"
    )
    boot_s: float = Field(5, gt=0, le=300, description="How long a boot-up may take")
    detection_s: float = Field(
        5, gt=0, le=600, description="How long it may take to notice what a control did"
    )

    minimal: bool = Field(False, description="Reference device only: leave out every option")

    @field_validator("eds")
    @classmethod
    def _beside_the_profile(cls, path: Path | None, info: ValidationInfo) -> Path | None:
        if path is None:
            return None
        found = Path((info.context or {}).get("folder", ".")) / path
        if not found.is_file():
            raise ValueError(f"there is no file {found}; a relative path starts at the profile")
        return found

    @model_validator(mode="after")
    def _one_eds(self) -> Self:
        if self.eds and self.eds_in_device:
            raise ValueError("give eds or eds_in_device, not both")
        return self
