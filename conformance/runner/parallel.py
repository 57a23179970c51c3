"""Spreads work on built-in devices over the machine's cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import TypeVar

from conformance.core.errors import UserError

Job = TypeVar("Job")
Result = TypeVar("Result")


def on_all_cores(
    work: Callable[[Job], Result], jobs: Sequence[Job]
) -> Iterator[Result | UserError]:
    """Results come in the order of the jobs. One that is refused does not stop the others."""
    workers = min(len(jobs), os.cpu_count() or 1)
    if workers <= 1:
        yield from map(partial(_or_refusal, work), jobs)
        return
    pool = ProcessPoolExecutor(workers, mp_context=get_context("spawn"))
    try:
        yield from pool.map(partial(_or_refusal, work), jobs)
    finally:
        pool.shutdown(cancel_futures=True)


def _or_refusal(work: Callable[[Job], Result], job: Job) -> Result | UserError:
    try:
        return work(job)
    except UserError as error:
        return error
