"""Hypothesis against the device: legal values, and frames that it must ignore."""

from typing import Any

from hypothesis import strategies as st

from conformance.core.bench import Bench
from conformance.core.can import CanLink, Frame
from conformance.core.cases import verifies
from conformance.core.explore import explore
from conformance.core.strategies import legal_values
from conformance.j1939.noise import arrange_noise, foreign_frames
from conformance.j1939.table import Message
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930 import requirements as need
from conformance.protocols.gbt27930.cases.steps import Peer, expect_undisturbed

# The fields that cannot give a device any reason to stop, whatever legal value they hold.
_FREE_FIELDS: dict[str, dict[Message, tuple[str, ...]]] = {
    m.BMS: {m.CRM: ("charger_number",), m.CCS: ("minutes_charged",)},
    m.CHARGER: {
        m.BRM: ("chemistry", "pack_serial", "production_year", "charges", "ownership"),
        m.BCS: ("max_cell_group",),
        m.BSM: ("max_cell_number", "max_probe", "min_probe"),
    },
}
_MOMENTS = {m.BMS: (m.CRM, m.CML, m.CRO, m.CCS), m.CHARGER: (m.BRM, m.BCP, m.BRO, m.BCL, m.BSM)}


async def _expect_to_charge(peer: Peer) -> None:
    await peer.begin()
    await peer.expect("BSM")
    await expect_undisturbed(peer, 0.1, since=peer.began)


@verifies(list(need.LEGAL_VALUES.values()))
def test_any_legal_value_is_accepted(bench: Bench, peer: Peer) -> None:
    async def attempt(chosen: dict[Message, dict[str, Any]]) -> None:
        for message, values in chosen.items():
            peer.alter(message, **values)
        await _expect_to_charge(peer)

    bench.run(peer.run_until_charging())
    free = _FREE_FIELDS[peer.device]
    examples = {message: legal_values(message.layout, *names) for message, names in free.items()}
    explore(bench, st.fixed_dictionaries(examples), attempt)


@verifies(list(need.NOISE.values()))
def test_foreign_frames_are_ignored(bench: Bench, peer: Peer) -> None:
    async def attempt(noise: list[tuple[Message, Frame]]) -> None:
        arrange_noise(peer.steering, noise, lambda frame, _: bench.link(CanLink).send(frame))
        await _expect_to_charge(peer)

    bench.run(peer.run_until_charging())
    frames = foreign_frames(m.TABLE, m.ADDRESS_OF[peer.role.role], m.ADDRESS_OF[peer.device])
    moments = st.sampled_from(_MOMENTS[peer.device])
    explore(bench, st.lists(st.tuples(moments, frames), min_size=1, max_size=4), attempt)
