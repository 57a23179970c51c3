"""Keeps from a rule the traffic that cannot be told to be one battery's."""

from collections.abc import Set
from typing import cast

from conformance.core.rules import Rule
from conformance.core.trace import Event
from conformance.j1939.events import Addressed, Received
from conformance.j1939.identifier import NULL_ADDRESS
from conformance.j1939.rules.period import PeriodRule
from conformance.protocols.swap_charging.rules.sessions import battery_address


class WithoutSharedAddresses(Rule):
    """Two batteries that were given one address would each seem to break every rule."""

    def __init__(self, rule: Rule, shared: Set[int]) -> None:
        super().__init__(rule.context)
        self.names = rule.names
        self._rule = rule
        self._shared = shared

    def observe(self, event: Event) -> None:
        shared = self._shared
        if not (
            shared and isinstance(event, Addressed) and shared & {event.source, event.destination}
        ):
            self._rule.observe(event)

    def finish(self, end: float) -> None:
        self._rule.finish(end)


class AddressedPeriods(PeriodRule):
    """In a capture, the time-outs of several batteries without an address run into each other."""

    def observe(self, event: Event) -> None:
        ending = isinstance(event, Received) and event.message.final and not self.context.live
        if not ending or battery_address(cast(Received, event)) < NULL_ADDRESS:
            super().observe(event)
