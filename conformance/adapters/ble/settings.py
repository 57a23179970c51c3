"""The keys of a BLE `[adapter]` table."""

import re
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from conformance.core.links import SettingError, Settings
from conformance.core.profile_loader import parse_table

_MAC = re.compile(r"[0-9A-F]{2}([:-]?[0-9A-F]{2}){5}")
_MACOS_IDENTIFIER = re.compile(r"[0-9A-F]{8}(-[0-9A-F]{4}){3}-[0-9A-F]{12}")


class BleSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    device_is: Literal["peripheral", "central"] = Field(
        "peripheral", description="The device's side of a connection; its role sets this"
    )
    address: str = Field("", description="A peripheral's MAC address; on macOS, its UUID")
    transport: str = Field(
        "", description="A Bumble HCI transport, as usb:0. Without it, the host's radio by bleak"
    )
    radio: str = Field("", description="Which of the host's radios bleak uses on Linux, as hci1")
    connect_timeout_s: float = Field(
        15, gt=0, le=300, description="How long to look for a peripheral, and again to connect"
    )

    @field_validator("address")
    @classmethod
    def _normalised(cls, written: str) -> str:
        text = written.strip().upper()
        if _MAC.fullmatch(text):
            return ":".join(re.findall("[0-9A-F]{2}", text))
        if _MACOS_IDENTIFIER.fullmatch(text):
            return text
        raise ValueError('give six pairs of hex digits, as "C4:5A:01:9E:22:7B"')


def parse(table: Settings) -> BleSettings:
    settings = parse_table(BleSettings, table)
    if settings.device_is == "peripheral" and not settings.address:
        raise SettingError("address", 'missing. Give the MAC address, as "C4:5A:01:9E:22:7B".')
    if settings.device_is == "central" and settings.address:
        raise SettingError("address", "the device is the one that connects. Remove this key.")
    if settings.device_is == "central" and not settings.transport:
        raise SettingError(
            "transport", 'missing. Playing a peripheral takes an HCI dongle: name it, as "usb:0".'
        )
    if settings.transport and settings.radio:
        raise SettingError("radio", "applies only without `transport`. Remove one of the two.")
    if settings.transport and _MACOS_IDENTIFIER.fullmatch(settings.address):
        raise SettingError("address", "an HCI dongle needs the MAC address, not macOS's UUID.")
    return settings
