"""When each message starts and stops (appendix D), and how long each side waits for the other.

A mark is something that has happened on the bus: a message's code, or one of the three below.
"""

from dataclasses import dataclass, replace

from conformance.core.readings import Readings
from conformance.j1939 import transport_frames as tp
from conformance.j1939.events import Received
from conformance.j1939.table import Message
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.readings import EDITION, FIRST_CCS

IDENTIFIED, BMS_READY, CHARGER_READY = "CRM AAh", "BRO AAh", "CRO AAh"
AFFIRMED = {m.CRM: IDENTIFIED, m.BRO: BMS_READY, m.CRO: CHARGER_READY}

DEFAULT_LIMIT = 5.0
READY_LIMIT = 60.0
PAUSE_LIMIT = 600.0
RECONNECTION_LIMIT = 30.0
RECONNECTIONS = 3

Marks = tuple[str, ...]


def message_of(mark: str) -> Message:
    return m.TABLE.by_code[mark[:3]]


def marks_of(event: Received) -> Marks:
    if event.data[:1] == bytes([m.YES]) and event.message in AFFIRMED:
        return event.name, AFFIRMED[event.message]
    return (event.name,)


@dataclass(frozen=True, eq=False)
class Sending:
    mark: str
    starts: Marks
    """All of these. None at all: the sender's own decision."""
    stops: tuple[Marks, ...] = ()
    """All the marks of any one of these."""
    within: float = DEFAULT_LIMIT
    """No start is given a time, so it is due before the other side would give up."""

    @property
    def message(self) -> Message:
        return message_of(self.mark)

    def __str__(self) -> str:
        return self.mark.replace(" ", "-")


_STOPPED: tuple[Marks, ...] = (("BST",), ("CST",))
_DEMAND = ("BCL", "BCS")

SENDINGS = {
    each.mark: each
    for each in (
        Sending("CHM", (), (("CRM",),)),
        Sending("BHM", ("CHM",), (("CRM",),)),
        Sending("CRM", (), (("BCP",),)),
        Sending("BRM", ("CRM",), ((IDENTIFIED,),)),
        Sending(IDENTIFIED, ("BRM",)),
        Sending("BCP", (IDENTIFIED,), (("CML",),)),
        Sending("CTS", ("BCP",), ((BMS_READY,),)),
        Sending("CML", ("BCP",), ((BMS_READY,),)),
        Sending("BRO", ("CML",), ((BMS_READY, CHARGER_READY),)),
        Sending("CRO", (BMS_READY,), (_DEMAND,)),
        Sending("BCL", (CHARGER_READY,), _STOPPED, 1),
        Sending("BCS", (CHARGER_READY,), _STOPPED),
        Sending("CCS", _DEMAND, _STOPPED),
        Sending("BSM", ("CCS",), _STOPPED),
        Sending("BMV", ("CCS",), _STOPPED, 15),
        Sending("BMT", ("CCS",), _STOPPED, 15),
        Sending("BSP", ("CCS",), _STOPPED, 15),
        Sending("BST", ("CST",), (("BSD",),)),
        Sending("CST", ("BST",), (("BSD",),)),
        Sending("BSD", ("CST",), (), 10),
        Sending("CSD", ("BSD",), (), 10),
    )
}
"""BST and CST also start on the sender's own decision, and a BST that came first stops on CST."""
UNTIL_NEXT_HANDSHAKE = (m.BSD, m.CSD, m.BEM, m.CEM)


def grace(message: Message) -> float:
    """How long a message may outlast its stop condition. The standard gives no figure."""
    return 0.5 + min(0.5, message.period or 0)


def longest_pause(message: Message) -> float:
    """One missed beat is the period's business, and a slow or unanswered transfer takes time."""
    if message in m.STOP_OF.values():
        return 1.0
    transfer = tp.T3 + tp.TR * (tp.packets_for(message.layout.size) - 1) if message.is_long else 0
    return 0.5 + 2 * (message.period or 0) + transfer


