"""Keeps the garbage collector from spending a run's time."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

_OBJECTS_ON_VIRTUAL_TIME = 20_000


@contextmanager
def collecting_every(objects: int) -> Iterator[None]:
    before = gc.get_threshold()
    gc.set_threshold(objects)
    try:
        yield
    finally:
        gc.set_threshold(*before)


@contextmanager
def sparing_collection(*, virtual_time: bool) -> Iterator[None]:
    """Real time needs short pauses; virtual time gains from few of them."""
    # A collection of everything loaded so far would stall a case for tens of milliseconds.
    gc.freeze()
    try:
        with collecting_every(_OBJECTS_ON_VIRTUAL_TIME) if virtual_time else nullcontext():
            yield
    finally:
        gc.unfreeze()
