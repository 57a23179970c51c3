"""Hypothesis against the device: legal values, and frames that it must ignore."""

from functools import partial

from conformance.core.bench import Bench
from conformance.core.cases import verifies
from conformance.j1939.table import Message
from conformance.protocols.swap.procedures.robustness import explore_legal_values, explore_noise
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging import requirements as need
from conformance.protocols.swap_charging.cases.steps import Peer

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
    bench.run(peer.run_until_charging())
    session = partial(_expect_undisturbed_charging, peer)
    explore_legal_values(peer, _FREE_FIELDS[peer.device], session)


@verifies(list(need.NOISE.values()))
def test_noise_is_ignored(bench: Bench, peer: Peer) -> None:
    bench.run(peer.run_until_charging())
    ends = (m.CHARGER_ADDRESS, m.FIRST_ADDRESS)
    session = partial(_expect_undisturbed_charging, peer)
    explore_noise(
        peer, _MOMENTS[peer.device], ends if peer.device == m.BATTERY else ends[::-1], session
    )
