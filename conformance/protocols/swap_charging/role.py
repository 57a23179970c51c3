"""What the battery and the charger do alike: how a session ends."""

from collections.abc import Awaitable, Mapping
from enum import Enum, auto
from typing import Any

from conformance.j1939.conversation import Conversation, TimedOut
from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.swap.readings import TIMEOUT
from conformance.protocols.swap.role import SwapRole
from conformance.protocols.swap.suspension import Code, PeerLeft, Suspending
from conformance.protocols.swap_charging import codes
from conformance.protocols.swap_charging.messages import TABLE


class Reaction(Enum):
    FINISH = auto()
    RESET = auto()
    IGNORE = auto()


class PeerFinished(Exception):
    """The other side has ended the charge normally."""


class ChargingRole(SwapRole):
    table = TABLE
    suspension: Message
    timeout_report: Message
    other_code: Code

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

    async def run_to_its_end(self, talk: Conversation, stages: Awaitable[None]) -> None:
        try:
            await stages
        except TimedOut as timeout:
            await self.announce(talk, self.timeout_messages(timeout.awaited, talk))
        except Suspending as reason:
            await self.announce(talk, {self.suspension: self.suspension_values(reason)})
        except (PeerLeft, PeerFinished):
            pass
        finally:
            talk.stop_all()

    def timeout_messages(
        self, awaited: Message, talk: Conversation
    ) -> Mapping[Message, Mapping[str, Any]]:
        messages: dict[Message, Mapping[str, Any]] = {
            self.timeout_report: {"timed_out_pf": awaited.pf}
        }
        suspension = self.suspension
        addressed = talk.node.address in suspension.sources and talk.peer in suspension.destinations
        if addressed and self.readings.chosen(TIMEOUT) == "with-suspension":
            messages[self.suspension] = self.suspension_values(Suspending(self.other_code))
        return messages

    def check_conditions(self, *, but: Code | None = None) -> None:
        for code, reason in list(self.conditions.items()):
            if code is not but:
                self.suspend_for(reason)


def centi(value: float) -> int:
    return round(value * 100)
