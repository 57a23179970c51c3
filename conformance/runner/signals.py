"""Turns the first Ctrl-C or SIGTERM into an orderly stop. A second one stops at once."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_STOPPING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def orderly_stop(stop: Callable[[], None], *, quiet: bool = False) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    asked = False

    def handle(number: int, frame: object) -> None:
        nonlocal asked
        if asked and number == signal.SIGINT:
            raise KeyboardInterrupt
        asked = True
        stop()
        if not quiet and number == signal.SIGINT:
            print("\nStopping safely. Ctrl-C again stops at once.", file=sys.stderr, flush=True)

    numbers = [getattr(signal, name) for name in _STOPPING if hasattr(signal, name)]
    # Under nohup, a closed terminal is meant to be ignored.
    wanted = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    previous = {number: signal.signal(number, handle) for number in wanted}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
