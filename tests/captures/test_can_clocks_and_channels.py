"""What a log's clock is worth, and what happens with several buses."""

import pytest
from captured import CHARGE, Sent, candump_line, lines, read, write

from conformance.captures.capture import open_capture
from conformance.captures.options import ReadingOptions
from conformance.core.errors import UserError
from conformance.core.timing import Clock
from conformance.runner.capture_reading import open_for_protocol


def restamped(folder, stamp):
    frames = [each._replace(time=stamp(each.time)) for each in CHARGE]
    return write(folder, lines(candump_line, frames=frames))


def as_gbt(path, **options):
    capture, _ = open_for_protocol(path, "gbt27930", ReadingOptions(**options))
    return list(capture.records), capture


@pytest.mark.parametrize(
    ("stamp", "resolution"),
    [
        (lambda time: time * 1.000123, 0),
        (lambda time: time, 0.001),
        (lambda time: round(time, 1), 0.1),
        (lambda time: time // 1, 1),
        (lambda time: round(time // 0.015625 * 0.015625, 3), 0.015625),
        (lambda time: time // 0.073 * 0.073, 0.073),
    ],
    ids=["fine", "ms", "0.1 s", "1 s", "Windows", "polled"],
)
def test_resolution_is_known_before_the_first_record(tmp_path, stamp, resolution):
    assert open_capture(restamped(tmp_path, stamp)).evidence.resolution == resolution


def test_constant_clock(tmp_path):
    assert open_capture(restamped(tmp_path, lambda time: 0)).evidence.clock is Clock.NONE


@pytest.mark.parametrize("jump", [-60, 1e8])
def test_clock_that_is_set_judges_no_timing(tmp_path, jump):
    found = read(restamped(tmp_path, lambda time: time + jump * (time > 1)))
    assert (found.evidence.clock, found.evidence.lossy) == (Clock.NONE, True)
    assert found.frames[-1].time == pytest.approx(CHARGE[-1].time, abs=0.05)
    assert "at line 54" in found.notes


def test_slight_disorder_widens_the_uncertainty(tmp_path):
    found = read(restamped(tmp_path, lambda time: 0.998 if time == 1.013 else time))
    assert (found.evidence.clock, found.evidence.stall) == (Clock.HOST, 0.002)
    assert found.sent == [each._replace(time=1) if each.time == 1.013 else each for each in CHARGE]


def test_only_the_user_can_vouch_for_a_hardware_clock(tmp_path):
    path = write(tmp_path, lines(candump_line))
    assert not read(path).evidence.trustworthy
    assert read(path, clock=Clock.HARDWARE).evidence.trustworthy
    constant = restamped(tmp_path, lambda time: 0)
    assert read(constant, clock=Clock.HARDWARE).evidence.clock is Clock.NONE


@pytest.mark.parametrize(("sent", "clock"), [("0101FFEE", Clock.HOST), ("1812F456", Clock.NONE)])
def test_rows_without_time_stop_the_clock_only_if_they_are_the_protocols(tmp_path, sent, clock):
    text = lines(lambda n, f: f"RX,{f.time},{f.identifier:08X},{f.spaced}", "dir,time,id,data")
    text.insert(50, f"TX,,{sent},00 15 A0 0F 00 00 FD")
    assert as_gbt(write(tmp_path, text))[1].evidence.clock is clock


def two_buses(other, line=candump_line):
    return [row for f in CHARGE for row in (line(0, f, "1"), line(0, other(f), "2"))]


@pytest.mark.parametrize(
    "line",
    [candump_line, lambda n, f, bus: f"{f.time},{bus},{f.identifier:X},{f.spaced}"],
    ids=["candump", "no heading"],
)
def test_two_buses_with_the_protocol_need_a_choice(tmp_path, line):
    path = write(tmp_path, two_buses(lambda f: f, line))
    with pytest.raises(UserError, match="--channel 1 or --channel 2"):
        as_gbt(path)
    frames, _ = as_gbt(path, channels=("2",))
    assert [Sent(each.time, each.identifier, each.data) for each in frames] == CHARGE
    with pytest.raises(UserError, match=r"no channel 3. Its channels: 1 \(156 frames\), 2"):
        as_gbt(path, channels=("3",))


def test_foreign_bus_needs_no_choice(tmp_path):
    text = two_buses(lambda f: f._replace(identifier=0x18FF0001))
    text.append(candump_line(0, Sent(3, 0x18FF0001, b""), "1"))
    frames, capture = as_gbt(write(tmp_path, text))
    assert len(frames) == len(text)
    assert "Read as one bus" in capture.notes[0]


def test_second_bus_that_starts_late_is_still_noticed(tmp_path):
    text = [candump_line(0, CHARGE[0]._replace(time=n / 20)) for n in range(22_000)]
    text.append(candump_line(0, CHARGE[0]._replace(time=1100), "can1"))
    with pytest.raises(UserError, match="line 22001"):
        as_gbt(write(tmp_path, text))
