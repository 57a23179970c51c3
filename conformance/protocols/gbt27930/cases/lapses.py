"""The ways in which the tester lets a wait run out, with their ids in GB/T 34658-2017."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from conformance.j1939.table import Message
from conformance.protocols.gbt27930 import flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.cases.steps import Peer
from conformance.protocols.gbt27930.flow import WAITS, Wait

# The sources do not say what the test standard's "wrong message" is. No device can mistake this.
_UNDEFINED_PGN = 0x7100


class Way(NamedTuple):
    name: str
    text: str
    apply: Callable[[Peer, Message], object]
    """Gets the awaited message."""


def _deaf_to(mark: str) -> Callable[[Peer, Message], None]:
    def apply(peer: Peer, awaited: Message) -> None:
        peer.steering.hearing = lambda event: None if mark in flow.marks_of(event) else event

    return apply


def _carrying_on(previous: str, unheard: str) -> Way:
    return Way(f"{previous}-goes-on".replace(" ", "-"), f"{previous} goes on", _deaf_to(unheard))


def _saying(name: str, text: str, value: int) -> Way:
    return Way(name, text, lambda peer, e: peer.alter(e, **{next(iter(e.layout.fields)): value}))


SILENCE = Way("silence", "all is silent", lambda peer, awaited: peer.fall_silent())
ABSENT = Way("absent", "only it is missing", lambda peer, awaited: peer.withhold(awaited))
WRONG = Way(
    "wrong-message",
    "another message takes its place",
    lambda peer, awaited: peer.steering.edit(awaited, pgn=_UNDEFINED_PGN),
)
UNTRANSPORTED = Way(
    "no-transport",
    "it comes in a single frame",
    lambda peer, awaited: peer.steering.edit(awaited, data=lambda data: data[:8]),
)
CUT = Way(
    "cut",
    "it comes cut to half its length",
    lambda peer, awaited: peer.steering.edit(awaited, data=lambda data: data[: len(data) // 2]),
)
NEVER_READY = _saying("never-ready", "it stays at 00h", m.NO)
INVALID = _saying("invalid", "it says FFh", 0xFF)


class Prelude(Enum):
    NONE = auto()
    CHARGING = auto()
    TESTER_STOPS = auto()
    DEVICE_STOPS = auto()


@dataclass(frozen=True, eq=False)
class Lapse:
    wait: Wait
    way: Way
    at: str
    """The mark at which the tester starts to misbehave; empty for at once, or after the prelude."""
    prelude: Prelude
    running: str
    """What a charger must go on sending meanwhile."""
    standard_id: str

    def __str__(self) -> str:
        stopper = "-after-own-stop" if self.wait.name == "BSD" and self.stops_itself else ""
        return f"{self.wait}{stopper}-{self.way.name}"

    @property
    def stops_itself(self) -> bool:
        return self.prelude is Prelude.DEVICE_STOPS


def _rows(
    wait: str,
    ways: dict[Way, str] | list[Way],
    running: str = "",
    at: str = "",
    prelude: Prelude = Prelude.NONE,
) -> list[Lapse]:
    ids = ways if isinstance(ways, dict) else dict.fromkeys(ways, "")
    # A tester that is to carry on must be deaf from the start.
    return [
        Lapse(WAITS[wait], way, "" if way.name.endswith("goes-on") else at, prelude, running, name)
        for way, name in ids.items()
    ]


_CHARGING, _TESTER, _DEVICE = Prelude.CHARGING, Prelude.TESTER_STOPS, Prelude.DEVICE_STOPS
_ID, _BMS_READY, _CHARGER_READY = flow.IDENTIFIED, flow.BMS_READY, flow.CHARGER_READY

# fmt: off
LAPSES = [
    *_rows("BRM", {SILENCE: "DN.1001", UNTRANSPORTED: "DN.1002",
                   _carrying_on("BHM", "CRM"): "DN.1003"}, "CRM", at="CRM"),
    *_rows("BCP", {_carrying_on("BRM", _ID): "DN.1004", SILENCE: "DN.2001",
                   UNTRANSPORTED: "DN.2002"}, "CRM", at=_ID),
    *_rows("BRO", {SILENCE: "DN.2003", WRONG: "DN.2004", _carrying_on("BCP", "CML"): "DN.2006",
                   CUT: ""}, "CML", at="CML"),
    *_rows("BRO-ready", {NEVER_READY: "DN.2005", INVALID: ""}, "CML", at="CML"),
    *_rows("next-BRO", {SILENCE: "DN.2007", WRONG: "DN.2008"}, "CRO", at="CRO"),
    *_rows("first-BCL", {_carrying_on(_BMS_READY, _CHARGER_READY): "DN.2010", ABSENT: "DN.3002",
                         WRONG: "DN.3004"}, "CRO"),
    *_rows("first-BCS", {ABSENT: "DN.3001", UNTRANSPORTED: "DN.3003"}, "CRO"),
    *_rows("next-BCS", {ABSENT: "DN.3005", UNTRANSPORTED: "DN.3007"}, "CCS", prelude=_CHARGING),
    *_rows("next-BCL", {ABSENT: "DN.3006", WRONG: "DN.3008", CUT: ""}, "CCS", prelude=_CHARGING),
    *_rows("next-BSM", [ABSENT], prelude=_CHARGING),
    *_rows("BST", {SILENCE: "DN.3009", WRONG: "DN.3010"}, "CST", at="CST", prelude=_DEVICE),
    *_rows("BSD", {SILENCE: "DN.4001", WRONG: "DN.4002"}, "CST", at="CST", prelude=_TESTER),
    *_rows("BSD", {ABSENT: "DN.4003", WRONG: "DN.4004"}, "CST", at="CST", prelude=_DEVICE),

    *_rows("CRM", [SILENCE, WRONG], at="BHM"),
    *_rows("CRM-identified", [SILENCE, WRONG, INVALID, _carrying_on("CRM", "BRM")], at="BRM"),
    *_rows("CML", [SILENCE, WRONG, CUT, _carrying_on("CRM", "BCP")], at="BCP"),
    *_rows("CRO", [SILENCE, WRONG, CUT, _carrying_on("CML", _BMS_READY)], at=_BMS_READY),
    *_rows("CRO-ready", [NEVER_READY, INVALID], at=_BMS_READY),
    *_rows("first-CCS", [ABSENT, WRONG]),
    *_rows("next-CCS", [ABSENT, WRONG, CUT], prelude=_CHARGING),
    *_rows("CST", [SILENCE, WRONG], at="BST", prelude=_DEVICE),
    *_rows("CSD", [ABSENT, WRONG, _carrying_on("CST", "BSD")], prelude=_TESTER),
]
# fmt: on
