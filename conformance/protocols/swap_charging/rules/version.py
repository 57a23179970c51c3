"""Version matching (annex A.1), as far as it can be judged without a device's declaration."""

from dataclasses import dataclass

from conformance.core.rules import RuleContext
from conformance.j1939.events import Received
from conformance.protocols.swap.fields import SUCCESS, version_bytes
from conformance.protocols.swap_charging import codes
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.requirements import VERSION_CASE
from conformance.protocols.swap_charging.rules.sessions import SessionRule


@dataclass
class _Handshake:
    battery: str | None = None
    charger: str | None = None
    confirmed: str | None = None
    answer: Received | None = None

    @property
    def acknowledged(self) -> bool:
        return self.answer is not None and self.answer.status == SUCCESS

    @property
    def case(self) -> int | None:
        """None when it is unfinished, or the battery confirmed what no case allows."""
        if not (self.battery and self.charger and self.confirmed):
            return None
        if self.battery == self.charger:
            return 1 if self.confirmed == self.battery else None
        if version_bytes(self.battery) > version_bytes(self.charger):
            return {self.charger: 2, self.battery: 3}.get(self.confirmed)
        return (5 if self.acknowledged else 4) if self.confirmed == self.battery else None


class VersionRule(SessionRule[_Handshake]):
    names = ("CAS", "BMH", "CHM", "BVP", "CPV", "CAR", "BBA", "CST")

    def __init__(self, context: RuleContext) -> None:
        super().__init__(context, _Handshake)

    def follow(self, state: _Handshake, event: Received) -> None:
        message = event.message
        if message is m.BMH:
            state.battery = event.version
        elif message is m.CHM:
            state.charger = event.version
        elif message is m.BVP and state.answer is None:
            state.confirmed = event.version
            self._confirmation(state, event)
        elif message is m.CPV and state.confirmed:
            state.answer = event
            if state.case == 3 and state.acknowledged:
                expected = f"a refusal of {state.confirmed}, as it has only {state.charger}"
                self.ledger.broke(VERSION_CASE[3][m.CHARGER], expected, repr(event), event)
        elif state.answer and (case := state.case):
            self._sequel(state, case, event)

    def _confirmation(self, state: _Handshake, event: Received) -> None:
        if state.case or not (state.battery and state.charger):
            return
        expected, observed = f"version {state.battery}", f"{event.version} to {state.charger}"
        if state.battery == state.charger:
            self.ledger.broke(VERSION_CASE[1][m.BATTERY], expected, observed, event)
        else:
            newer = version_bytes(state.battery) > version_bytes(state.charger)
            self.ledger.warn(VERSION_CASE[2 if newer else 5][m.BATTERY], expected, observed, event)

    def _sequel(self, state: _Handshake, case: int, event: Received) -> None:
        """Only what follows CPV shows whether a side went on, and why a charger refused."""
        requirement = VERSION_CASE[case][event.sender]
        if event.message in (m.CAR, m.BBA):
            if not state.acknowledged and case in (3, 4):
                self.ledger.broke(requirement, "a stop after the refusal", repr(event), event)
            elif state.acknowledged and case != 3:
                self.ledger.held(requirement, event)
        elif event.message is m.CST and event.code == codes.VERSION_REFUSED.value:
            expected = f"an acknowledgement of {state.charger}, its own version"
            if not state.acknowledged:
                self.ledger.judge(requirement, case in (3, 4), expected, "a refusal", event)
