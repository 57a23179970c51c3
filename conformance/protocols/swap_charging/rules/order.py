"""Each message must wait for its turn."""

from conformance.core.rules import Rule, RuleContext
from conformance.core.trace import Event
from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.swap.fields import SUCCESS
from conformance.protocols.swap_charging import flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging import requirements as need
from conformance.protocols.swap_charging.rules.sessions import battery_address, is_normal_stop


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
        if is_normal_stop(event):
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
