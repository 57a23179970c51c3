"""Each stage, and its place in the order."""

from conformance.core.cases import for_each, verifies
from conformance.protocols.swap_charging import flow
from conformance.protocols.swap_charging.cases.steps import Peer, clear_the_way, prompt
from conformance.protocols.swap_charging.requirements import ORDER


@verifies({stage: list(by_role.values()) for stage, by_role in ORDER.items()})
@for_each("stage", flow.STAGES)
async def test_stage(peer: Peer, stage: flow.Stage) -> None:
    """The {stage} stage runs in order."""
    own = [message for message in stage.messages if message.sender == peer.device]
    clear_the_way(peer, *own)
    await prompt(peer, own[0])
    for message in own:
        await peer.expect(message)
