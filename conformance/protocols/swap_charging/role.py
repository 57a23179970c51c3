"""What the battery and the charger do alike: how a session ends."""

from enum import Enum, auto

from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received
from conformance.protocols.swap.role import SwapRole
from conformance.protocols.swap.suspension import Code, PeerLeft
from conformance.protocols.swap_charging import codes
from conformance.protocols.swap_charging.messages import TABLE


class Reaction(Enum):
    FINISH = auto()
    RESET = auto()
    IGNORE = auto()


class PeerFinished(PeerLeft):
    """The other side has ended the charge normally."""


class ChargingRole(SwapRole):
    table = TABLE

    def reaction_to(self, code: int) -> Reaction:
        normal = code in (codes.SOC_REACHED.value, codes.TARGET_REACHED.value)
        return Reaction.FINISH if normal else Reaction.RESET

    def hear_ending(self, talk: Conversation, event: Received, *, charging: bool) -> None:
        """Take in the other side's suspension or time-out."""
        reaction = self.reaction_to(event.code) if "code" in event.fields else Reaction.RESET
        if reaction is Reaction.RESET:
            talk.interrupt(PeerLeft())
        elif reaction is Reaction.FINISH and charging:
            talk.interrupt(PeerFinished())

    def check_conditions(self, *, but: Code | None = None) -> None:
        for code, reason in list(self.conditions.items()):
            if code is not but:
                self.suspend_for(reason)


def centi(value: float) -> int:
    return round(value * 100)
