"""Keeps the garbage collector from spending a run's time."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 20_000


@contextmanager
def sparing_collection(*, virtual_time: bool) -> Iterator[None]:
    """Real time needs short pauses; virtual time gains from few of them."""
    before = gc.get_threshold()
    # A collection of everything loaded so far would stall a case for tens of milliseconds.
    gc.freeze()
    if virtual_time:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*before)
        gc.unfreeze()
