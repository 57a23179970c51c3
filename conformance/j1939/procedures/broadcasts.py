"""Cases for a device that sends or receives a long message to all."""

import asyncio

from conformance.core.trace import Event
from conformance.j1939 import transport_frames as tp
from conformance.j1939.procedures.hand_originator import HandOriginator
from conformance.j1939.procedures.procedure import Procedure, Procedures
from conformance.j1939.procedures.wire import JUST_INSIDE, WELL_OVER
from conformance.j1939.transport_aspects import Aspect, Part

PROCEDURES = Procedures("listen", Part.LISTENER, HandOriginator.open_to_all)
_case = PROCEDURES.add

_USUAL_GAP = 0.06

PROCEDURES.append(
    Procedure(
        "broadcast-plainly",
        "It announces a long message to all, and paces the packets",
        Part.BROADCASTER,
        lambda peer: peer.prompt_broadcasting(),
        (),
        (Aspect.ANNOUNCEMENT, Aspect.PACKETS, Aspect.PACE, Aspect.PRIORITY, Aspect.BROADCAST_GAP),
    )
)


@_case(Aspect.AWAITS_BROADCAST)
async def just_inside_t1(hand: HandOriginator) -> None:
    """It takes a BAM whose packets come just short of T1 apart."""
    await hand.broadcast(tp.T1 - JUST_INSIDE)
    await hand.expect_taken()


@_case(Aspect.BROADCAST_TIMEOUT)
async def packets_cease(hand: HandOriginator) -> None:
    """It drops a BAM whose packets cease, and sends no Abort."""

    def aborts(event: Event) -> bool:
        return event.name == "TP.Abort" and not event.by_tester and event.carried_pgn == hand.pgn

    await hand.broadcast(_USUAL_GAP, last=1)
    await hand.bench.expect_none("Abort", aborts, during=tp.T1 + WELL_OVER)
    hand.bench.step("Send the other packets, too late")
    for number in range(2, hand.count + 1):
        hand.send_packet(number)
        await asyncio.sleep(_USUAL_GAP)
    await hand.expect_not_taken()
    await hand.broadcast(_USUAL_GAP)
    with hand.bench.preparing():
        await hand.expect_taken()


@_case(Aspect.REPEATED_BAM)
async def repeated_bam(hand: HandOriginator) -> None:
    """It takes a BAM that follows an unfinished one."""
    await hand.broadcast(_USUAL_GAP, last=1)
    await asyncio.sleep(_USUAL_GAP)
    await hand.broadcast(_USUAL_GAP)
    await hand.expect_taken()
