"""Hypothesis against the device: legal values, and frames that it must ignore."""

from collections.abc import Iterable
from typing import Any

from hypothesis import strategies as st

from conformance.core.bench import Bench
from conformance.core.can import CanLink, Frame
from conformance.core.cases import verifies
from conformance.core.explore import explore
from conformance.core.strategies import legal_values
from conformance.j1939.noise import foreign_frames, malformed_frames
from conformance.j1939.steering import Edit, Outgoing
from conformance.j1939.table import Message
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging import requirements as need
from conformance.protocols.swap_charging.cases.steps import Peer

# The fields that cannot give a device any reason to suspend, whatever legal value they hold.
_FREE_FIELDS: dict[str, dict[Message, tuple[str, ...]]] = {
    m.BATTERY: {
        m.CHM: ("firmware",),
        m.CPV: ("driving_granularity", "charging_granularity"),
        m.CAR: ("challenge",),
    },
    m.CHARGER: {m.BMH: ("firmware",), m.BAA: ("challenge",), m.BCS: ("minutes_left",)},
}
_MOMENTS = {
    m.BATTERY: (m.CHM, m.CPV, m.CAR, m.CAA, m.CBDO, m.CBBL, m.CCP, m.CTS, m.CCS),
    m.CHARGER: (m.BVP, m.BBA, m.BAA, m.BBBL, m.BCP, m.BCD, m.BCS),
}


async def _expect_undisturbed_charging(peer: Peer) -> None:
    await peer.begin()
    state = m.BCS if peer.device == m.BATTERY else m.CCS
    first = await peer.expect(state)
    await peer.expect(state, since=first.time + 0.1)
    await peer.expect_none(
        peer.suspension, peer.timeout_report, during=0, since=peer.heard(m.BMH)[0].time
    )


@verifies(list(need.LEGAL_VALUES.values()))
def test_any_legal_value_is_accepted(bench: Bench, peer: Peer) -> None:
    async def attempt(chosen: dict[Message, dict[str, Any]]) -> None:
        for message, values in chosen.items():
            peer.alter(message, **values)
        await _expect_undisturbed_charging(peer)

    bench.run(peer.run_until_charging())
    free = _FREE_FIELDS[peer.device]
    examples = {message: legal_values(message.layout, *names) for message, names in free.items()}
    explore(bench, st.fixed_dictionaries(examples), attempt)


@verifies(list(need.NOISE.values()))
def test_noise_is_ignored(bench: Bench, peer: Peer) -> None:
    def before_it(frame: Frame) -> Edit:
        def edit(outgoing: Outgoing) -> Iterable[Outgoing]:
            bench.link(CanLink).send(_readdressed(frame, outgoing))
            return [outgoing]

        return edit

    async def attempt(noise: list[tuple[Message, Frame]]) -> None:
        peer.steering.edits.clear()
        for moment, frame in noise:
            peer.steering.edits[moment].append(before_it(frame))
        await _expect_undisturbed_charging(peer)

    bench.run(peer.run_until_charging())
    ends = (m.CHARGER_ADDRESS, m.FIRST_ADDRESS)
    tester, device = ends if peer.device == m.BATTERY else ends[::-1]
    frames = foreign_frames(m.TABLE, tester, device) | malformed_frames(m.TABLE, tester, device)
    moments = st.sampled_from(_MOMENTS[peer.device])
    explore(bench, st.lists(st.tuples(moments, frames), min_size=1, max_size=12), attempt)


def _readdressed(frame: Frame, outgoing: Outgoing) -> Frame:
    """Frames are drawn for the first battery address; a charger may have given out another."""
    if frame.extended and frame.identifier & 0xFF == m.FIRST_ADDRESS:
        return Frame(frame.identifier & ~0xFF | outgoing.source, frame.data)
    return frame
