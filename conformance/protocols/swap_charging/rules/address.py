"""Each message of the address stage must echo the one before, and no address is given twice."""

from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass

from conformance.core.requirements import Requirement
from conformance.core.rules import Rule, RuleContext
from conformance.core.trace import Event
from conformance.j1939.events import Received
from conformance.protocols.swap.fields import SUCCESS
from conformance.protocols.swap.role import TIME_LIMIT
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging import requirements as need
from conformance.protocols.swap_charging.rules.sessions import battery_address

# What a message answers may have come this long before the trace began.
_BLIND_START = TIME_LIMIT + 0.5
_MOST_REMEMBERED = 4096
_STILL_CHARGING = 1.5
# Two charges at one address leave a gap this short in every second.
_DOUBLED_GAP, _DOUBLED_TIMES = 0.6, 2


@dataclass
class _Grant:
    confirmation: Received
    offer: int | None
    """The random number of the latest offer of this address."""
    displaced_a_charge: bool
    accepted: bool = False
    configured: bool = False
    doubled: int = 0


class AddressRule(Rule):
    names = m.TABLE.by_code

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self.shared: set[int] = set()
        """The addresses that two batteries may be using at this moment."""
        self._given_twice: set[int] = set()
        self._start: float | None = None
        self._known: OrderedDict[Hashable, None] = OrderedDict()
        self._offers: dict[int, int] = {}
        self._grants: dict[int, _Grant] = {}
        self._output: dict[int, float] = {}
        """When the charger last reported its output to each address."""
        self._handlers = {
            m.BBC: self._claim,
            m.CAC: self._offer,
            m.BSA: self._request,
            m.CAS: self._confirmation,
            m.BCC: self._acceptance,
            m.BMH: self._greeting,
            m.CTS: self._configuration,
            m.CCS: self._charging,
            **dict.fromkeys((m.BTS, m.CST, m.BMT, m.CTM), self._ending),
        }

    def observe(self, event: Event) -> None:
        if self._start is None:
            self._start = event.time
        handle = self._handlers.get(event.message) if isinstance(event, Received) else None
        if handle and isinstance(event, Received) and event.readable:
            handle(event)

    def _remember(self, *key: Hashable) -> None:
        self._known[key] = None
        self._known.move_to_end(key)
        if len(self._known) > _MOST_REMEMBERED:
            self._known.popitem(last=False)

    def _age(self, event: Received) -> float:
        return event.time - (self._start or 0)

    def _echoes(
        self, requirement: Requirement, event: Received, expected: str, *key: Hashable
    ) -> bool:
        if key in self._known:
            return True
        if self._age(event) > _BLIND_START:
            self.context.missing(requirement, expected, repr(event), event)
        return False

    def _claim(self, event: Received) -> None:
        self._remember(m.BBC, event.random)

    def _offer(self, event: Received) -> None:
        self._echoes(need.OFFERS_ADDRESS, event, "the number of a BBC", m.BBC, event.random)
        self._remember(m.CAC, event.address)
        self._offers[event.address] = event.random

    def _request(self, event: Received) -> None:
        self._echoes(need.TAKES_ADDRESS, event, "the address of a CAC", m.CAC, event.address)
        if self._offers.get(event.address) == event.random:
            self.ledger.broke(need.TAKES_ADDRESS, "a second random number", "the first", event)
        self._remember(m.BSA, event.random, event.address)

    def _confirmation(self, event: Received) -> None:
        asked, address = (event.random, event.address), event.address
        expected = "the number and address of a BSA"
        echoed = self._echoes(need.OFFERS_ADDRESS, event, expected, m.BSA, *asked)
        granted, before = event.status == SUCCESS, self._grants.get(address)
        self._remember(m.CAS, event.random, granted)
        if before and before.confirmation.random == event.random:
            return
        offer = self._offers.get(address)
        recent = before if before and event.time - before.confirmation.time < TIME_LIMIT else None
        collision = echoed and recent is not None and offer is not None and recent.offer == offer
        if collision and granted:
            self._given_twice.add(address)
            observed = f"{address:02X}h confirmed to both"
            self.context.missing(need.SETTLES_COLLISION, "a refusal", observed, event)
        elif collision:
            self.ledger.held(need.SETTLES_COLLISION, event)
        if granted:
            if echoed and (m.BBC, offer) in self._known:
                self.ledger.held(need.OFFERS_ADDRESS, event)
            busy = {key for key, at in self._output.items() if event.time - at < _STILL_CHARGING}
            self._grants[address] = _Grant(event, offer, address in busy)
            if address not in self._given_twice:
                self.shared.discard(address)
            if collision or address in busy:
                self.shared.add(address)
            elif busy:
                self.ledger.held(need.KEEPS_ADDRESS_UNIQUE, event)

    def _acceptance(self, event: Received) -> None:
        number, grant = event.random, self._grants.get(event.address)
        own = grant if grant and grant.confirmation.random == event.random else None
        if event.status != SUCCESS:
            if own:
                own.offer = None
        elif (m.CAS, number, False) in self._known and (m.CAS, number, True) not in self._known:
            self.context.missing(need.CLAIMS_AGAIN, "a new claim", repr(event), event)
        else:
            self._echoes(need.TAKES_ADDRESS, event, "the number of a CAS", m.CAS, number, True)
            expected = "the number and address of a BSA"
            self._echoes(need.TAKES_ADDRESS, event, expected, m.BSA, number, event.address)
            self._remember(m.BCC, event.address)
            if own:
                own.accepted = True

    def _greeting(self, event: Received) -> None:
        grant = self._grants.get(event.source)
        if grant and grant.accepted:
            self.ledger.held(need.TAKES_ADDRESS, event)
        elif (
            not grant
            and (m.BCC, event.source) not in self._known
            and self._age(event) > 2 * _BLIND_START
        ):
            observed = f"BMH from {event.source:02X}h"
            self.context.missing(need.TAKES_ADDRESS, "an address it was given", observed, event)

    def _configuration(self, event: Received) -> None:
        if grant := self._grants.get(event.destination):
            grant.configured = True

    def _ending(self, event: Received) -> None:
        self._output.pop(battery_address(event), None)

    def _charging(self, event: Received) -> None:
        """A battery may be unplugged unseen. Only output that goes on shows an address in use."""
        address = event.destination
        gap = event.time - self._output.get(address, float("-inf"))
        self._output[address] = event.time
        if (grant := self._grants.get(address)) is None or not grant.displaced_a_charge:
            return
        grant.doubled += gap < _DOUBLED_GAP
        if not grant.configured or grant.doubled == _DOUBLED_TIMES:
            grant.displaced_a_charge = False
            self._given_twice.add(address)
            expected = f"another address than {address:02X}h, which it goes on charging"
            given = grant.confirmation
            self.context.missing(need.KEEPS_ADDRESS_UNIQUE, expected, repr(given), given)
