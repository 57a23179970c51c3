"""Address assignment (4.5.1 and annex C1)."""

import asyncio

from conformance.core.bench import Bench
from conformance.core.cases import for_each, verifies
from conformance.core.errors import Inconclusive
from conformance.core.timing import Window, duration
from conformance.j1939.table import Message
from conformance.protocols.swap.fields import FAILURE, SUCCESS
from conformance.protocols.swap.procedures import claims
from conformance.protocols.swap.readings import REFUSAL
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need
from conformance.protocols.swap_driving.battery_tester import BatteryTester
from conformance.protocols.swap_driving.vehicle_tester import VehicleTester

_SILENCE = 1.0
_CLAIM_DELAY = Window(0.05, 0.2)
_DELAYS_TIMED = 5
_LEAST_SPREAD = 0.002


@verifies(need.TAKES_ADDRESS)
@for_each("address", [f"{each:02X}" for each in m.ADDRESSES])
async def test_battery_takes_its_address(vehicle: VehicleTester, address: str) -> None:
    """The battery confirms, accepts and uses the address {address}h."""
    vehicle.first_start()
    vehicle.role.offered = int(address, 16)
    await claims.expect_address_taken(vehicle, m.CLAIM, vehicle.role.offered, m.BHM)


@verifies(need.KEEPS_ADDRESS)
async def test_battery_keeps_its_address(bench: Bench, vehicle: VehicleTester) -> None:
    vehicle.role.offered = m.ADDRESSES[2]
    address = (await vehicle.run_until_driving()).source
    await vehicle.restart()
    first = await bench.expect(
        "BMR", vehicle.matcher(m.BMR, m.BAC), within=bench.declared.startup_s
    )
    kept = vehicle.matcher(m.BMR, where=lambda each: each.source == address)(first)
    bench.check(kept, f"BMR from {address:02X}h", f"{first.name} as {first.route}", first)
    await vehicle.expect(m.BHM)


@verifies(need.IGNORES_OTHERS)
@for_each("message", [m.VAC, m.VAS])
async def test_battery_ignores_anothers(vehicle: VehicleTester, message: Message) -> None:
    """The battery ignores a {message} that is meant for another."""
    vehicle.first_start()
    await claims.expect_anothers_ignored(vehicle, m.CLAIM, message, m.BMR)


@verifies(need.CLAIMS_AGAIN)
@for_each("status", ["FF", "00"])
async def test_battery_claims_again_when_refused(vehicle: VehicleTester, status: str) -> None:
    """The battery claims again when VAS refuses it with {status}h."""
    vehicle.first_start()
    await claims.expect_new_claim_when_refused(vehicle, m.CLAIM, int(status, 16), m.BMR)


@verifies(need.DECLINES_UNUSABLE)
async def test_battery_declines_the_vehicles_address(bench: Bench, vehicle: VehicleTester) -> None:
    vehicle.first_start()
    vehicle.role.offered = m.VEHICLE_ADDRESS
    await claims.expect_offer_declined(vehicle, m.CLAIM)
    bench.step("Offer a usable address instead")
    vehicle.role.offered = m.ADDRESSES[0]
    await vehicle.begin()
    await vehicle.run_until(m.BHM)


@verifies(need.RANDOM_CLAIMS)
async def test_battery_draws_new_numbers(vehicle: VehicleTester) -> None:
    vehicle.first_start()
    await claims.expect_fresh_numbers(vehicle, m.CLAIM)


@verifies(need.DELAYS_CLAIM)
async def test_battery_delays_its_claim(bench: Bench, vehicle: VehicleTester) -> None:
    vehicle.first_start()
    delays = []
    for _ in range(_DELAYS_TIMED):
        vehicle.steering.hold(m.VSM)
        await vehicle.begin()
        bench.step("Give it time to start, so that it hears the first VSM")
        await asyncio.sleep(bench.declared.startup_s)
        if vehicle.heard(m.BAC):
            raise Inconclusive("it claims without waiting for VSM, so the delay cannot be timed")
        vehicle.restore(m.VSM)
        call = await vehicle.run_until(m.VSM)
        claim = await vehicle.run_until(m.BAC)
        bench.check_delay("delay of BAC", claim, call.time, _CLAIM_DELAY)
        delays.append(claim.time - call.time)
    varies = max(delays) - min(delays) > _LEAST_SPREAD + bench.evidence.jitter
    bench.check(varies, "a random delay", ", ".join(map(duration, delays)), claim)


