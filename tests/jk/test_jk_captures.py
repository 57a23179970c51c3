"""Each fault in a capture is charged to its sender and to its own requirement."""

import pytest
from serial_frames import JK_READ_ALL, as_log, jk, jk_reply, not_passed, verdicts, written

from conformance.protocols.jk.requirements import CATALOGUE

LOGIN, WRITE = jk(5, "B2 31313131000000000000"), jk(2, "AB 01")
SPOILT = JK_READ_ALL[:-1] + b"\x2a"
HOST_FAULTS = {
    "frame.start": ([jk(6, "00", start=b"NX")], "fail"),
    "frame.length": ([jk(6, "00", off=2)], "fail"),
    "frame.terminal": ([jk(6, "00", terminal=1 << 24)], "warning"),
    "frame.command": ([jk(4, "00")], "fail"),
    "frame.source": ([jk(6, "00", source=5)], "fail"),
    "frame.type": ([LOGIN, jk(2, "AB 01", kind=2)], "fail"),
    "frame.end": ([jk(6, "00", end=0x86)], "fail"),
    "frame.checksum": ([SPOILT], "fail"),
    "frame.crc": ([jk(6, "00", crc=1)], "fail"),
    "request": ([LOGIN, jk(2, "85 10")], "fail"),
    "write.range": ([LOGIN, jk(2, "93 012C")], "fail"),
    "password-first": ([WRITE], "warning"),
}


def paced(*frames, gap=0.251):
    return as_log(*((index * gap, frame) for index, frame in enumerate(frames)))


def test_a_correct_host_passes_everything_that_is_judged(tmp_path):
    session = paced(JK_READ_ALL, jk_reply(), LOGIN, WRITE, jk(2, "AB", 0, 1), jk(3, "85"))
    found = verdicts(written(tmp_path, session))
    judged = {each.key for each in CATALOGUE.of("host") if not each.untestable}
    assert set(found.values()) == {"pass"}
    assert {f"host.{key}" for key in judged} <= found.keys()
    assert judged == {*HOST_FAULTS, "gap"}


@pytest.mark.parametrize("key", HOST_FAULTS)
def test_faults_of_the_host(key, tmp_path):
    frames, verdict = HOST_FAULTS[key]
    assert not_passed(written(tmp_path, paced(JK_READ_ALL, *frames))) == {f"host.{key}": verdict}


@pytest.mark.parametrize(("requests", "verdict"), [(2, "warning"), (5, "fail")])
def test_only_a_habit_of_short_gaps_fails(requests, verdict, tmp_path):
    log = paced(*[JK_READ_ALL] * requests, gap=0.051)
    assert not_passed(written(tmp_path, log)) == {"host.gap": verdict}


@pytest.mark.parametrize(
    ("changed", "key", "verdict"),
    [
        ("93 012C", "register.93h.range", "fail"),
        ("80 008D", "register.80h.range", "fail"),
        ("98 012C", "register.98h.range", "warning"),
        ("98 0000", "register.98h.range", "fail"),
        ("9C 0003", "register.9Ch.range", "warning"),
        ("9C 03E9", "register.9Ch.range", "fail"),
        ("B9", "register.B9h.reported", "fail"),
        ("9A 1E", "records", "fail"),
        ("C1 0102", "records", "warning"),
        ("83 0540", "cells.sum", "warning"),
        ("83 0084", "cells.sum", "fail"),
        ("8A 0005", "cells.count", "fail"),
    ],
)
def test_faults_of_the_bms(changed, key, verdict, tmp_path):
    assert not_passed(written(tmp_path, jk_reply(changed))) == {f"bms.{key}": verdict}


@pytest.mark.parametrize(("delay", "verdict"), [(4.991, "pass"), (5.051, "fail")])
def test_reply_time(delay, verdict, tmp_path):
    log = as_log((0, JK_READ_ALL), (delay, jk_reply()))
    assert verdicts(written(tmp_path, log))["bms.reply-time"] == verdict


def test_a_capture_may_begin_and_end_inside_a_frame(tmp_path):
    path = written(tmp_path, jk_reply()[100:] + jk_reply() + jk_reply()[:100])
    assert "fail" not in verdicts(path).values()
    assert verdicts(path)["bms.cells.sum"] == "pass"


def test_an_echo_in_a_log_is_not_a_second_request(tmp_path):
    exchange = ((">>>", JK_READ_ALL), ("<<<", JK_READ_ALL), ("<<<", jk_reply()))
    log = "".join(
        f"[10:00:0{second}.00{step}] {arrow} {data.hex(':')}\n"
        for second in range(5)
        for step, (arrow, data) in enumerate(exchange)
    )
    found = verdicts(written(tmp_path, log))
    assert (found["host.gap"], set(found.values())) == ("pass", {"pass"})


def test_what_the_specification_leaves_open_is_not_failed(tmp_path):
    empty_report, refusal = jk(1, "00", 0, 2), jk(3, "BB", 0, 1)
    found = not_passed(written(tmp_path, paced(empty_report, jk(3, "BB"), refusal)))
    assert found == {"host.request": "fail"}
