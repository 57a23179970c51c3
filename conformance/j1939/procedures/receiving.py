"""Cases for a device that receives a long message from the tester."""

import asyncio
from collections.abc import Mapping

from conformance.core.errors import NotApplicable
from conformance.j1939 import transport_frames as tp
from conformance.j1939.events import TransportFrame
from conformance.j1939.identifier import GLOBAL_ADDRESS
from conformance.j1939.procedures.hand_originator import HandOriginator
from conformance.j1939.procedures.procedure import Procedures
from conformance.j1939.procedures.wire import (
    ABORT,
    CTS,
    EOMA,
    JUST_INSIDE,
    OTHER_PGN,
    PACKET,
    SILENCE,
)
from conformance.j1939.transport_aspects import Aspect, Part
from conformance.j1939.transport_frames import Reason

PROCEDURES = Procedures("receive", Part.RESPONDER, HandOriginator.open)
_case = PROCEDURES.add

_SHOWN = (Aspect.NEXT_ANSWER, Aspect.GRANT, Aspect.SINGLE_GRANT, Aspect.PRIORITY)
# Editions before the reasons 4 to 9 leave a refusal only the first two.
_REFUSALS = (Reason.OTHER, Reason.BUSY, Reason.RESOURCES)


@_case(Aspect.ANSWER)
async def rts(hand: HandOriginator) -> None:
    """It answers an RTS."""
    hand.announce()
    frame = await hand.due(CTS, ABORT, within=tp.T3)
    hand.bench.check(frame is not None, "a clear-to-send or an Abort", "neither")
    hand.send(tp.abort(hand.pgn, Reason.RESOURCES))


@_case(Aspect.ACKNOWLEDGEMENT, observes=_SHOWN)
async def plainly(hand: HandOriginator) -> None:
    """It grants a long message, and acknowledges it."""
    await hand.complete(await hand.connect())


@_case(Aspect.DELIVERY, observes=(Aspect.GRANT,))
async def one_by_one(hand: HandOriginator) -> None:
    """It keeps to a cap of one packet to a window, and acts on the message."""
    await hand.transfer(cap=1)
    await hand.expect_taken()


@_case(Aspect.AWAITS_PACKET)
async def just_inside_t2(hand: HandOriginator) -> None:
    """It takes a first packet that comes just short of T2."""
    grant = await hand.connect()
    hand.bench.step("Send the first packet late")
    await hand.complete(grant, delays={1: tp.T2 - JUST_INSIDE})


@_case(Aspect.AWAITS_PACKET)
async def just_inside_t1(hand: HandOriginator) -> None:
    """It takes a second packet that comes just short of T1."""
    grant = await hand.connect()
    hand.bench.step("Send the second packet late")
    await hand.complete(grant, delays={2: tp.T1 - JUST_INSIDE})


async def _expect_abort(hand: HandOriginator, timer: float) -> None:
    frame = await hand.closing(timer)
    aborted = frame is not None and frame.name == ABORT
    hand.bench.check(aborted, "an Abort", repr(frame) if frame else "none", frame)


@_case(Aspect.RESPONDER_TIMEOUT)
async def no_packet(hand: HandOriginator) -> None:
    """It aborts when no packet follows its grant."""
    await hand.connect()
    await _expect_abort(hand, tp.T2)


@_case(Aspect.RESPONDER_TIMEOUT)
async def packets_cease(hand: HandOriginator) -> None:
    """It aborts when the packets cease after the first."""
    await hand.connect()
    hand.send_packet(1)
    await _expect_abort(hand, tp.T1)


async def _spoil(hand: HandOriginator, how: str, instead: Mapping[int, int | None]) -> bool:
    """Returns whether the device acknowledged in the end."""
    bench, grant = hand.bench, await hand.connect()
    bench.step(how)
    frame = await hand.serve(grant, instead=instead)
    ended = frame is not None and frame.name != CTS
    bench.check(ended, "a grant for the missing packet, or an Abort", "no end to the transfer")
    if frame is None or frame.name == ABORT:
        return False
    missing = set(range(1, hand.count + 1)) - hand.sent
    observed = f"one without packet {min(missing, default=0)}"
    bench.check(not missing, "no acknowledgement of an incomplete message", observed, frame)
    return True


@_case(Aspect.SEQUENCE)
async def repeated_packet(hand: HandOriginator) -> None:
    """It does not take a second packet 1 for packet 2."""
    await _spoil(hand, "Send packet 1 again in place of packet 2", {2: 1})


@_case(Aspect.SEQUENCE)
async def lost_packet(hand: HandOriginator) -> None:
    """It asks again, or aborts, when a packet is lost."""
    await _spoil(hand, "Leave packet 1 out", {1: None})


@_case(Aspect.SEQUENCE)
async def swapped_packets(hand: HandOriginator) -> None:
    """It notices when packets 1 and 2 change places."""
    acknowledged = await _spoil(hand, "Send packet 2 before packet 1", {1: 2, 2: 1})
    events = hand.bench.watch.since(hand.began)
    if acknowledged and sum(e.name == PACKET and e.by_tester for e in events) == hand.count:
        # It may have sorted them, and the bus cannot show whether it did.
        hand.bench.warn("a grant for packet 1 again, or an Abort", "an acknowledgement")


@_case(Aspect.REPEATED_RTS)
async def repeated_rts(hand: HandOriginator) -> None:
    """A second RTS for the same PGN starts the transfer over."""
    await hand.connect()
    await hand.transfer()


