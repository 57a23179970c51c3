"""The `[adapter]` table of an HTTP link."""

import os
import re
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field

from conformance.core.http import Address
from conformance.core.http_secrets import Headers
from conformance.core.links import SettingError, Settings
from conformance.core.profile import Table
from conformance.core.profile_loader import parse_table

PATH_KEYS = ("ca", "client_certificate", "client_key", "server_certificate", "server_key")
WILDCARDS = ("0.0.0.0", "::")


def _web_address(url: str) -> str:
    try:
        usable = Address.of(url).scheme != "ftp" and not re.search(r"[\s?#]", url)
    except ValueError:
        usable = False
    if not usable:
        raise ValueError('give scheme, host and port, as "http://192.0.2.7:8080"')
    return url.rstrip("/")


def _existing(path: str) -> str:
    if not Path(path).is_file():
        raise ValueError("there is no such file; check the path")
    return path


def _port_range(given: object) -> object:
    match given:
        case [int(first), int(last)] if 1 <= first <= last <= 65535:
            return given
    raise ValueError("give the first and the last port, as [50000, 50009]")


_Url = Annotated[str, AfterValidator(_web_address)]
_File = Annotated[str, AfterValidator(_existing)]
_Port = Annotated[int, Field(ge=0, le=65535, strict=True)]


class HttpSettings(Table):
    url: _Url = Field(description="The base URL of the device")
    listen: _Url | None = Field(None, description="The URL at which the device calls the tester")
    advertise: str | None = Field(
        None,
        pattern=r"^[\w.:-]+$",
        description="The tester's host as the device sees it. Default: that of `listen`",
    )
    spare_port: _Port = Field(0, description="The tester's second HTTP port. Default: a free one")
    ftp_port: _Port = Field(0, description="The tester's FTP port. Default: a free one")
    ftp_passive_ports: Annotated[list[int], BeforeValidator(_port_range)] | None = Field(
        None, description="The first and last port for FTP's data. Default: free ones"
    )
    ca: _File | None = Field(None, description="PEM certificates to trust. Default: the system's")
    client_certificate: _File | None = Field(None, description="PEM; shown to the device's server")
    client_key: _File | None = Field(None, description="Its key, unless that file holds it")
    server_certificate: _File | None = Field(None, description="PEM; for an https `listen`")
    server_key: _File | None = Field(None, description="Its key, unless that file holds it")
    require_client_certificate: bool = Field(
        False, description="The server admits only clients that `ca` vouches for"
    )
    headers: dict[str, str] = Field(
        {}, description="Added to each request; ${NAME} stands for an environment variable"
    )
    timeout_s: float = Field(30, gt=0, description="The longest that one exchange may take")
    max_body_bytes: int = Field(16 * 2**20, gt=0, description="A longer body is not read")

    def expanded_headers(self) -> Headers:
        """Errors never quote a value, which may be a secret."""
        return tuple((name, _expanded(name, value)) for name, value in self.headers.items())


def _expanded(name: str, written: str) -> str:
    def variable(found: re.Match[str]) -> str:
        if found[1] not in os.environ:
            raise SettingError(f"headers.{name}", f"set the environment variable {found[1]}.")
        return os.environ[found[1]]

    if not re.fullmatch(r"[\w!#$%&'*+.^`|~-]+", name, re.ASCII):
        raise SettingError("headers", f"{name!r} is no header name. Remove blanks and colons.")
    value = re.sub(r"\$\{(\w+)\}", variable, written)
    if not (value.isascii() and value.isprintable()):
        raise SettingError(f"headers.{name}", "use only printable ASCII, on one line.")
    return value


def parse_settings(settings: Settings) -> HttpSettings:
    for key in ("url", "listen"):
        if "@" in str(settings.get(key, "")):
            raise SettingError(key, "holds credentials. Put them in headers.Authorization instead.")
    headers = settings.get("headers", {})
    if not isinstance(headers, dict) or not all(isinstance(e, str) for e in headers.values()):
        raise SettingError("headers", 'give a table of texts, as headers.Authorization = "...".')
    parsed = parse_table(HttpSettings, settings)
    parsed.expanded_headers()
    for end in ("client", "server"):
        if getattr(parsed, f"{end}_key") and not getattr(parsed, f"{end}_certificate"):
            raise SettingError(f"{end}_certificate", f"missing. Add it, or remove {end}_key.")
    if parsed.listen and urlsplit(parsed.listen).hostname in WILDCARDS and not parsed.advertise:
        raise SettingError("advertise", "missing. Name this machine as the device reaches it.")
    return parsed
