"""What a record says about where it came from: profile, bench, software and time."""

import json
import platform
from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from typing import Any

from conformance.core.masking import masked
from conformance.core.profile import Profile
from conformance.core.protocol import MAIN_LINK

SIMULATOR_MAKER = "bmscheck simulator"
"""The maker that `simulate` writes into its profile, so that reports say what was tested."""

# A cable may move to another port between a run and its resumption.
_WIRING = ("adapter", "adapters", "controls", "allow")


def timestamp() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


@cache
def versions() -> dict[str, str]:
    libraries = ("pytest", "python-can", "pyserial", "aiohttp", "hypothesis")
    return {"Python": platform.python_version(), **{name: version(name) for name in libraries}}


def masked_tables(profile: Profile) -> dict[str, Any]:
    return dict(masked(profile.document.model_dump(mode="json", exclude_defaults=True)))


def profile_digest(profile: Profile) -> str:
    deciding = {key: value for key, value in masked_tables(profile).items() if key not in _WIRING}
    return sha256(json.dumps(deciding, sort_keys=True).encode()).hexdigest()


def bench_description(profile: Profile) -> dict[str, str]:
    facts = {"host": f"{platform.node()}, {platform.system()} {platform.release()}"}
    tables = masked_tables(profile)
    for name, table in {MAIN_LINK: tables["adapter"], **tables.get("adapters", {})}.items():
        label = "adapter" if name == MAIN_LINK else f"adapter {name}"
        facts[label] = ", ".join(f"{key} {text}" for key, text in _flattened(table))
    if profile.document.controls:
        facts["controls"] = ", ".join(profile.document.controls)
    return facts


def declared_identity(profile: Profile) -> dict[str, str]:
    reference = {"maker": "bmscheck", "model": f"reference {profile.role.name}"}
    declared = profile.document.device.model_dump(exclude_defaults=True)
    return reference | declared if profile.built_in else declared


def declaration(profile: Profile) -> dict[str, str]:
    return dict(_flattened(masked(profile.declared.model_dump(mode="json"))))


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value != []:
            items = value if isinstance(value, list) else [value]
            yield prefix + key, ", ".join(e if isinstance(e, str) else json.dumps(e) for e in items)
