"""A timer of the reference battery."""

import asyncio
from collections.abc import Callable


class Timer:
    def __init__(self, action: Callable[[], object]) -> None:
        self._action = action
        self._handle: asyncio.TimerHandle | None = None

    def once(self, delay: float) -> None:
        self.stop()
        self._handle = asyncio.get_running_loop().call_later(delay, self._action)

    def every(self, period: float) -> None:
        """A period of 0 stops it."""
        self.stop()
        if period:
            self._schedule(asyncio.get_running_loop().time() + period, period)

    def stop(self) -> None:
        if self._handle:
            self._handle.cancel()

    def _schedule(self, due: float, period: float) -> None:
        loop = asyncio.get_running_loop()

        def tick() -> None:
            # Counting from when it was due keeps a late host from stretching the period.
            following = due + period
            self._schedule(following if following > loop.time() else loop.time() + period, period)
            self._action()

        self._handle = loop.call_at(due, tick)
