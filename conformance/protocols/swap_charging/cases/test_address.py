"""Address assignment (3.5.1 and annex C)."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, verifies
from conformance.j1939.table import Message
from conformance.protocols.swap.fields import FAILURE, SUCCESS
from conformance.protocols.swap.readings import REFUSAL
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging import requirements as need
from conformance.protocols.swap_charging.battery_tester import BatteryTester
from conformance.protocols.swap_charging.charger_tester import ChargerTester

_SILENCE = 1.0


@verifies(need.TAKES_ADDRESS)
@for_each("address", ["95", "D0", "FD"])
async def test_battery_takes_its_address(
    bench: Bench, charger: ChargerTester, address: str
) -> None:
    """The battery confirms, accepts and uses the address {address}h."""
    offered = charger.role.address = int(address, 16)
    offer = await charger.run_until(m.CAC)
    request = await charger.run_until(m.BSA, lambda each: each.time > offer.time)
    bench.check(request.address == offered, f"BSA for {address}h", repr(request), request)
    bench.check(request.random != offer.random, "a second random number", "the first", request)
    acceptance = await charger.run_until(m.BCC)
    echoed = acceptance.fields == {**request.fields, "status": SUCCESS}
    bench.check(echoed, "BCC with BSA's number and address, and AAh", repr(acceptance), acceptance)
    hello = await charger.run_until(m.BMH)
    bench.check(hello.source == offered, f"BMH from {address}h", f"{hello.source:02X}h", hello)


@verifies(need.IGNORES_OTHERS)
@for_each("message", [m.CAC, m.CAS])
async def test_battery_ignores_anothers(
    bench: Bench, charger: ChargerTester, message: Message
) -> None:
    """The battery ignores a {message} that is meant for another."""
    reply = m.BSA if message is m.CAC else m.BCC
    charger.alter(message, random=lambda own: own ^ 0x0100)
    sent = await charger.run_until(message)
    await charger.expect_none(reply, m.BMH, during=_SILENCE, since=sent.time)
    bench.step(f"Send {message} with the battery's own number")
    charger.restore(message)
    await charger.run_until(reply)


@verifies(need.CLAIMS_AGAIN)
@for_each("status", ["FF", "00"])
async def test_battery_claims_again_when_refused(charger: ChargerTester, status: str) -> None:
    """The battery claims again when CAS refuses it with {status}h."""
    charger.alter(m.CAS, status=int(status, 16))
    refusal = await charger.run_until(m.CAS)
    claim = await charger.expect_restart(since=refusal.time)
    await charger.expect_none(m.BMH, m.BMT, during=0, since=refusal.time)
    accepted = [each for each in charger.heard(m.BCC) if each.fields.get("status") == SUCCESS]
    charger.bench.check(not accepted, "no acceptance of the refused address", "one", claim)


@verifies(need.DECLINES_UNUSABLE)
async def test_battery_declines_the_chargers_address(bench: Bench, charger: ChargerTester) -> None:
    charger.role.address = m.CHARGER_ADDRESS
    offer = await charger.run_until(m.CAC)
    accepting = charger.matcher(m.BCC, where=lambda each: each.status == SUCCESS)
    await bench.expect_none("acceptance of 80h", accepting, during=_SILENCE, since=offer.time)
    bench.step("Offer a usable address instead")
    charger.role.address = m.FIRST_ADDRESS
    await charger.begin()
    await charger.run_until(m.BMH)


@verifies(need.RANDOM_CLAIMS)
async def test_battery_draws_new_numbers(bench: Bench, charger: ChargerTester) -> None:
    numbers = []
    for _ in range(3):
        await charger.begin()
        await charger.run_until(m.BMH)
        numbers += [charger.heard(message)[-1].random for message in (m.CAC, m.CAS)]
    shown = ", ".join(f"{number:08X}h" for number in numbers)
    bench.check(len(set(numbers)) == len(numbers), "six different numbers in three claims", shown)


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
