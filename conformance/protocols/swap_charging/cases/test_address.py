"""Address assignment (3.5.1 and annex C)."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, verifies
from conformance.j1939.table import Message
from conformance.protocols.swap.fields import FAILURE, SUCCESS
from conformance.protocols.swap.procedures import claims
from conformance.protocols.swap.readings import REFUSAL
from conformance.protocols.swap_charging import flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging import requirements as need
from conformance.protocols.swap_charging.battery_tester import BatteryTester
from conformance.protocols.swap_charging.charger_tester import ChargerTester

_SILENCE = 1.0


@verifies(need.TAKES_ADDRESS)
@for_each("address", ["95", "D0", "FD"])
async def test_battery_takes_its_address(charger: ChargerTester, address: str) -> None:
    """The battery confirms, accepts and uses the address {address}h."""
    offered = charger.role.address = int(address, 16)
    await claims.expect_address_taken(charger, flow.CLAIM, offered, m.BMH)


@verifies(need.IGNORES_OTHERS)
@for_each("message", [m.CAC, m.CAS])
async def test_battery_ignores_anothers(charger: ChargerTester, message: Message) -> None:
    """The battery ignores a {message} that is meant for another."""
    await claims.expect_anothers_ignored(charger, flow.CLAIM, message, m.BMH)


@verifies(need.CLAIMS_AGAIN)
@for_each("status", ["FF", "00"])
async def test_battery_claims_again_when_refused(charger: ChargerTester, status: str) -> None:
    """The battery claims again when CAS refuses it with {status}h."""
    await claims.expect_new_claim_when_refused(charger, flow.CLAIM, int(status, 16), m.BMH)


@verifies(need.DECLINES_UNUSABLE)
async def test_battery_declines_the_chargers_address(bench: Bench, charger: ChargerTester) -> None:
    charger.role.address = m.CHARGER_ADDRESS
    await claims.expect_offer_declined(charger, flow.CLAIM)
    bench.step("Offer a usable address instead")
    charger.role.address = m.FIRST_ADDRESS
    await charger.begin()
    await charger.run_until(m.BMH)


@verifies(need.RANDOM_CLAIMS)
async def test_battery_draws_new_numbers(charger: ChargerTester) -> None:
    await claims.expect_fresh_numbers(charger, flow.CLAIM)


@verifies(need.OFFERS_ADDRESS)
async def test_charger_offers_and_confirms(bench: Bench, battery: BatteryTester) -> None:
    claim = await battery.run_until(m.BBC)
    await battery.run_until(m.CAC)
    offer = await battery.expect(m.CAC, lambda each: each.random == claim.random)
    request = await battery.run_until(m.BSA)
    answer = await battery.expect(m.CAS, lambda each: each.random == request.random)
    confirmed = (answer.address, answer.status) == (offer.address, SUCCESS)
    bench.check(confirmed, f"CAS with {offer.address:02X}h and AAh", repr(answer), answer)


@verifies(need.SETTLES_COLLISION)
async def test_charger_settles_a_collision(bench: Bench, battery: BatteryTester) -> None:
    """Of two batteries that drew the same number, only the first gets the address."""
    await battery.run_until_due(m.BCC)
    first = battery.heard(m.BSA)[0]
    second = await battery.ask(m.BSA, m.CAS, random=first.random ^ 0xFFFF, address=first.address)
    bench.check(second.status != SUCCESS, "a refusal for the second battery", repr(second), second)
    bench.saw(REFUSAL, "ff" if second.status == FAILURE else "00", second)
    battery.restore(m.BCC)
    await battery.expect(m.CHM)


@verifies(need.RESPECTS_DECLINE)
async def test_charger_respects_a_declined_address(battery: BatteryTester) -> None:
    battery.alter(m.BCC, status=FAILURE)
    declined = await battery.run_until(m.BCC)
    await battery.expect_none(m.CHM, during=_SILENCE, since=declined.time)
    await battery.expect_restart(since=declined.time)


@verifies(need.KEEPS_ADDRESS_UNIQUE)
async def test_charger_keeps_an_address_unique(bench: Bench, battery: BatteryTester) -> None:
    await battery.run_until_charging()
    taken = battery.role.address
    offer = await battery.claim_and_decline()
    bench.check(offer.address != taken, f"an address other than {taken:02X}h", repr(offer), offer)
