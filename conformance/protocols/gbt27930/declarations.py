"""The `[declare]` tables of the two roles."""

from typing import Literal

from pydantic import Field

from conformance.core.protocol import Declaration

Diagnostic = Literal["DM1", "DM2", "DM3", "DM4", "DM5", "DM6"]


class _Shared(Declaration):
    startup_s: float = Field(
        45, gt=0, le=600, description="The longest from `plug_in` to its first message"
    )
    diagnostics: list[Diagnostic] = Field([], description="The messages of appendix B it supports")


class BmsDeclaration(_Shared):
    optional_messages: list[Literal["BMV", "BMT", "BSP"]] = Field(
        [], description="The optional messages that it must send; others are judged if they come"
    )
    auxiliary_supply: bool = Field(
        True, description="Whether the charger's auxiliary power is what wakes it"
    )


class ChargerDeclaration(_Shared):
    optional_messages: list[Literal["CTS"]] = Field(
        [], description="The optional messages that it must send; others are judged if they come"
    )
    battery_voltage: float = Field(
        380, ge=50, le=1400, description="The volts of the battery or simulator at its output"
    )
    test_current: float = Field(
        20, ge=10, le=400, description="The amperes that the tester demands, as a positive number"
    )
    reconnections: int = Field(
        3, ge=0, le=20, description="As set by its operator; only the 2023 edition allows above 3"
    )
