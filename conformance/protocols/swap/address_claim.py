"""How a battery gets its address, from a charger or from a vehicle."""

from abc import abstractmethod
from typing import NamedTuple

from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.swap.fields import FAILURE, SUCCESS
from conformance.protocols.swap.role import SwapRole
from conformance.protocols.swap.suspension import PeerLeft


class ClaimMessages(NamedTuple):
    claim: Message
    offer: Message
    request: Message
    confirmation: Message
    acceptance: Message


class Claimant(SwapRole):
    """The battery's side."""

    def is_for_me(self, event: Received, random: int) -> bool:
        return bool(event.random == random)

    def is_granted(self, status: int) -> bool:
        return status == SUCCESS

    @abstractmethod
    def can_use(self, address: int) -> bool: ...

    async def claim_address(self, talk: Conversation, by: ClaimMessages) -> int:
        """Raises `PeerLeft` when either side turns the address down."""
        first, second = self.random_number(), self.random_number()
        offer = await talk.ask(
            by.claim, {"random": first}, by.offer, lambda each: self.is_for_me(each, first)
        )
        asked = {"random": second, "address": offer.address}
        answer = await talk.ask(
            by.request, asked, by.confirmation, lambda each: self.is_for_me(each, second)
        )
        if not self.is_granted(answer.status):
            raise PeerLeft
        usable = self.can_use(offer.address)
        await talk.answer(
            answer, by.acceptance, {**asked, "status": SUCCESS if usable else FAILURE}
        )
        if not usable:
            raise PeerLeft
        return int(offer.address)


async def offer_address(
    talk: Conversation, by: ClaimMessages, claim: Received, address: int
) -> Received:
    """The other side. Returns the battery's acceptance, which may decline."""
    offer = {"random": claim.random, "address": address}
    request = await talk.reply(claim, by.offer, offer, by.request)
    confirmation = {**request.fields, "status": SUCCESS}
    return await talk.reply(request, by.confirmation, confirmation, by.acceptance)
