"""The authenticity check (4.5.2). The master's wrong response is among the suspension cases."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, observes, verifies
from conformance.protocols.swap.procedures.challenges import CHALLENGES, expect_fresh_challenges
from conformance.protocols.swap_driving import codes
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need
from conformance.protocols.swap_driving.battery_tester import BatteryTester
from conformance.protocols.swap_driving.cases.steps import (
    Peer,
    answer_wrongly,
    expect_it_to_stop,
    own_of,
    played_of,
)
from conformance.protocols.swap_driving.vehicle_tester import VehicleTester


@observes(list(need.RESPONDS.values()))
@for_each("challenge", CHALLENGES)
async def test_responds(peer: Peer, challenge: str) -> None:
    """It answers the challenge {challenge}h."""
    peer.alter(played_of(peer, m.VAR, m.BRA), challenge=int(challenge, 16))
    await peer.run_until(own_of(peer, m.BAR, m.VRA)[0])


@verifies(list(need.CHALLENGES_AFRESH.values()))
async def test_challenges_differ_between_sessions(peer: Peer) -> None:
    await expect_fresh_challenges(peer, own_of(peer, m.BRA, m.VAR)[0])


@verifies(need.AUTHENTICATES_EACH)
async def test_vehicle_checks_each_battery(bench: Bench, batteries: BatteryTester) -> None:
    """The vehicle refuses each of its batteries in turn, when that one alone answers wrongly."""
    batteries.need_several()
    await batteries.run_until_driving()
    for number, forger in enumerate(batteries.modules, 1):
        bench.step(f"In a new session, battery {number} answers wrongly")
        for module in batteries.modules:
            module.forges = module is forger
        await batteries.begin()
        await batteries.run_until(m.VAR)
        refusal = await batteries.expect(m.VST, lambda _: True)
        expected = codes.BATTERY_NOT_AUTHENTIC
        shown = refusal.shown_fields()["code"]
        bench.check(refusal.code == expected.value, f"the code {expected}", shown, refusal)
        await expect_it_to_stop(batteries, refusal.time)


@verifies(need.SLAVE_AUTHENTICATES)
async def test_slave_checks_the_vehicle(vehicle: VehicleTester) -> None:
    vehicle.make_slave()
    answer_wrongly(vehicle)
    await vehicle.run_until(m.VAR)
    await vehicle.expect(m.BAR)
    refusal = await vehicle.expect(
        m.BST, lambda each: each.code == codes.VEHICLE_NOT_AUTHENTIC.value
    )
    await expect_it_to_stop(vehicle, refusal.time)
