"""One clock: roles and cases take time only from the event loop, virtual or real."""

import asyncio
import ctypes
import selectors
import sys
import time
from collections.abc import Coroutine
from datetime import datetime, timedelta
from typing import Any, TypeVar

import async_solipsism

Result = TypeVar("Result")

# A fixed date keeps runs on virtual time exactly repeatable.
_VIRTUAL_EPOCH = datetime(2024, 3, 14, 9, 26, 53)


class RealTimeLoop(asyncio.SelectorEventLoop):
    """Counts from zero on the performance counter: Windows' monotonic clock ticks at 16 ms."""

    def __init__(self) -> None:
        self._origin = time.perf_counter()
        self.epoch = datetime.now()
        # epoll rounds every wait up to a whole millisecond; select does not.
        super().__init__(selectors.SelectSelector())
        if sys.platform == "win32":
            ctypes.WinDLL("winmm").timeBeginPeriod(1)

    def time(self) -> float:
        return time.perf_counter() - self._origin


def new_loop(*, virtual: bool) -> asyncio.AbstractEventLoop:
    return async_solipsism.EventLoop() if virtual else RealTimeLoop()


def now() -> float:
    return asyncio.get_running_loop().time()


def epoch_of(loop: asyncio.AbstractEventLoop) -> datetime:
    """The local date and time at which the loop's clock read zero."""
    return loop.epoch if isinstance(loop, RealTimeLoop) else _VIRTUAL_EPOCH


def wall_time() -> datetime:
    return epoch_of(asyncio.get_running_loop()) + timedelta(seconds=now())


async def sleep_until(moment: float) -> None:
    await asyncio.sleep(max(0.0, moment - now()))


_running: set[asyncio.Task[Any]] = set()


def spawn(work: Coroutine[Any, Any, Result]) -> asyncio.Task[Result]:
    """Start a background task whose crash is reported at once, as an error of the bench."""
    task = asyncio.get_running_loop().create_task(work)
    _running.add(task)
    task.add_done_callback(_report_crash)
    return task


def _report_crash(task: asyncio.Task[Any]) -> None:
    _running.discard(task)
    if not task.cancelled() and (error := task.exception()):
        task.get_loop().call_exception_handler({"message": "a task crashed", "exception": error})


def close_loop(loop: asyncio.AbstractEventLoop) -> None:
    if pending := asyncio.all_tasks(loop):
        for task in pending:
            task.cancel()
        loop.run_until_complete(asyncio.gather(*pending, return_exceptions=True))
    loop.close()
