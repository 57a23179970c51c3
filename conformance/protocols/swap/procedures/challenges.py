"""The authenticity check, from either side."""

from typing import Any

from conformance.j1939.table import Message
from conformance.protocols.swap.tester import SwapTester

CHALLENGES = ("00000003", "2E2614D1", "80000001", "FFFFFFFE")
"""Odd, even, and with the top bit set, where a signed division goes wrong."""


async def expect_fresh_challenges(peer: SwapTester[Any], asking: Message) -> None:
    challenges = []
    for _ in range(3):
        await peer.begin()
        asked = await peer.run_until(asking, lambda _: True)
        challenges.append(f"{asked.challenge:08X}h")
    peer.bench.check(
        len(set(challenges)) == 3, "three different challenges", ", ".join(challenges), asked
    )
