"""Keeps from rules the traffic that cannot be told to be one battery's."""

from collections.abc import Iterable, Set
from typing import cast

from conformance.core.rules import Rule, RuleContext, RuleSet
from conformance.core.trace import Event
from conformance.j1939.events import Addressed, Received
from conformance.j1939.identifier import NULL_ADDRESS
from conformance.j1939.rules.period import PeriodRule
from conformance.protocols.swap_charging.rules.sessions import battery_address


class WithoutSharedAddresses(Rule):
    """Two batteries that were given one address would each seem to break every rule."""

    def __init__(self, context: RuleContext, rules: Iterable[Rule], shared: Set[int]) -> None:
        super().__init__(context)
        self._rules = RuleSet(rules, context)
        self._shared = shared

    def observe(self, event: Event) -> None:
        shared = self._shared
        if not (
            shared and isinstance(event, Addressed) and shared & {event.source, event.destination}
        ):
            self._rules.observe(event)

    def finish(self, end: float) -> None:
        self._rules.finish(end)


class AddressedPeriods(PeriodRule):
    """In a capture, the time-outs of several batteries without an address run into each other."""

    def observe(self, event: Event) -> None:
        ending = isinstance(event, Received) and event.message.final and not self.context.live
        if not ending or battery_address(cast(Received, event)) < NULL_ADDRESS:
            super().observe(event)
