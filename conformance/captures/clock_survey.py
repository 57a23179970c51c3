"""Learns from a capture's timestamps what its clock is worth."""

from collections.abc import Iterator
from math import gcd

from conformance.core.timing import Clock, Evidence, duration
from conformance.core.trace import Record

_TICKS = (1.0, 0.1, 0.01, 0.001, 0.0001)
_MICROSECONDS = 1_000_000


def surveyed(records: Iterator[Record], evidence: Evidence, notes: list[str]) -> Iterator[Record]:
    """Pass the records on with times that count from the first, and revise the evidence."""
    origin: float | None = None
    divisor = 0
    for record in records:
        if origin is None:
            origin = record.time
        microseconds = round((record.time - origin) * _MICROSECONDS)
        record.time = microseconds / _MICROSECONDS
        if divisor != 1:
            divisor = gcd(divisor, microseconds)
        yield record
    if divisor == 0:
        evidence.clock = Clock.NONE
        notes.append("Every timestamp is the same, so no timing is judged.")
        return
    tick = next((each for each in _TICKS if divisor % round(each * _MICROSECONDS) == 0), 0.0)
    evidence.resolution = max(evidence.resolution, tick)
    if evidence.coarse:
        notes.append(f"The clock ticks every {duration(evidence.resolution)}.")
