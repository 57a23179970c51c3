"""What any swap device declares in its profile."""

from typing import Annotated

from pydantic import AfterValidator, Field

from conformance.core.protocol import Declaration
from conformance.protocols.swap.authenticity import Authenticity
from conformance.protocols.swap.fields import PROTOCOL_VERSION, version_bytes
from conformance.protocols.swap.identifiers import BIN_CHECKS, VIN_CHECKS


def _valid_version(text: str) -> str:
    parts = text.split(".")
    if len(parts) != 3 or not all(each.isdecimal() and int(each) < 256 for each in parts):
        raise ValueError('a version is three numbers up to 255, as "0.9.0"')
    return ".".join(str(int(each)) for each in parts)


def _valid_bin(text: str) -> str:
    if not BIN_CHECKS[0].holds(text):
        raise ValueError(f"a BIN is {BIN_CHECKS[0].expected}")
    return text


def _valid_vin(text: str) -> str:
    if not VIN_CHECKS[0].holds(text):
        raise ValueError(f"a VIN is {VIN_CHECKS[0].expected}")
    return text


VersionText = Annotated[str, AfterValidator(_valid_version)]
BinText = Annotated[str, AfterValidator(_valid_bin)]
VinText = Annotated[str, AfterValidator(_valid_vin)]


class SwapDeclaration(Declaration):
    versions: list[VersionText] = Field(
        [], description="Every protocol version that it speaks. Default: the one it announces"
    )
    authenticity: Authenticity = Field(Authenticity(), description="The algorithm; see below")
    startup_s: float = Field(
        10, gt=0, description="The longest it takes to talk after power-up or a reset"
    )

    @property
    def newest_version(self) -> str:
        return max(self.versions or [PROTOCOL_VERSION], key=version_bytes)
