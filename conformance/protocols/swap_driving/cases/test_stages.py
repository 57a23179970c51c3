"""Each stage, and its place in the order."""

from conformance.core.cases import for_each, verifies
from conformance.protocols.swap.flow import Stage
from conformance.protocols.swap_driving import flow
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving.cases.steps import Peer, own_of, prompt
from conformance.protocols.swap_driving.requirements import ORDER


@verifies({stage: list(by_role.values()) for stage, by_role in ORDER.items()})
@for_each("stage", flow.STAGES)
async def test_stage(peer: Peer, stage: Stage) -> None:
    """The {stage} stage runs in order."""
    # BMR belongs to a restart, and BMS to a master with slaves: each has cases of its own.
    own = [
        each
        for each in own_of(peer, *stage.messages)
        if not each.optional and each not in (m.BMR, m.BMS)
    ]
    await prompt(peer, own[0])
    for message in own:
        await peer.expect(message)
