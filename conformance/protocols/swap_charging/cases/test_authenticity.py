"""The authenticity check (3.5.3). A wrong response is among the suspension cases."""

from conformance.core.cases import for_each, observes, verifies
from conformance.protocols.swap.procedures.challenges import CHALLENGES, expect_fresh_challenges
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging import requirements as need
from conformance.protocols.swap_charging.cases.steps import Peer


@observes(list(need.RESPONDS.values()))
@for_each("challenge", CHALLENGES)
async def test_responds(peer: Peer, challenge: str) -> None:
    """It answers the challenge {challenge}h."""
    asking, answer = (m.CAR, m.BBA) if peer.device == m.BATTERY else (m.BAA, m.CAA)
    peer.alter(asking, challenge=int(challenge, 16))
    await peer.run_until(answer)


@verifies(list(need.CHALLENGES_AFRESH.values()))
async def test_challenges_differ_between_sessions(peer: Peer) -> None:
    await expect_fresh_challenges(peer, m.BAA if peer.device == m.BATTERY else m.CAR)
