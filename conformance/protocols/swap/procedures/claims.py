"""A battery's claim of an address, from a charger or from a vehicle."""

from typing import Any

from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.swap.address_claim import ClaimMessages
from conformance.protocols.swap.fields import SUCCESS
from conformance.protocols.swap.tester import SwapTester

_SILENCE = 1.0


async def expect_address_taken(
    peer: SwapTester[Any], by: ClaimMessages, offered: int, hello: Message
) -> None:
    """`hello` is the battery's first message from its new address."""
    bench, shown = peer.bench, f"{offered:02X}h"
    offer = await peer.run_until(by.offer)
    request = await peer.expect(by.request, lambda each: each.time > offer.time)
    bench.check(request.address == offered, f"{by.request} for {shown}", repr(request), request)
    bench.check(request.random != offer.random, "a second random number", "the first", request)
    acceptance = await peer.expect(by.acceptance)
    echoed = acceptance.fields == {**request.fields, "status": SUCCESS}
    expected = f"{by.acceptance} with {by.request}'s number and address, and AAh"
    bench.check(echoed, expected, repr(acceptance), acceptance)
    first = await peer.expect(hello)
    bench.check(first.source == offered, f"{hello} from {shown}", f"{first.source:02X}h", first)


async def expect_anothers_ignored(
    peer: SwapTester[Any], by: ClaimMessages, message: Message, addressed: Message
) -> None:
    """`message` is the offer or the confirmation. `addressed` needs an address to be sent."""
    reply = by[by.index(message) + 1]
    peer.alter(message, random=lambda own: own ^ 0x0100)
    sent = await peer.run_until(message)
    await peer.expect_none(reply, addressed, during=_SILENCE, since=sent.time)
    peer.bench.step(f"Send {message} with the battery's own number")
    peer.restore(message)
    await peer.run_until(reply)


async def expect_new_claim_when_refused(
    peer: SwapTester[Any], by: ClaimMessages, status: int, addressed: Message
) -> None:
    peer.alter(by.confirmation, status=status)
    refusal = await peer.run_until(by.confirmation)
    claim = await peer.bench.expect(
        f"a new {by.claim}",
        peer.matcher(by.claim),
        within=peer.bench.declared.startup_s,
        since=refusal.time,
    )
    await peer.expect_none(addressed, peer.timeout_report, during=0, since=refusal.time)
    accepted = any(map(_accepts, peer.heard(by.acceptance)))
    peer.bench.check(not accepted, "no acceptance of the refused address", "one", claim)


async def expect_offer_declined(peer: SwapTester[Any], by: ClaimMessages) -> None:
    offer = await peer.run_until(by.offer)
    await peer.bench.expect_none(
        f"acceptance of {offer.address:02X}h",
        peer.matcher(by.acceptance, where=_accepts),
        during=_SILENCE,
        since=offer.time,
    )


async def expect_fresh_numbers(peer: SwapTester[Any], by: ClaimMessages) -> None:
    numbers = []
    for _ in range(3):
        await peer.begin()
        await peer.run_until(by.acceptance)
        numbers += [peer.heard(message)[-1].random for message in (by.offer, by.confirmation)]
    shown = ", ".join(f"{number:08X}h" for number in numbers)
    all_differ = len(set(numbers)) == len(numbers)
    peer.bench.check(all_differ, "six different numbers in three claims", shown)


def _accepts(acceptance: Received) -> bool:
    return acceptance.fields.get("status") == SUCCESS
