"""The rules of swap-charging that go beyond its message table."""

from conformance.core.errors import BenchError
from conformance.core.rules import Rule, RuleContext
from conformance.core.trace import Event
from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.swap.authenticity import Authenticity
from conformance.protocols.swap.fields import SUCCESS
from conformance.protocols.swap.readings import BYTE_ORDER
from conformance.protocols.swap_charging import codes, flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging import requirements as need

_NORMAL_CODES = (codes.SOC_REACHED.value, codes.TARGET_REACHED.value)


def battery_address(event: Received) -> int:
    return event.source if event.sender == m.BATTERY else event.destination


class OrderRule(Rule):
    """Judges only sessions whose address confirmation the trace shows."""

    names = m.TABLE.by_code

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._holders: dict[int, int] = {}
        self._seen: dict[int, set[Message]] = {}
        self._finished: set[int] = set()

    def observe(self, event: Event) -> None:
        if not isinstance(event, Received) or not event.readable:
            return
        message = event.message
        if message in flow.ADDRESS.messages:
            self._address_stage(event)
            return
        address = battery_address(event)
        if (seen := self._seen.get(address)) is None:
            return
        if message in (m.BTS, m.CST) and event.code in _NORMAL_CODES:
            self._finished.add(address)
        if stage := flow.STAGE_OF.get(message):
            requirement, before = need.ORDER[stage][event.sender], flow.PREREQUISITE[message]
            if before not in seen:
                self.context.missing(requirement, f"{before} before {message}", repr(event), event)
            elif message is m.CCOD and address not in self._finished:
                self.context.missing(requirement, "a normal suspension first", repr(event), event)
            else:
                self.ledger.held(requirement, event)
        seen.add(message)

    def _address_stage(self, event: Received) -> None:
        if event.message not in (m.CAS, m.BCC) or event.status != SUCCESS:
            return
        if event.message is m.CAS and self._holders.get(event.address) != event.random:
            self._holders[event.address] = event.random
            self._seen[event.address] = {m.CAS}
            self._finished.discard(event.address)
        elif event.message is m.BCC and event.address in self._seen:
            self._seen[event.address].add(m.BCC)


class AuthenticityRule(Rule):
    names = ("CAR", "BBA", "BAA", "CAA")

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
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
                self.ledger.undecided(need.RESPONDS[event.sender], str(error))

    def _judge(self, event: Received, asked: list[int]) -> None:
        requirement, algorithm = need.RESPONDS[event.sender], self._algorithm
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


OTHER_BYTE_ORDER = (
    "The authenticity response is only right when read high byte first. "
    'Add byte-order = "big" under [readings] in the profile.'
)


class BatteryRule(Rule):
    """What a battery says about itself must hang together."""

    names = ("BMH", "CHM", "BCP", "BCD")

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context)
        self._limits: dict[int, Received] = {}

    def observe(self, event: Event) -> None:
        if not isinstance(event, Received) or not event.readable or event.by_tester:
            return
        if event.message in (m.BMH, m.CHM):
            for name in event.fields.keys() & {"bin", "version", "firmware"}:
                self.ledger.identity[f"{event.sender} {name}"] = event.fields[name]
        elif event.message is m.BCP:
            self._limits[event.source] = event
            rising = event.termination_current <= event.bulk_current <= event.max_current
            expected = "termination current <= bulk current <= maximum current"
            self.ledger.judge(need.CONSISTENT_LIMITS, rising, expected, _shown(event), event)
        elif limits := self._limits.get(event.source):
            within = event.current <= limits.max_current and event.voltage <= limits.max_voltage
            expected = f"at most {limits.max_current} A and {limits.max_voltage} V"
            self.ledger.judge(need.DEMANDS_WITHIN_LIMITS, within, expected, _shown(event), event)


def _shown(event: Event) -> str:
    return ", ".join(f"{name} {text}" for name, text in event.shown_fields().items())
