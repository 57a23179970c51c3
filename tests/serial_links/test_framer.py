"""The framer finds every intact frame, however the stream is cut and whatever lies between."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from serial_frames import CHIP_1, JK_READ_ALL, adi, jk, jk_reply

from conformance.core.framing import Framer
from conformance.protocols.adi import frames as adi_frames
from conformance.protocols.jk import frames as jk_frames

ADI_READ = adi(1, f"0B 01 {CHIP_1} 01 04 00022B0A")
PROTOCOLS = {
    "jk": (jk_frames.SHAPE, [JK_READ_ALL, jk_reply(), jk(3, "B4 4E5700134E570068", 0, 1)]),
    "adi": (
        adi_frames.SHAPE,
        [ADI_READ, adi(2, f"0B {CHIP_1} 01 08 424D53000802 0000"), ADI_READ.hex().upper().encode()],
    ),
}
seeded = settings(max_examples=100, derandomize=True, deadline=None, database=None)


def junk(frames):
    cut = st.tuples(st.sampled_from(frames), st.integers(1, 20))
    flipped = st.tuples(st.sampled_from(frames), st.integers(0, 20))
    return st.one_of(
        st.binary(max_size=30),
        cut.map(lambda it: it[0][: it[1]]),
        cut.map(lambda it: it[0][it[1] :]),
        flipped.map(lambda it: it[0][: it[1]] + bytes([it[0][it[1]] ^ 1]) + it[0][it[1] + 1 :]),
    )


@pytest.mark.parametrize("protocol", PROTOCOLS)
@seeded
@given(data=st.data())
def test_frames_are_found_at_once_and_no_byte_is_lost(protocol, data):
    shape, frames = PROTOCOLS[protocol]
    parts = data.draw(st.lists(st.tuples(junk(frames), st.sampled_from(frames)), max_size=4))
    size = data.draw(st.sampled_from([1, 2, 3, 7, 64, 5000]))
    framer, pieces = Framer(shape), []
    for before, frame in parts:
        stream, found = before + frame, []
        for at in range(0, len(stream), size):
            found += [each.data for each in framer.feed(stream[at : at + size])]
        assert found[-1] == frame
        pieces += found
    assert not framer.flush()
    whole = b"".join(before + frame for before, frame in parts)
    assert b"".join(pieces).translate(None, shape.padding) == whole.translate(None, shape.padding)


@pytest.mark.parametrize("endless", [b"\0", b"NW\x03\xf0", b"NW\xff\xff", b"N"])
def test_an_endless_reply_is_not_held_back(endless):
    framer, stream = Framer(jk_frames.SHAPE), endless * (6000 // len(endless))
    released = sum(len(each.data) for each in framer.feed(stream))
    assert len(stream) - released <= 2 * jk_frames.SHAPE.longest


def test_a_piece_has_the_times_of_its_first_and_last_byte():
    framer = Framer(jk_frames.SHAPE)
    assert not framer.feed(JK_READ_ALL[:5], 1.0, 7)
    (first,) = framer.feed(JK_READ_ALL[5:] + JK_READ_ALL[:1], 2.0, 8)
    (second,) = framer.feed(JK_READ_ALL[1:], 3.0, 9)
    assert (first[1:], second[1:]) == ((1.0, 2.0, 7), (2.0, 3.0, 8))
