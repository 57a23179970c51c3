"""Compares what a TPDO carries with what SDO reads from the mapped objects."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

from conformance.core.errors import Violation
from conformance.core.trace import Event
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418.entries import Entry, Pdo
from conformance.protocols.cia418.pdo_tester import PdoTester

_COMPARISONS = 6
# How far a live measurement may wander between two reads, in its own steps.
NOISE = {o.TEMPERATURE: 4, o.VOLTAGE: 256, o.REQUESTED_CURRENT: 8}


class _Comparison(NamedTuple):
    """A transmission, between two SDO reads of what it maps."""

    sent: Event
    values: dict[Entry, int]
    before: dict[Entry, int]
    after: dict[Entry, int]

    @classmethod
    async def of(cls, tester: PdoTester, get: Callable[[], Awaitable[Event]]) -> "_Comparison":
        before = await tester.held_values()
        with tester.bench.preparing():
            sent = await get()
        expect_length(tester.pdo, sent)
        return cls(sent, tester.pdo.unpack(sent.data), before, await tester.held_values())

    def agrees(self, entry: Entry, noise: int = 0) -> bool:
        low, high = sorted((self.before[entry], self.after[entry]))
        return low - noise <= self.values[entry] <= high + noise


def expect_length(pdo: Pdo, sent: Event) -> None:
    if len(sent.data) != pdo.length:
        raise Violation(f"{pdo} of {pdo.length} bytes", repr(sent), sent)


def _judge_agreement(pdo: Pdo, made: list[_Comparison], *, exact_if_steady: bool) -> None:
    for entry in pdo.content:
        steady = len({read[entry] for each in made for read in (each.before, each.after)}) == 1
        noise = 0 if steady and exact_if_steady else NOISE.get(entry, 0)
        if not any(each.agrees(entry, noise) for each in made):
            last = made[-1]
            expected = f"{entry.name} of {entry.show(last.after[entry])} in {pdo}, as SDO reads it"
            observed = f"{entry.show(last.values[entry])} in {last.sent!r}"
            raise Violation(expected, observed, last.sent)


async def expect_agreement(tester: PdoTester) -> None:
    made: list[_Comparison] = []
    for _ in range(_COMPARISONS):
        made.append(await _Comparison.of(tester, tester.sample))
        if all(made[-1].agrees(entry) for entry in tester.pdo.content):
            return
    _judge_agreement(tester.pdo, made, exact_if_steady=True)


async def expect_fresh(tester: PdoTester, get: Callable[[], Awaitable[Event]]) -> None:
    """The very next transmission counts, so it gets the benefit of the noise."""
    _judge_agreement(tester.pdo, [await _Comparison.of(tester, get)], exact_if_steady=False)
