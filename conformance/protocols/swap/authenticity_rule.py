"""Judges each response against the challenge that went the other way."""

from collections.abc import Collection, Mapping

from conformance.core.errors import BenchError
from conformance.core.requirements import Requirement
from conformance.core.rules import Rule, RuleContext
from conformance.core.trace import Event
from conformance.j1939.events import Received
from conformance.protocols.swap.authenticity import Authenticity
from conformance.protocols.swap.readings import BYTE_ORDER

OTHER_BYTE_ORDER = (
    "The authenticity response is only right when read high byte first. "
    'Add byte-order = "big" under [readings] in the profile.'
)


class AuthenticityRule(Rule):
    def __init__(
        self, context: RuleContext, names: Collection[str], responds: Mapping[str, Requirement]
    ) -> None:
        """`names`: the challenges and the responses. `responds` is keyed by role."""
        super().__init__(context)
        self.names = names
        self._responds = responds
        self._algorithm: Authenticity = (
            context.declared.authenticity if context.live else Authenticity()
        )
        self._challenges: dict[tuple[int, int], list[int]] = {}

    def observe(self, event: Event) -> None:
        if not isinstance(event, Received) or not event.readable:
            return
        if "challenge" in event.fields:
            # An answer may cross a new challenge on the bus, so the one before still counts.
            earlier = self._challenges.get((event.source, event.destination), [])
            if event.challenge not in earlier:
                self._challenges[event.source, event.destination] = [event.challenge, *earlier[:1]]
        elif not event.by_tester and (
            asked := self._challenges.get((event.destination, event.source))
        ):
            try:
                self._judge(event, asked)
            except BenchError as error:
                self.ledger.undecided(self._responds[event.sender], str(error))

    def _judge(self, event: Received, asked: list[int]) -> None:
        requirement, algorithm = self._responds[event.sender], self._algorithm
        expected = f"{algorithm.answer(asked[0]):08X}h for the challenge {asked[0]:08X}h"
        observed = f"{event.response:08X}h"
        order_known = self.context.readings.is_declared(BYTE_ORDER)
        if any(algorithm.answer(challenge) == event.response for challenge in asked):
            self.ledger.held(requirement)
            if algorithm.other_order_answer(asked[0]) != event.response:
                self.context.saw(
                    BYTE_ORDER, self.context.readings.chosen(BYTE_ORDER), requirement, event
                )
        elif not order_known and algorithm.fits_other_byte_order(asked[0], event.response):
            self.ledger.undecided(requirement, OTHER_BYTE_ORDER)
        elif not self.context.live:
            why = f"{observed} is not half its challenge, and a capture does not name its algorithm"
            self.ledger.undecided(requirement, why)
        else:
            if algorithm.is_test_formula:
                expected += " (half of it; set [declare.authenticity] for another algorithm)"
            self.ledger.broke(requirement, expected, observed, event)
