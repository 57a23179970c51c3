"""Hypothesis against the device: legal values, and frames that it must ignore."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any

from hypothesis import strategies as st

from conformance.core.can import CanLink, Frame
from conformance.core.explore import explore
from conformance.core.strategies import legal_values
from conformance.j1939.noise import arrange_noise, foreign_frames, malformed_frames
from conformance.j1939.steering import Outgoing
from conformance.j1939.table import Message
from conformance.protocols.swap.tester import SwapTester

Session = Callable[[], Awaitable[None]]
"""Runs a fresh session, and asserts that nothing disturbs it."""


def explore_legal_values(
    peer: SwapTester[Any], free_fields: Mapping[Message, Sequence[str]], session: Session
) -> None:
    """`free_fields` cannot give a device any reason to suspend, whatever legal value they hold."""

    async def attempt(chosen: dict[Message, dict[str, Any]]) -> None:
        for message, values in chosen.items():
            peer.alter(message, **values)
        await session()

    examples = {each: legal_values(each.layout, *names) for each, names in free_fields.items()}
    explore(peer.bench, st.fixed_dictionaries(examples), attempt)


def explore_noise(
    peer: SwapTester[Any], moments: Sequence[Message], ends: tuple[int, int], session: Session
) -> None:
    """Noise goes just before the tester's `moments`. `ends`: a tester's and a device's address."""
    tester, device = ends

    def send(frame: Frame, outgoing: Outgoing) -> None:
        peer.bench.link(CanLink).send(_readdressed(frame, tester, device, outgoing))

    async def attempt(noise: list[tuple[Message, Frame]]) -> None:
        arrange_noise(peer.steering, noise, send)
        await session()

    table = peer.role.table
    frames = foreign_frames(table, tester, device) | malformed_frames(table, tester, device)
    noise = st.lists(st.tuples(st.sampled_from(moments), frames), min_size=1, max_size=12)
    explore(peer.bench, noise, attempt)


def _readdressed(frame: Frame, tester: int, device: int, outgoing: Outgoing) -> Frame:
    """Frames are drawn for the first battery address, and the battery may have another."""
    if frame.extended and frame.identifier & 0xFFFF == device << 8 | tester:
        route = outgoing.destination << 8 | outgoing.source
        return Frame(frame.identifier & ~0xFFFF | route, frame.data)
    return frame
