"""Frames that a conforming device must take no notice of: drawing them, and slipping them in."""

from collections.abc import Callable, Iterable

from hypothesis import strategies as st

from conformance.core.can import Frame
from conformance.j1939 import transport_frames as tp
from conformance.j1939.identifier import Identifier
from conformance.j1939.steering import Edit, Outgoing, Steering
from conformance.j1939.table import Message, Table

_DATA = st.binary(max_size=8)
_PRIORITIES = st.integers(0, 7)
# From here up, J1939 itself gives parameter groups a meaning: requests, resets, address claims.
_FIRST_STANDARD_PF = 0x80


def _frames(
    pgns: st.SearchStrategy[int],
    destinations: st.SearchStrategy[int],
    sources: st.SearchStrategy[int],
    data: st.SearchStrategy[bytes] = _DATA,
) -> st.SearchStrategy[Frame]:
    identifiers = st.builds(Identifier, _PRIORITIES, pgns, destinations, sources)
    return st.builds(Frame, identifiers.map(lambda identifier: identifier.bits), data)


def foreign_frames(table: Table, tester: int, device: int) -> st.SearchStrategy[Frame]:
    """11-bit frames, other nodes' conversations, and groups that the protocol does not define."""
    pgns = sorted(
        {
            form.pgn or each.pgn
            for each in table.messages
            for form in (each.default_form, *each.forms)
        }
    )
    undefined = [pf << 8 for pf in range(0x70, _FIRST_STANDARD_PF) if pf << 8 not in pgns]
    strangers = st.sampled_from([each for each in range(0x10, 0x50) if each not in table.roles])
    return st.one_of(
        st.builds(Frame, st.integers(0, 0x7EF), _DATA, st.just(False)),
        _frames(st.sampled_from([*pgns, tp.TP_CM, tp.TP_DT]), strangers, strangers),
        _frames(st.sampled_from(undefined), st.just(device), st.just(tester)),
    )


def malformed_frames(table: Table, tester: int, device: int) -> st.SearchStrategy[Frame]:
    """The tester's own messages with no data at all, and transport frames of no kind."""
    own = [each.pgn for each in table.sent_by(table.roles[tester]) if each.layout.shortest]
    no_kind = st.binary(min_size=7, max_size=7).map(lambda rest: b"\x7e" + rest)
    return st.one_of(
        _frames(st.sampled_from(own), st.just(device), st.just(tester), st.just(b"")),
        _frames(st.just(tp.TP_CM), st.just(device), st.just(tester), no_kind),
    )


def arrange_noise(
    steering: Steering,
    noise: Iterable[tuple[Message, Frame]],
    send: Callable[[Frame, Outgoing], object],
) -> None:
    """Each frame goes out just before its message. Earlier edits are dropped."""

    def before_it(frame: Frame) -> Edit:
        def edit(outgoing: Outgoing) -> Iterable[Outgoing]:
            send(frame, outgoing)
            return [outgoing]

        return edit

    steering.edits.clear()
    for moment, frame in noise:
        steering.edits[moment].append(before_it(frame))
