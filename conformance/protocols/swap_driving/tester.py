"""What the testers of both driving roles share."""

from typing import TypeVar

from conformance.j1939.events import Received, is_message
from conformance.j1939.table import Message
from conformance.protocols.swap.tester import SwapTester
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving.role import DrivingRole

Played = TypeVar("Played", bound=DrivingRole)


class Tester(SwapTester[Played]):
    challenges = (m.VAR, m.BRA)
    openings: tuple[Message, ...]
    """The device's first messages of a session."""
    state: Message
    """What the device repeats for as long as it drives."""
    keeps_addresses = False
    """The next session is a restart, and not the first start after a swap."""
    _opened: tuple[float | None, float] = (None, 0.0)

    def is_of_this_session(self, event: Received) -> bool:
        """Until the device opens the session, what it sends is left over from the last one."""
        if self._opened[0] != self.began or self.began is None:
            events = self.bench.watch.since(self.began or 0)
            if (opening := next(filter(is_message(*self.openings), events), None)) is None:
                return False
            self._opened = (self.began, opening.time)
        return event.time >= self._opened[1]

    async def restart(self) -> None:
        """Start a new session, in which the batteries still have their addresses."""
        self.bench.step("Start again, with the addresses kept")
        self.keeps_addresses = True
        await self.begin()

    async def run_until_driving(self) -> Received:
        """Returns the master's first BEV."""
        await self.run_until(m.VDS)
        return await self.run_until(m.BEV, lambda each: each.destination == m.VEHICLE_ADDRESS)
