"""What the transport protocol asks of a node, whichever protocol it carries."""

from dataclasses import dataclass
from enum import Enum, Flag, auto

from conformance.core.requirements import Level


class Part(Flag):
    """The parts that a node can play in a transfer."""

    ORIGINATOR = auto()
    RESPONDER = auto()
    BROADCASTER = auto()
    LISTENER = auto()


@dataclass(frozen=True)
class Demand:
    parts: Part
    text: str
    level: Level = "shall"
    weak: str = ""
    lasting: bool = False
    """It takes a node that keeps a connection open for a second or more."""


_SENDER = Part.ORIGINATOR | Part.BROADCASTER
_CONNECTED = Part.ORIGINATOR | Part.RESPONDER


class Aspect(Enum):
    ANNOUNCEMENT = Demand(
        _SENDER,
        "A transfer is announced with its PGN, a size of 9 to 1785 bytes and the matching packet "
        "count: by RTS to one node, by BAM to all.",
    )
    PACKETS = Demand(
        _SENDER, "Data packets are those granted, in order, 8 bytes long, the last filled with FFh."
    )
    PACE = Demand(_SENDER, "Each data packet comes before its receiver would give up.")
    FIRST_PACKET = Demand(Part.ORIGINATOR, "The first packet follows its grant within 200 ms.")
    PACKET_GAP = Demand(
        Part.ORIGINATOR,
        "The packets of a window are at most 200 ms apart.",
        weak="no public source confirms the figure",
    )
    PRIORITY = Demand(_SENDER | _CONNECTED, "Transport frames have priority 7.", "should")
    ANY_PRIORITY = Demand(_CONNECTED, "It takes transport frames of priority 6 as well as 7.")
    ABORT_REASON = Demand(_CONNECTED, "An Abort gives the reason that fits.", "should")
    ABORTED = Demand(_CONNECTED, "After the other side's Abort it forgets the connection.")
    STRAYS = Demand(_CONNECTED, "It ignores a grant, acknowledgement or packet of no connection.")

    WINDOW = Demand(Part.ORIGINATOR, "It sends only the window granted, and then waits.")
    SURPLUS_GRANT = Demand(
        Part.ORIGINATOR, "Granted more than is left, it sends what is left or aborts.", "should"
    )
    RESENDS = Demand(
        Part.ORIGINATOR, "It sends a packet again when asked, even after the last one."
    )
    HOLD = Demand(
        Part.ORIGINATOR,
        "It pauses on a grant of no packets, however often repeated, and for 1050 ms (T4) after.",
        lasting=True,
    )
    AWAITS_GRANT = Demand(
        Part.ORIGINATOR, "It waits 1250 ms (T3) for a grant or the acknowledgement.", lasting=True
    )
    ORIGINATOR_TIMEOUT = Demand(
        Part.ORIGINATOR, "It closes the connection when T3 or T4 has run out.", lasting=True
    )
    FOREIGN_GRANT = Demand(Part.ORIGINATOR, "It sends no packet on a grant for another PGN.")
    GRANT_IN_WINDOW = Demand(
        Part.ORIGINATOR, "It aborts on a grant that comes while it is still sending.", "should"
    )

    ANSWER = Demand(Part.RESPONDER, "An RTS is granted or refused within 200 ms.")
    NEXT_ANSWER = Demand(
        Part.RESPONDER,
        "A complete window is answered within 200 ms, and a hold is renewed within 500 ms.",
    )
    GRANT = Demand(
        Part.RESPONDER,
        "A clear-to-send names the transfer's PGN and a packet that is due, within the "
        "originator's cap.",
    )
    SINGLE_GRANT = Demand(Part.RESPONDER, "It sends each clear-to-send once.", "should")
    ACKNOWLEDGEMENT = Demand(
        Part.RESPONDER,
        "A complete transfer, and no other, is acknowledged with its size, count and PGN.",
    )
    DELIVERY = Demand(Part.RESPONDER, "It acts on a message that arrives one packet to a window.")
    AWAITS_PACKET = Demand(
        Part.RESPONDER, "It waits 1250 ms (T2) for a first packet, and 750 ms (T1) for the next."
    )
    RESPONDER_TIMEOUT = Demand(Part.RESPONDER, "It aborts when T1 or T2 has run out.")
    SEQUENCE = Demand(
        Part.RESPONDER, "On a lost, repeated or misplaced packet it asks again or aborts."
    )
    REPEATED_RTS = Demand(Part.RESPONDER, "A second RTS for the same PGN replaces the first.")
    BUSY = Demand(Part.RESPONDER, "During a connection it refuses an RTS for another PGN.")
    BAD_RTS = Demand(
        Part.RESPONDER, "It grants no RTS whose size or packet count is impossible.", "should"
    )
    WRONG_KIND = Demand(Part.RESPONDER, "It drops an RTS to all, and a BAM to itself alone.")

    BROADCAST_GAP = Demand(
        Part.BROADCASTER, "A BAM and its packets are 50 to 200 ms apart. From 10 ms it only warns."
    )
    AWAITS_BROADCAST = Demand(Part.LISTENER, "It waits 750 ms (T1) for each packet of a BAM.")
    BROADCAST_TIMEOUT = Demand(Part.LISTENER, "It drops a BAM in silence when T1 has run out.")
    REPEATED_BAM = Demand(Part.LISTENER, "A new BAM replaces its sender's unfinished one.")

    # Enum hashes its name in Python, and a rule looks an aspect up for every frame.
    __hash__ = object.__hash__

    @property
    def key(self) -> str:
        return self.name.lower().replace("_", "-")
