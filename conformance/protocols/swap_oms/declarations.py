"""The `[declare]` tables of the two roles."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, ValidationInfo

from conformance.core.errors import suggest
from conformance.core.protocol import Declaration
from conformance.protocols.swap.declaration import BinText
from conformance.protocols.swap.identifiers import EXAMPLE_BIN
from conformance.protocols.swap_charging.declarations import ChargerDeclaration as _OnCan
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms.operations import OPERATIONS


def _beside_the_profile(path: Path, info: ValidationInfo) -> Path:
    found: Path = (info.context or {}).get("folder", Path()) / path
    if not found.is_file():
        raise ValueError("there is no such file; give a path from the profile's folder")
    return found


def _known_names(names: dict[str, str]) -> dict[str, str]:
    known = {str(each): each.request.names for each in OPERATIONS}
    for operation, name in names.items():
        if operation not in known:
            raise ValueError(f"there is no operation '{operation}'. {suggest(operation, known)}")
        if name.strip().lower() not in known[operation]:
            raise ValueError(f"{operation} is called {' or '.join(known[operation])}, in any case")
    return names


class Parameters(Declaration):
    """The keys of ChargerParamConfiguration."""

    targetsoc: int = Field(10000, ge=0, le=10000, description="In 0.01 %")
    chargingperiodicdataretgranularity: int = Field(1, ge=1, le=60, description="In seconds")
    drivingperiodicdataretgranularity: int = Field(1, ge=1, le=60, description="In seconds")
    effrespowerpath: int = Field(25, ge=0, description="In milliohm")


class _EitherEnd(Declaration):
    connector: int = Field(
        1, ge=1, le=999, description="The connector that cases use, and that the CAN link is on"
    )
    names: Annotated[dict[str, str], AfterValidator(_known_names)] = Field(
        {}, description="By operation, the spelling of its operationname that the tester sends"
    )
    notice_s: float | None = Field(
        None, gt=0, le=900, description="The longest it takes to notify or act; later is a failure"
    )


class ChargerDeclaration(_EitherEnd, _OnCan):
    bcsid: str | None = Field(None, description="The identifier of its station (2.1.4)")
    cpid: str | None = Field(None, description="Its identifier as a charge point (2.1.5)")
    cnid: str | None = Field(None, description="The test connector's identifier (2.1.5)")
    path: str = Field(
        "/oms/{operation}",
        pattern=r"^(/([\w.~-]|\{operation\})+)*$",
        description="Where under adapter.url it takes requests, without a closing slash",
    )
    method: Literal["POST", "PUT"] = Field("POST", description="The method that it takes")
    parameters: Parameters = Field(
        Parameters(), description="What is written back after a case, when CAN cannot read it"
    )
    firmware: Annotated[Path, AfterValidator(_beside_the_profile)] | None = Field(
        None, description="The image that the update case serves"
    )
    dummy_firmware: bool = Field(
        False, description="Without an image, it may safely be served a few bytes of text"
    )
    update_s: float = Field(
        300, ge=5, le=900, description="The length of the update window, and of an installation"
    )


class ServerDeclaration(_EitherEnd):
    serial: str = Field(
        t.EXAMPLE_SERIAL, min_length=1, max_length=250, description="A charger that it knows"
    )
    unknown_serial: str = Field(
        "BCS91KA0199999CP999", min_length=1, max_length=250, description="One that it does not"
    )
    knows_serials: bool = Field(
        True, description="False if it tells chargers apart only by address or credentials"
    )
    allowed_bin: BinText = Field(EXAMPLE_BIN, description="A BIN that it authorises")
    refused_bin: BinText | None = Field(None, description="A BIN that it refuses")
