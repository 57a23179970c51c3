"""The authenticity check (3.5.3). A wrong response is among the suspension cases."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, observes, verifies
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging import requirements as need
from conformance.protocols.swap_charging.cases.steps import Peer


@observes(list(need.RESPONDS.values()))
@for_each("challenge", ["00000003", "2E2614D1", "80000001", "FFFFFFFE"])
async def test_responds(peer: Peer, challenge: str) -> None:
    """It answers the challenge {challenge}h."""
    asking, answer = (m.CAR, m.BBA) if peer.device == m.BATTERY else (m.BAA, m.CAA)
    peer.alter(asking, challenge=int(challenge, 16))
    await peer.run_until(answer)


@verifies(list(need.CHALLENGES_AFRESH.values()))
async def test_challenges_differ_between_sessions(bench: Bench, peer: Peer) -> None:
    challenges = []
    for _ in range(3):
        await peer.begin()
        asked = await peer.run_until(m.BAA if peer.device == m.BATTERY else m.CAR, lambda _: True)
        challenges.append(f"{asked.challenge:08X}h")
    bench.check(
        len(set(challenges)) == 3, "three different challenges", ", ".join(challenges), asked
    )