@verifies(need.OFFERS_ADDRESS)
async def test_vehicle_offers_and_confirms(bench: Bench, batteries: BatteryTester) -> None:
    claim = await batteries.run_until(m.BAC)
    offer = await batteries.expect(m.VAC, lambda each: each.random == claim.random)
    request = await batteries.run_until(m.BAS, lambda each: each.address == offer.address)
    answer = await batteries.expect(m.VAS, lambda each: each.random == request.random)
    confirmed = (answer.address, answer.status) == (offer.address, SUCCESS)
    bench.check(confirmed, f"VAS with {offer.address:02X}h and AAh", repr(answer), answer)


@verifies(need.SETTLES_COLLISION)
async def test_vehicle_settles_a_collision(bench: Bench, batteries: BatteryTester) -> None:
    """Of two batteries that drew the same number, only the first gets the address."""
    await batteries.run_until_due(m.BCA)
    first = batteries.heard(m.BAS)[0]
    second = await batteries.expect_answer(
        m.BAS, m.VAS, random=first.random ^ 0xFFFF, address=first.address
    )
    bench.check(second.status != SUCCESS, "a refusal for the second battery", repr(second), second)
    bench.saw(REFUSAL, "ff" if second.status == FAILURE else "00", second)
    batteries.restore(m.BCA)
    await batteries.expect(m.VCA, lambda each: each.destination == first.address)


@verifies(need.RESPECTS_DECLINE)
async def test_vehicle_respects_a_declined_address(batteries: BatteryTester) -> None:
    batteries.alter(m.BCA, status=FAILURE)
    declined = await batteries.run_until(m.BCA)
    await batteries.expect_none(m.VCA, m.VHM, during=_SILENCE * 2, since=declined.time)
    if not await batteries.ask(m.BAC, m.VAC, random=batteries.role.random_number()):
        # With no battery left, it may have given up meanwhile.
        gave_up = bool(batteries.heard(m.VTM, m.VST, since=declined.time))
        batteries.bench.check(gave_up, "VAC for a new claim", "none, and no VTM or VST either")
        await batteries.expect_restart(since=declined.time)


@verifies(need.KEEPS_ADDRESS_UNIQUE)
async def test_vehicle_keeps_an_address_unique(bench: Bench, batteries: BatteryTester) -> None:
    """During a drive, a further battery gets no address that is in use."""
    await batteries.run_until_driving()
    draw = batteries.role.random_number
    # It may turn the battery away.
    if offer := await batteries.ask(m.BAC, m.VAC, random=draw()):
        grant = await batteries.ask(m.BAS, m.VAS, random=draw(), address=offer.address)
        taken = [each.address for each in batteries.modules]
        holds = not grant or grant.status != SUCCESS or grant.address not in taken
        bench.check(holds, "an address that no other battery has", repr(grant), grant)


@verifies(need.KEEPS_ADDRESS_UNIQUE)
async def test_vehicle_places_a_swapped_battery(bench: Bench, batteries: BatteryTester) -> None:
    """When one battery is swapped, the new one gets no address that the others still have."""
    batteries.need_several()
    await batteries.run_until_driving()
    *kept, swapped = batteries.by_address()
    await swapped.stop()
    swapped.forget_address()
    await batteries.restart()
    grant = await batteries.expect(m.VAS, lambda each: each.status == SUCCESS)
    is_free = grant.address not in [each.address for each in kept]
    bench.check(is_free, "an address that no other battery has", repr(grant), grant)


@verifies(need.KEEPS_TO_RANGE)
async def test_vehicle_has_no_sixth_address(bench: Bench, batteries: BatteryTester) -> None:
    await batteries.run_until_driving()
    while len(batteries.modules) <= len(m.ADDRESSES):
        batteries.add_module()
    bench.step("In a new session, claim as six batteries")
    # The draft does not say how to turn one away, so only what is confirmed can be judged.
    with bench.unjudged():
        await batteries.begin()
        first = await batteries.run_until(m.VAS, lambda each: each.status == SUCCESS)
        await bench.first(batteries.matcher(m.VTM, m.VST), within=_SILENCE * 2)
    grants = {
        each.random: each.address
        for each in batteries.heard(m.VAS)
        if each.fields.get("status") == SUCCESS
    }
    given = sorted(grants.values())
    holds = len(set(given)) == len(given) and set(given) <= set(m.ADDRESSES)
    shown = ", ".join(f"{each:02X}h" for each in given)
    bench.check(holds, "different addresses from 90h to 94h", shown, first)