@dataclass(frozen=True, eq=False)
class Wait:
    name: str
    awaited: str
    limit: float
    since: str
    """Counted from the first of these; from the last when it is the awaited mark itself."""
    flag: str
    """The field of BEM or CEM that reports it."""
    clause: str
    until: str = ""
    """The waiter's own mark that shows it to have moved on, rightly or not."""
    weak: str = ""

    @property
    def waiter(self) -> str:
        return m.PEER_OF[message_of(self.awaited).sender]

    @property
    def report(self) -> Message:
        return m.REPORT_OF[self.waiter]

    @property
    def renewed(self) -> bool:
        return self.since == self.awaited

    @property
    def spn(self) -> int | None:
        return self.report.forms[-1].layout.fields[self.flag].spn

    def __str__(self) -> str:
        return self.name


_ONE_SOURCE = "one public source gives the position of this flag"

WAITS = {
    each.name: each
    for each in (
        Wait("BRM", "BRM", 5, "CRM", "brm_timeout", "10.1.4", until=IDENTIFIED),
        Wait("BCP", "BCP", 5, IDENTIFIED, "bcp_timeout", "10.2.1", until="CML"),
        Wait("BRO", "BRO", 5, "CML", "bro_timeout", "10.2.4", until="CRO"),
        Wait("BRO-ready", BMS_READY, READY_LIMIT, "CML", "bro_timeout", "10.2.4", until="CRO"),
        Wait("next-BRO", BMS_READY, 5, BMS_READY, "bro_timeout", "10.2.4", until=CHARGER_READY),
        Wait("first-BCL", "BCL", 1, CHARGER_READY, "bcl_timeout", "10.3.1"),
        Wait("next-BCL", "BCL", 1, "BCL", "bcl_timeout", "10.3.1"),
        Wait("first-BCS", "BCS", 5, CHARGER_READY, "bcs_timeout", "10.3.2"),
        Wait("next-BCS", "BCS", 5, "BCS", "bcs_timeout", "10.3.2"),
        Wait("next-BSM", "BSM", 5, "BSM", "bsm_timeout", "10.3.4", weak=_ONE_SOURCE),
        Wait("BST", "BST", 5, "CST", "bst_timeout", "10.3.8", until="CSD"),
        Wait("BSD", "BSD", 10, "CST", "bsd_timeout", "10.4.1", until="CSD"),
        Wait("CRM", "CRM", 30, "CHM", "crm_timeout", "10.1.3", until="BRM"),
        Wait(
            "CRM-identified", IDENTIFIED, 5, "BRM", "crm_identified_timeout", "10.1.3", until="BCP"
        ),
        Wait("CML", "CML", 5, "BCP", "cml_timeout", "10.2.3", until="BRO"),
        Wait("CRO", "CRO", 5, BMS_READY, "cro_timeout", "10.2.5", until="BCL"),
        Wait(
            "CRO-ready", CHARGER_READY, READY_LIMIT, BMS_READY, "cro_timeout", "10.2.5", until="BCL"
        ),
        Wait("first-CCS", "CCS", 1, CHARGER_READY, "ccs_timeout", "10.3.3"),
        Wait("next-CCS", "CCS", 1, "CCS", "ccs_timeout", "10.3.3"),
        Wait("CST", "CST", 5, "BST", "cst_timeout", "10.3.9", until="BSD"),
        Wait("CSD", "CSD", 10, "BST", "csd_timeout", "10.4.2"),
    )
}
CLOSING_WAITS = ("BST", "BSD", "CST", "CSD")
"""These run after a stop, which ends all the others."""
POWER_UP_LIMIT = 60.0
"""How long a BMS that hears no CHM waits for CRM."""


def is_2023(readings: Readings) -> bool:
    return readings.chosen(EDITION) == "2023"


def first_ccs_is_open(readings: Readings) -> bool:
    return readings.chosen(FIRST_CCS) == "open" and not is_2023(readings)


def waits_of(role: str, readings: Readings) -> list[Wait]:
    waits = dict(WAITS)
    if not is_2023(readings):
        del waits["next-BSM"]
        if readings.chosen(FIRST_CCS) == "5-s":
            waits["first-CCS"] = replace(waits["first-CCS"], limit=DEFAULT_LIMIT)
    return [each for each in waits.values() if each.waiter == role]
