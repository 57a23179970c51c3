"""Hypothesis against the device: legal values, and frames that it must ignore."""

from functools import partial

from conformance.core.bench import Bench
from conformance.core.cases import verifies
from conformance.j1939.table import Message
from conformance.protocols.swap.procedures.robustness import explore_legal_values, explore_noise
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need
from conformance.protocols.swap_driving.cases.steps import Peer

_FREE_FIELDS: dict[str, dict[Message, tuple[str, ...]]] = {
    m.BATTERY: {
        m.VHM: ("firmware",),
        m.VAR: ("challenge",),
        m.VPE: ("odometer",),
        m.VPM: ("odometer",),
        m.VOC: ("oc1", "oc2"),
        m.VDL: ("oc3", "oc4"),
    },
    m.VEHICLE: {m.BHM: ("firmware",), m.BRA: ("challenge",)},
}
_MOMENTS = {
    m.BATTERY: (m.VCA, m.VAR, m.VRA, m.VPV, m.VPC, m.VPE, m.VDS, m.VPM),
    m.VEHICLE: (m.BAR, m.BRA, m.BPV, m.BPC, m.BDR),
}


async def _expect_an_undisturbed_drive(peer: Peer) -> None:
    await peer.begin()
    first = await peer.expect(peer.state)
    await peer.expect(peer.state, since=first.time + 0.1)
    await peer.expect_none(peer.suspension, peer.timeout_report, during=0, since=peer.began)


@verifies(list(need.LEGAL_VALUES.values()))
def test_any_legal_value_is_accepted(bench: Bench, peer: Peer) -> None:
    bench.run(peer.run_until_driving())
    session = partial(_expect_an_undisturbed_drive, peer)
    explore_legal_values(peer, _FREE_FIELDS[peer.device], session)


@verifies(list(need.NOISE.values()))
def test_noise_is_ignored(bench: Bench, peer: Peer) -> None:
    bench.run(peer.run_until_driving())
    ends = (m.VEHICLE_ADDRESS, m.ADDRESSES[0])
    session = partial(_expect_an_undisturbed_drive, peer)
    explore_noise(
        peer, _MOMENTS[peer.device], ends if peer.device == m.BATTERY else ends[::-1], session
    )
