"""Cases for a device that sends a long message to the tester."""

from conformance.core.errors import NotApplicable
from conformance.j1939 import transport_frames as tp
from conformance.j1939.procedures.hand_responder import HandResponder
from conformance.j1939.procedures.procedure import Procedures
from conformance.j1939.procedures.wire import (
    ABORT,
    JUST_INSIDE,
    OTHER_PGN,
    PACKET,
    RTS,
    SILENCE,
)
from conformance.j1939.transport_aspects import Aspect, Part

PROCEDURES = Procedures("send", Part.ORIGINATOR, HandResponder.open)
_case = PROCEDURES.add

# Packets that follow a grant this soon were already in the device's transmit queue.
_QUEUED = 0.05

_SHOWN = (Aspect.ANNOUNCEMENT, Aspect.PACE, Aspect.FIRST_PACKET, Aspect.PRIORITY)


@_case(Aspect.PACKETS, observes=_SHOWN)
async def plainly(hand: HandResponder) -> None:
    """It announces a long message, and sends the packets."""
    await hand.fetch_rest()
    await hand.next(PACKET, within=_QUEUED)
    hand.acknowledge()


@_case(observes=(Aspect.PACKET_GAP,))
async def whole_window(hand: HandResponder) -> None:
    """It sends the packets of a window without delay."""
    await hand.prove_it_can_send()
    hand.acknowledge()
    if hand.cap == 1:
        raise NotApplicable("it sends one packet to a window")


@_case(Aspect.WINDOW)
async def one_by_one(hand: HandResponder) -> None:
    """Granted one packet at a time, it sends one at a time."""
    await hand.fetch(1, 1)
    await hand.pause(SILENCE, may_start_over=True)
    while len(hand.received) < hand.count:
        await hand.fetch(len(hand.received) + 1, 1)
    hand.acknowledge()


@_case(Aspect.SURPLUS_GRANT)
async def surplus_grant(hand: HandResponder) -> None:
    """Granted more packets than it has, it invents none."""
    if hand.cap <= hand.count:
        raise NotApplicable("its RTS allows no grant of more packets than it has")
    hand.grant(1, hand.count + 1)
    for number in range(1, hand.count + 1):
        frame = await hand.due(PACKET, ABORT, within=tp.T2)
        hand.bench.check(frame is not None, f"packet {number}, or an Abort", "neither")
        if frame and frame.name == ABORT:
            return
    extra = await hand.next(PACKET, within=SILENCE)
    hand.bench.check(extra is None, f"no packet after packet {hand.count}", repr(extra), extra)
    hand.acknowledge()


async def _fetch_first_again(hand: HandResponder) -> None:
    before = hand.received[1]
    await hand.fetch(1, 1)
    again = hand.received[1]
    hand.bench.check(again.data == before.data, f"{before!r} again", repr(again), again)


@_case(Aspect.RESENDS)
async def packet_again(hand: HandResponder) -> None:
    """Asked for a packet again in mid-transfer, it sends that packet."""
    with hand.bench.preparing():
        await hand.fetch(1, 1)
    await _fetch_first_again(hand)
    await hand.finish()


@_case(Aspect.RESENDS)
async def packet_again_at_end(hand: HandResponder) -> None:
    """Asked for a packet again after the last one, it sends that packet."""
    await hand.prove_it_can_send()
    await _fetch_first_again(hand)
    hand.acknowledge()


@_case(Aspect.HOLD)
async def repeated_hold(hand: HandResponder) -> None:
    """It waits through a hold that is renewed for longer than T3."""
    for _ in range(4):
        hand.hold()
        await hand.pause(tp.TH - 0.06)
    await hand.finish()


@_case(Aspect.HOLD)
async def just_inside_t4(hand: HandResponder) -> None:
    """It goes on after a single hold that lasts just short of T4."""
    hand.hold()
    await hand.pause(tp.T4 - JUST_INSIDE)
    await hand.finish()


@_case(Aspect.AWAITS_GRANT)
async def late_first_grant(hand: HandResponder) -> None:
    """It goes on when its RTS is granted just short of T3."""
    await hand.pause(tp.T3 - JUST_INSIDE, may_start_over=True)
    await hand.finish()


