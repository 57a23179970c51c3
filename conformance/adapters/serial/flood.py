"""Bounds what an endless reply can cost in memory and on disk."""

from conformance.core.errors import BenchError

MOST_BYTES = 2_000_000
_SECONDS = 5.0


class FloodGuard:
    def __init__(self) -> None:
        self._since = 0.0
        self._bytes = 0

    def count(self, size: int, time: float) -> None:
        """Raises `BenchError` once bytes come faster than a serial line could bring them."""
        if time - self._since > _SECONDS:
            self._since, self._bytes = time, 0
        self._bytes += size
        if self._bytes > MOST_BYTES:
            raise BenchError(
                f"over {MOST_BYTES:,} bytes arrived within {_SECONDS:g} s, more than a serial "
                "line carries. Check that the adapter names the device, and not another service"
            )
