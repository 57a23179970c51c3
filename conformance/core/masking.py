"""Keeps a profile's secrets out of what a run writes."""

import re
from collections.abc import Mapping
from typing import Any

MASK = "***"

_SECRET_KEY = re.compile(r"passw|passphrase|secret|token|authori[sz]ation|headers|api_?key")
_URL_SECRETS = re.compile(r"(?<=://)[^/@\s]+(?=@)|(?<=\?)\S+")


def masked(value: Any, key: str = "") -> Any:
    if _SECRET_KEY.search(key.lower()) and not isinstance(value, bool):
        return MASK
    if isinstance(value, Mapping):
        return {name: masked(item, name) for name, item in value.items() if item is not None}
    if key == "command":
        # Any argument could be a credential.
        words = value.split() if isinstance(value, str) else value
        return [words[0], *[MASK] * (len(words) > 1)]
    if isinstance(value, list | tuple):
        return [masked(item) for item in value]
    return _URL_SECRETS.sub(MASK, value) if isinstance(value, str) and "://" in value else value