async def _offer(hand: HandOriginator, what: str, request: bytes) -> TransportFrame | None:
    """Send an RTS that must be refused, and return the Abort if there is one."""
    hand.bench.step(f"Send an RTS {what}")
    hand.send(request)
    pgn = tp.Connection(request).pgn
    frame = await hand.next(CTS, ABORT, within=SILENCE, pgns=(pgn, hand.pgn))
    if frame and frame.name == CTS:
        hand.send(tp.abort(pgn, Reason.RESOURCES))
    return frame


async def _offer_another_pgn(hand: HandOriginator) -> TransportFrame | None:
    await hand.connect()
    frame = await _offer(hand, "for another PGN", tp.request_to_send(OTHER_PGN, len(hand.data)))
    hand.send(tp.abort(hand.pgn, Reason.RESOURCES))
    return frame


async def _offer_impossible(hand: HandOriginator, size: int, count: int) -> TransportFrame | None:
    request = bytearray(tp.request_to_send(hand.pgn, size))
    request[3] = count
    return await _offer(hand, f"for {size} bytes in {count} packets", bytes(request))


def _check_refused(hand: HandOriginator, frame: TransportFrame | None) -> None:
    hand.bench.check(frame is None or frame.name == ABORT, "an Abort", repr(frame), frame)


@_case(Aspect.BUSY)
async def busy(hand: HandOriginator) -> None:
    """During a connection it refuses an RTS for another PGN."""
    frame = await _offer_another_pgn(hand)
    _check_refused(hand, frame)
    if frame is None:
        hand.bench.warn("an Abort", "silence")
        await hand.peer.expect_alive()


@_case(Aspect.BAD_RTS)
async def impossible_rts(hand: HandOriginator) -> None:
    """It refuses 1786 bytes, and a packet count that does not fit the size."""
    for size, count in ((tp.LARGEST + 1, 255), (len(hand.data), hand.count + 6)):
        _check_refused(hand, await _offer_impossible(hand, size, count))
    await hand.transfer()


@_case(Aspect.ABORT_REASON)
async def abort_reasons(hand: HandOriginator) -> None:
    """As responder, it gives fitting reasons for too much data, a busy line and a time-out."""
    too_large = await _offer_impossible(hand, tp.LARGEST + 1, 255)
    in_use = await _offer_another_pgn(hand)
    await hand.connect()
    found = [
        (too_large, "too many bytes", (Reason.TOO_LARGE, *_REFUSALS)),
        (in_use, "a connection in use", (Reason.BUSY,)),
        (await hand.closing(tp.T2), "a time-out", (Reason.TIMEOUT,)),
    ]
    aborts = [(each, cause, fit) for each, cause, fit in found if each and each.name == ABORT]
    if not aborts:
        raise NotApplicable("it sends no Abort")
    for frame, cause, fitting in aborts:
        hand.check_reason(frame, cause, *fitting)


async def _expect_no_answer(hand: HandOriginator) -> None:
    bench = hand.bench
    until = bench.now + SILENCE
    while frame := await hand.next(CTS, EOMA, ABORT, PACKET, within=until - bench.now):
        if frame.name == ABORT and frame.reason == Reason.UNEXPECTED_PACKET:
            bench.warn("no answer", repr(frame), frame)
        elif frame.name != PACKET or not hand.was_granted(frame):
            break
    bench.check(frame is None, "no answer", repr(frame), frame)


async def _send_every_packet(hand: HandOriginator) -> None:
    hand.bench.step("Send the packets, though no connection is open")
    for number in range(1, hand.count + 1):
        await asyncio.sleep(0.01)
        hand.send_packet(number)


@_case(Aspect.ABORTED)
async def aborted(hand: HandOriginator) -> None:
    """After the originator's Abort it takes no packets, and grants the next RTS."""
    await hand.connect()
    hand.bench.step("Abort the transfer")
    hand.send(tp.abort(hand.pgn, Reason.RESOURCES))
    await _send_every_packet(hand)
    frame = await hand.next(CTS, EOMA, within=SILENCE)
    hand.bench.check(frame is None, "no grant and no acknowledgement", repr(frame), frame)
    while await hand.next(ABORT, within=0):
        pass
    await hand.transfer()


@_case(Aspect.STRAYS)
async def strays(hand: HandOriginator) -> None:
    """It ignores a grant, an acknowledgement and packets when no connection is open."""
    hand.bench.step("Send a grant and an acknowledgement, though no connection is open")
    hand.send(tp.clear_to_send(hand.pgn, 1, 1))
    hand.send(tp.acknowledgement(hand.pgn, len(hand.data)))
    await _send_every_packet(hand)
    await _expect_no_answer(hand)
    await hand.transfer()


@_case(Aspect.WRONG_KIND)
async def rts_to_all(hand: HandOriginator) -> None:
    """It does not answer an RTS to all."""
    hand.bench.step("Send an RTS to all")
    hand.send(tp.request_to_send(hand.pgn, len(hand.data)), to=GLOBAL_ADDRESS)
    await _expect_no_answer(hand)
    await hand.transfer()


@_case(Aspect.WRONG_KIND)
async def bam_to_one(hand: HandOriginator) -> None:
    """It takes no message from a BAM that is addressed to it alone."""
    await hand.broadcast(0.06)
    await _expect_no_answer(hand)
    await hand.expect_not_taken()
    await hand.transfer()
    with hand.bench.preparing():
        await hand.expect_taken()


@_case(Aspect.ANY_PRIORITY)
async def priority_6(hand: HandOriginator) -> None:
    """It takes a transfer whose frames have priority 6."""
    hand.priority = 6
    await hand.transfer()