@_case(Aspect.AWAITS_GRANT)
async def late_next_grant(hand: HandResponder) -> None:
    """It goes on when a further grant, and the acknowledgement, come just short of T3."""
    with hand.bench.preparing():
        await hand.fetch(1, 1)
    await hand.pause(tp.T3 - JUST_INSIDE)
    await hand.fetch_rest()
    await hand.pause(tp.T3 - JUST_INSIDE, may_start_over=True)
    await hand.finish()


@_case(Aspect.ORIGINATOR_TIMEOUT)
async def never_granted(hand: HandResponder) -> None:
    """It gives up an RTS that nobody answers, with an Abort or in silence."""
    if await hand.closing(tp.T3) is None:
        await hand.expect_forgotten()
    await hand.peer.expect_alive()


@_case(Aspect.ORIGINATOR_TIMEOUT)
async def never_acknowledged(hand: HandResponder) -> None:
    """It aborts when its last packet is not acknowledged."""
    await hand.prove_it_can_send()
    await hand.expect_abort(tp.T3)


@_case(Aspect.ORIGINATOR_TIMEOUT)
async def hold_never_renewed(hand: HandResponder) -> None:
    """It aborts when a hold is not renewed."""
    hand.hold()
    await hand.expect_abort(tp.T4)


@_case(Aspect.ABORT_REASON)
async def abort_reason(hand: HandResponder) -> None:
    """As originator, it gives reason 3 for a time-out."""
    await hand.prove_it_can_send()
    frame = await hand.closing(tp.T3)
    if frame is None or frame.name != ABORT:
        raise NotApplicable("it sends no Abort when T3 runs out")
    hand.check_reason(frame, "a time-out", tp.Reason.TIMEOUT)


@_case(Aspect.ABORTED)
async def refused(hand: HandResponder) -> None:
    """When its RTS is refused, it forgets the transfer."""
    hand.abort()
    await hand.expect_forgotten()
    await hand.peer.expect_alive()


@_case(Aspect.ABORTED)
async def aborted(hand: HandResponder) -> None:
    """When the responder aborts in mid-transfer, it forgets the transfer."""
    with hand.bench.preparing():
        await hand.fetch(1, 1)
    hand.abort()
    await hand.expect_forgotten()
    await hand.peer.expect_alive()


@_case(Aspect.STRAYS)
async def strays(hand: HandResponder) -> None:
    """It ignores a grant and an acknowledgement for a transfer that is over."""
    await hand.prove_it_can_send()
    hand.acknowledge()
    hand.acknowledge()
    hand.grant(1, 1)
    frame = await hand.next(PACKET, ABORT, RTS, within=SILENCE)
    hand.bench.check(frame is None or frame.name == RTS, "no answer to either", repr(frame), frame)
    await hand.peer.expect_alive()


@_case(Aspect.FOREIGN_GRANT)
async def foreign_grant(hand: HandResponder) -> None:
    """A grant for another PGN draws no packet."""
    hand.bench.step(f"Grant a packet of PGN {OTHER_PGN:06X}h")
    hand.send(tp.clear_to_send(OTHER_PGN, 1, 1))
    frame = await hand.next(PACKET, within=SILENCE)
    hand.bench.check(frame is None, "no packet", repr(frame), frame)
    hand.abort()
    await hand.peer.expect_alive()


@_case(Aspect.GRANT_IN_WINDOW)
async def grant_in_window(hand: HandResponder) -> None:
    """A grant in mid-window draws an Abort, unless the window was as good as sent."""
    if (window := min(hand.cap, hand.count)) < 2:
        raise NotApplicable("it sends one packet to a window")
    bench = hand.bench
    hand.grant(1, window)
    with bench.preparing():
        await hand.expect_packet(1)
    hand.grant(1, 1)
    queued_until, number = bench.now + _QUEUED + bench.evidence.uncertainty, 1
    while frame := await hand.due(PACKET, ABORT, within=tp.T1):
        if frame.name == ABORT:
            return
        if number == window:
            break
        number += 1
        in_queue = frame.time <= queued_until and frame.data[:1] == bytes([number])
        bench.check(in_queue, "an Abort", repr(frame), frame)
    bench.check(number == window, "an Abort, or the rest of the window", "neither")
    hand.abort()


@_case(Aspect.ANY_PRIORITY)
async def priority_6(hand: HandResponder) -> None:
    """It sends on a grant of priority 6."""
    hand.priority = 6
    await hand.finish()
