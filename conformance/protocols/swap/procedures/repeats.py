"""Watching a message repeat, for the period rule to judge."""

from typing import Any

from conformance.core.errors import NotApplicable
from conformance.core.requirements import Requirement
from conformance.j1939.events import Received
from conformance.protocols.swap.tester import SwapTester

_INTERVALS = 6
_SLOW_INTERVALS = 3
# Any longer, and the device would rightly give up waiting for the answer.
_LONGEST_WATCH = 4.6


async def watch_repeats(
    peer: SwapTester[Any], first: Received, period: Requirement, *, may_come_once: bool
) -> None:
    bench, message = peer.bench, first.message
    nominal = message.period or 0
    bench.step("Watch it repeat")
    if nominal < _LONGEST_WATCH:
        seconds = min(_LONGEST_WATCH, (_INTERVALS * 1.5 + 0.5) * nominal)
    else:
        seconds = (_SLOW_INTERVALS + 0.5) * nominal
    await bench.first(lambda _: False, within=seconds)
    if sum(each.destination == first.destination for each in peer.heard(message)) < 2:
        if may_come_once:
            raise NotApplicable(f"it sends {message} once, and no number of repeats is specified")
        with bench.judging(period):
            bench.check(False, f"{message} again", "only one", first)
