"""The base of the rules that follow each battery's session by itself."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Generic, TypeVar

from conformance.core.rules import Rule, RuleContext
from conformance.core.trace import Event
from conformance.j1939.events import Received
from conformance.j1939.identifier import NULL_ADDRESS
from conformance.protocols.swap.fields import SUCCESS
from conformance.protocols.swap_charging import codes, flow
from conformance.protocols.swap_charging import messages as m

State = TypeVar("State")

_NORMAL_CODES = (codes.SOC_REACHED.value, codes.TARGET_REACHED.value)


def battery_address(event: Received) -> int:
    return event.source if event.sender == m.BATTERY else event.destination


def is_normal_stop(event: Received) -> bool:
    return event.message in (m.BTS, m.CST) and event.code in _NORMAL_CODES


class SessionRule(Rule, Generic[State]):
    """A session's state begins where the trace first shows it, and anew with each address given."""

    def __init__(self, context: RuleContext, new_state: Callable[[], State]) -> None:
        super().__init__(context)
        self.sessions: dict[int, State] = {}
        self._new_state = new_state
        self._holders: dict[int, int] = {}

    def observe(self, event: Event) -> None:
        if not isinstance(event, Received) or not event.readable:
            return
        if event.message is m.CAS and event.status == SUCCESS:
            if self._holders.get(event.address) != event.random:
                self._holders[event.address] = event.random
                self.sessions[event.address] = self._new_state()
                self.begun(self.sessions[event.address], event)
        elif event.message not in flow.ADDRESS.messages:
            if (address := battery_address(event)) >= NULL_ADDRESS:
                self.unaddressed(event)
                return
            if address not in self.sessions:
                self.sessions[address] = self._new_state()
            self.follow(self.sessions[address], event)

    def begun(self, state: State, confirmation: Received) -> None:
        """The trace shows this session from its start."""

    def unaddressed(self, event: Received) -> None:
        """A message that belongs to no battery in particular."""

    @abstractmethod
    def follow(self, state: State, event: Received) -> None: ...
