"""The `[declare]` table of a BMS."""

from typing import Self

from pydantic import Field, SecretStr, field_validator, model_validator

from conformance.core.protocol import Declaration
from conformance.protocols.jk.registers import PASSWORD


class BmsDeclaration(Declaration):
    terminal: int | None = Field(
        None, ge=0, lt=2**32, description="Its terminal number; requests carry 0 if none is given"
    )
    cells: int | None = Field(None, ge=1, le=32, description="The number of cells in series")
    password: SecretStr | None = Field(
        None, description="Its settings password; without it, no case changes the password"
    )
    swapping_cabinet: bool = Field(False, description="It is made for swapping cabinets")
    reports: bool = Field(False, description="It sends reports unasked")
    report_wait_s: float = Field(60, gt=0, le=1800, description="How long to wait for a report")
    reaction_s: float = Field(
        70, gt=0, le=900, description="How long a value or a bit may take to follow a control"
    )
    restart_s: float = Field(30, gt=0, le=600, description="How long it may take to start")
    test_current: float = Field(
        5, ge=2, le=100, description="The amperes that the controls charge and discharge drive"
    )
    gps_off_mv: int | None = Field(
        None, ge=0, lt=2**16, description="The value that BEh holds, which cannot be read"
    )
    gps_on_mv: int | None = Field(
        None, ge=0, lt=2**16, description="The value that BFh holds, which cannot be read"
    )

    @field_validator("password", mode="before")
    @classmethod
    def _any_value_is_text(cls, value: object) -> object:
        """An error about one key quotes its value, so the password is checked with the table."""
        return value if value is None or isinstance(value, SecretStr) else str(value)

    @model_validator(mode="after")
    def _password_fits(self) -> Self:
        text = self.password.get_secret_value() if self.password else ""
        if len(text) > PASSWORD.size or not text.isascii():
            raise ValueError(f"the password has at most {PASSWORD.size} ASCII characters")
        return self

    @property
    def password_bytes(self) -> bytes | None:
        if self.password is None:
            return None
        return self.password.get_secret_value().encode().ljust(PASSWORD.size, b"\0")
