"""Keeps credentials out of traces and reports."""

import re
from collections import deque

Headers = tuple[tuple[str, str], ...]

MASK = "***"

_HARMLESS_HEADER = re.compile(
    r"accept(-.*)?|content-(type|length|encoding)|connection|date|host|server|user-agent"
    r"|transfer-encoding|cache-control|allow|expect",
    re.IGNORECASE,
)
_SECRET_WORDS = r"authorization|token|secret|passw(?:or)?d|api[-_]?key|credential|cookie"
_SECRET_NAME = re.compile(rf"{_SECRET_WORDS}|auth|key", re.IGNORECASE)
_SECRET_IN_BODY = (
    re.compile(rf'((?:{_SECRET_WORDS})[\w-]{{0,40}}"\s*:\s*")((?:[^"\\]|\\.)*)'.encode(), re.I),
    re.compile(rf"((?:{_SECRET_WORDS})[\w-]{{0,40}}=)([^&\s\"\\]*)".encode(), re.I),
    re.compile(rb'(:\\?/\\?/[^/:@\s"]{0,200}:)([^/\s"]{1,200})(?=@)'),
)
# A shorter value would also blot out innocent text that happens to equal it.
_SHORTEST_RECOGNISED = 8
_MOST_REMEMBERED = 64


def was_masked(text: str) -> bool:
    return "*" * _SHORTEST_RECOGNISED in text


class Masker:
    """Hides every header that is not known to be harmless, and remembers the credentials."""

    def __init__(self) -> None:
        self._known: deque[bytes] = deque(maxlen=_MOST_REMEMBERED)

    def headers(self, headers: Headers) -> Headers:
        for name, value in headers:
            if _SECRET_NAME.search(name):
                self._remember(value.rpartition(" ")[2])
        return tuple(
            (name, value if _HARMLESS_HEADER.fullmatch(name) else MASK) for name, value in headers
        )

    def url(self, url: str) -> str:
        place, mark, query = url.partition("?")
        place = re.sub(r"(?<=://)[^/]*@", f"{MASK}@", place)
        return self.text(place) + mark + re.sub(r"(?<==)[^&]*", MASK, query)

    def text(self, text: str) -> str:
        return self.body(text.encode(errors="replace")).decode(errors="replace")

    def body(self, body: bytes) -> bytes:
        """Lengths stay as they were, because rules judge them."""
        for secret in self._known:
            body = body.replace(secret, b"*" * len(secret))
        for pattern in _SECRET_IN_BODY:
            body = pattern.sub(lambda found: found[1] + b"*" * len(found[2]), body)
        return body

    def _remember(self, value: str) -> None:
        secret = value.encode(errors="replace")
        if len(secret) >= _SHORTEST_RECOGNISED and secret not in self._known:
            self._known.append(secret)
