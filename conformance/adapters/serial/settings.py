"""The keys of a serial `[adapter]` table."""

from typing import Literal
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, field_validator

from conformance.core.links import SettingError, Settings
from conformance.core.profile_loader import parse_table

LOOPBACK = "127.0.0.1"
NEW_PTY = "pty"
"""The port that makes `simulate` create a pseudo-terminal."""
_SCHEMES = ("socket", "rfc2217")


class SerialSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    port: str = Field("", description="COM3, /dev/ttyUSB0, socket://HOST:PORT, rfc2217://HOST:PORT")
    listen: str = Field("", description="PORT or HOST:PORT, for a device that dials in over TCP")
    wait_s: float = Field(50, gt=0, description="How long to wait for it to dial in")
    baudrate: int = Field(115200, gt=0, lt=2**31, strict=True, description="Bits a second")
    bytesize: Literal[5, 6, 7, 8] = Field(8, description="Data bits")
    parity: Literal["N", "E", "O", "M", "S"] = Field("N", description="None, even, odd, ...")
    stopbits: Literal[1, 2] = Field(1, description="Stop bits")
    rtscts: bool = Field(False, description="Hardware flow control")

    @field_validator("listen", mode="before")
    @classmethod
    def _a_bare_port_is_on_loopback(cls, value: object) -> object:
        return f"{LOOPBACK}:{value}" if str(value).isdigit() else value

    @field_validator("parity", mode="before")
    @classmethod
    def _parity_by_its_letter(cls, value: object) -> object:
        spelt = str(value).upper() in ("NONE", "EVEN", "ODD", "MARK", "SPACE", *"NEOMS")
        return str(value)[0].upper() if spelt else value

    @property
    def scheme(self) -> str:
        return self.port.partition("://")[0].lower() if "://" in self.port else ""

    @property
    def address(self) -> tuple[str, int]:
        """Raises ValueError when it has none."""
        parts = urlsplit(f"//{self.listen}" if self.listen else self.port)
        if not parts.hostname or parts.port is None:
            raise ValueError
        return parts.hostname, parts.port


def parsed(table: Settings) -> SerialSettings:
    settings = parse_table(SerialSettings, table)
    if settings.port and settings.listen:
        raise SettingError("listen", "give either port or listen, not both.")
    if not (settings.port or settings.listen):
        raise SettingError("port", 'missing. Name it, as "COM3" or "/dev/ttyUSB0".')
    if settings.scheme and settings.scheme not in _SCHEMES:
        raise SettingError("port", "a URL must begin with socket:// or rfc2217://.")
    if settings.scheme or settings.listen:
        try:
            _ = settings.address
        except ValueError:
            if settings.listen:
                raise SettingError("listen", 'give a port, as 7000, or "HOST:PORT".') from None
            form = f"{settings.scheme}://HOST:PORT"
            raise SettingError("port", f"give the host and the TCP port, as {form}.") from None
    return settings
