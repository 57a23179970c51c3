"""Corrupts, drops, delays, repeats and reorders what a reference device sends."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from hypothesis import strategies as st

from conformance.core.can import Frame
from conformance.core.links import Link

Sent = Frame | bytes


def kind_of(sent: Sent) -> str:
    """What tells one message from another, without knowing the protocol."""
    if isinstance(sent, bytes):
        return f"{len(sent)} bytes from {sent[:4].hex()}"
    return f"PF {sent.identifier >> 16 & 0xFF:02X}h" if sent.extended else f"{sent.identifier:03X}h"


def intercept(
    links: Mapping[str, Link], through: Callable[[Sent, Callable[[Any], None]], None]
) -> None:
    """Only links that send frames or bytes can be tampered with."""
    for link in links.values():
        for method in ("send", "write"):
            original = getattr(link, method, None)
            if original and not asyncio.iscoroutinefunction(original):
                setattr(link, method, lambda sent, send=original: through(sent, send))


@dataclass
class TrafficMutant:
    kind: str
    harm: str
    amount: int
    every: int
    _count: int = 0
    _held: Sent | None = None

    def __str__(self) -> str:
        amount = {"flip": f" bit {self.amount} of", "delay": f" by {self.amount * 20} ms"}
        return f"{self.harm}{amount.get(self.harm, '')} 1 in {self.every} of {self.kind}"

    def __call__(self, sent: Sent, send: Callable[[Any], None]) -> None:
        held, self._held = self._held, None
        self._count += kind_of(sent) == self.kind
        if kind_of(sent) != self.kind or self._count % self.every or held:
            send(sent)
        elif self.harm == "flip":
            send(self._flipped(sent))
        elif self.harm == "delay":
            asyncio.get_running_loop().call_later(self.amount * 0.02, send, sent)
        elif self.harm == "repeat":
            send(sent)
            send(sent)
        elif self.harm == "reorder":
            self._held = sent
        if held:
            send(held)

    def _flipped(self, sent: Sent) -> Sent:
        data = bytearray(sent if isinstance(sent, bytes) else sent.data)
        if data:
            data[self.amount // 8 % len(data)] ^= 1 << self.amount % 8
        return (
            bytes(data)
            if isinstance(sent, bytes)
            else Frame(sent.identifier, bytes(data), sent.extended)
        )


def traffic_mutants(kinds: list[str]) -> st.SearchStrategy[TrafficMutant]:
    harms = st.sampled_from(["flip", "flip", "drop", "delay", "repeat", "reorder"])
    return st.builds(
        TrafficMutant, st.sampled_from(kinds), harms, st.integers(1, 63), st.integers(1, 3)
    )
