"""The transport frames between tester and device, sent and read one at a time."""

from collections.abc import Collection
from typing import cast

from conformance.core.can import CanLink, Frame
from conformance.core.trace import Event
from conformance.j1939 import transport_frames as tp
from conformance.j1939.events import TransportFrame
from conformance.j1939.identifier import Identifier
from conformance.j1939.procedures.procedure import TransportPeer

RTS, CTS, EOMA, ABORT, PACKET = "TP.RTS", "TP.CTS", "TP.EoMA", "TP.Abort", "TP.DT"

JUST_INSIDE = 0.15
"""How far short of a timer's value the tester stays when it tries the device's patience."""
WELL_OVER = 0.75
"""How long after a timer has run out the connection must be closed."""
SILENCE = tp.TR * 1.25
"""Long enough for any answer to have come."""
OTHER_PGN = 0xEF00
"""Proprietary A, which none of the protocols uses."""


class Wire:
    def __init__(self, peer: TransportPeer, tester: int, device: int, pgn: int) -> None:
        self.peer, self.bench = peer, peer.bench
        self.tester, self.device, self.pgn = tester, device, pgn
        self.priority = tp.TP_PRIORITY
        self._since = peer.bench.now
        self._read: set[Event] = set()

    def send(self, data: bytes, *, group: int = tp.TP_CM, to: int | None = None) -> None:
        identifier = Identifier(
            self.priority, group, self.device if to is None else to, self.tester
        )
        self.bench.link(CanLink).send(Frame(identifier.bits, data))

    async def next(
        self, *names: str, within: float, pgns: Collection[int] = ()
    ) -> TransportFrame | None:
        """The device's first unread frame of these kinds, by default about this PGN."""

        def matches(event: Event) -> bool:
            return (
                isinstance(event, TransportFrame)
                and event.name in names
                and (event.source, event.destination) == (self.device, self.tester)
                and event not in self._read
                and (event.name == PACKET or event.carried_pgn in (pgns or (self.pgn,)))
            )

        event = await self.bench.first(matches, within=max(0, within), since=self._since)
        if event:
            self._read.add(event)
        return cast(TransportFrame | None, event)

    async def due(self, *names: str, within: float) -> TransportFrame | None:
        """As `next`, for a frame that the device owes: it gets the benefit of the clock's doubt."""
        return await self.next(*names, within=within + self.bench.evidence.uncertainty)

    def skip_to(self, event: Event) -> None:
        self._since = event.time
        self._read.add(event)

    def check_reason(self, abort: TransportFrame, cause: str, *fitting: int) -> None:
        expected = f"reason {fitting[0]} for {cause}"
        self.bench.check(abort.reason in fitting, expected, f"reason {abort.reason}", abort)
