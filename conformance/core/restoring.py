"""Puts back what a case writes to a device, and says so loudly when it cannot."""

import json
import os
import sys
from collections.abc import Awaitable, Callable
from typing import TypeVar

from conformance.core.bench import Bench
from conformance.core.errors import BenchError, RestoreFailed
from conformance.core.trace import plain

Value = TypeVar("Value")

JOURNAL = "originals.jsonl"
"""In the run's folder: each original before it is overwritten, and again once it is back."""


async def preserve(
    bench: Bench,
    name: str,
    read: Callable[[], Awaitable[Value]],
    write: Callable[[Value], Awaitable[object]],
    *,
    secret: bool = False,
) -> Value:
    """Call before the first write. Returns the original, which is restored when the case ends."""
    with bench.preparing():
        original = await read()
    shown = "(secret)" if secret else plain(original)
    _journal(bench, {"setting": name, "original": shown, "restored": False})

    async def restore() -> None:
        try:
            if await read() != original:
                await write(original)
            problem = "" if await read() == original else "it reads back differently"
        except Exception as error:
            problem = str(error) or type(error).__name__
        if problem:
            alarm = f"NOT RESTORED: set {name} back to {shown} before using the device ({problem})"
            if not bench.profile.built_in:
                print(f"\n!!! {ascii(alarm)[1:-1]}\n", file=sys.stderr, flush=True)
            raise RestoreFailed(alarm)
        _journal(bench, {"setting": name, "original": shown, "restored": True})

    bench.on_exit(restore)
    return original


def _journal(bench: Bench, entry: dict[str, object]) -> None:
    if bench.folder is None:
        return
    try:
        with (bench.folder / JOURNAL).open("a", encoding="utf-8") as file:
            file.write(json.dumps(entry) + "\n")
            if not bench.profile.built_in:
                file.flush()
                os.fsync(file.fileno())
    except OSError as error:
        raise BenchError(f"cannot save the original value: {error.strerror}") from None
