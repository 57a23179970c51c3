"""The `[declare]` table of a master board."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from conformance.core.protocol import Declaration
from conformance.protocols.adi.messages import MOST_CHIPS

ChipType = Literal["ADBMS1818", "ADBMS1816"]


class BoardDeclaration(Declaration):
    chips: int = Field(1, ge=1, le=MOST_CHIPS, description="The number of chips in its chain")
    chip_types: list[ChipType] = Field(
        ["ADBMS1818"], min_length=1, description="One type for all chips, or one for each"
    )
    undervoltage: float | None = Field(
        None, ge=0, le=6.5, description="The lower cell threshold, in volts, to configure and leave"
    )
    overvoltage: float | None = Field(
        None, ge=0, le=6.5, description="The upper cell threshold, in volts, to configure and leave"
    )
    response_s: float = Field(
        3, gt=0, le=10, description="How long to wait for a response; no limit is specified"
    )
    reaction_s: float = Field(
        10, gt=0, le=600, description="How long a fault bit may take to follow a control"
    )
    restart_s: float = Field(10, gt=0, le=600, description="How long it may take to start")

    @field_validator("chip_types", mode="before")
    @classmethod
    def _as_a_list_in_capitals(cls, value: object) -> object:
        return [str(each).upper() for each in (value if isinstance(value, list) else [value])]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.chip_types) not in (1, self.chips):
            raise ValueError(f"give one of chip_types, or one for each of the {self.chips} chips")
        low, high = self.undervoltage, self.overvoltage
        if low is not None and high is not None and low >= high:
            raise ValueError("undervoltage must be below overvoltage")
        return self

    @property
    def chain(self) -> list[ChipType]:
        return self.chip_types * (self.chips // len(self.chip_types))
