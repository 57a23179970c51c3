"""CANopen captures through `check` and `decode`."""

import json

import pytest
from cia418.checking import checked, invoked, problems
from helpers import sample
from hypothesis import given, settings
from hypothesis import strategies as st

from conformance.core.can import Frame
from conformance.core.rules import RuleContext, RuleSet
from conformance.core.timing import Clock, Evidence
from conformance.protocols.cia418.protocol import PROTOCOL
from conformance.runner.check import check_capture

BATTERY = ["605#4000100000000000", "585#43001000A2010000"]
CHARGER = ["60A#4000100000000000", "58A#43001000A3010000"]
PERIOD_OF_100_MS = ["605#2B17100064000000", "585#6017100000000000"]


def beats(state, count):
    return [f"705#{state}"] * count


def capture(tmp_path, frames, gap=0.1):
    path = tmp_path / "bus.log"
    lines = [
        f"({1700000000 + n * gap + n % 7 * 1e-5:.6f}) can0 {f}\n" for n, f in enumerate(frames)
    ]
    path.write_text("".join(lines))
    return path


@pytest.mark.parametrize(
    ("frames", "expected"),
    [
        (["185#C80001", "000#0105", *beats("05", 3)], {}),
        (["185#C800010000000000"], {"tpdo1.content": "fail"}),
        (["185#C80003"], {"object.6000h.value": "fail"}),
        (["185#A90201"], {"object.6010h.value": "warning"}),
        (["285#C800010000000000"], {}),
        (["605#4010600000000000", "585#43106000C8000000"], {"object.6010h.type": "fail"}),
        (["605#40001A0100000000", "585#43001A0120006060"], {"object.1A00h.default": "fail"}),
        (["605#2F001802FE000000", "585#6000180200000000"], {"object.1800h.access": "fail"}),
        (["605#4010600000000000", "585#4B116000C8000000"], {"sdo.format": "fail"}),
        (["605#4010600000000000", *beats("7F", 15)], {"sdo.answers": "fail"}),
        (["000#0205", *beats("04", 2), "605#4010600000000000", *beats("04", 15)], {}),
        (["000#0205", *beats("04", 2), *BATTERY], {"nmt.stopped.sdo": "fail"}),
        (["000#0200", *beats("7F", 15)], {"nmt.stop": "fail"}),
        (["000#020500", *beats("7F", 15)], {}),
        (["000#0105", *beats("7F", 15)], {"nmt.start": "inconclusive"}),
        (["000#8105", *beats("7F", 60)], {"nmt.reset-node": "fail"}),
        (["085#105021"], {"emcy.format": "fail"}),
        (["705#0500"], {"heartbeat.format": "fail"}),
        (["705#R", "705#FF"], {}),
        (["705#FF"], {"heartbeat.format": "inconclusive"}),
        ([*PERIOD_OF_100_MS, *beats("7F", 10)], {}),
        ([*PERIOD_OF_100_MS, *["705#7F", "080#"] * 10], {"heartbeat.period": "fail"}),
        ([*CHARGER, "18A#0000000000000000", "08A#10"], {}),
    ],
)
def test_rules(tmp_path, frames, expected):
    found = checked(capture(tmp_path, [*beats("7F", 3), *BATTERY, *frames]))
    assert problems(found) == expected
    assert found["profile-number"].verdict == "pass"


def test_a_charger_alone_passes_nothing(tmp_path):
    assert checked(capture(tmp_path, [*CHARGER, *["70A#05"] * 30])) == {}


def test_foreign_frames_make_no_node(tmp_path):
    found = checked(capture(tmp_path, [*beats("05", 5), "0A0#1122", "185#0000000000000000"]))
    assert {key: each.verdict for key, each in found.items()} == {"heartbeat.format": "pass"}


def test_real_charger_log():
    record = check_capture(sample("canopen/can1_log.csv"))
    assert (record.protocol, record.frames, record.exit_status) == ("cia418", 1387, 0)
    assert "Node 1 (01h): its heartbeat ends at 59.951 s (line 1366)." in record.summary
    assert "Node 10 (0Ah): EMCY 8130h (heartbeat-lost) at 60.293 s (line 1372)." in record.summary


def test_decode(tmp_path):
    done = invoked("decode", capture(tmp_path, [*BATTERY, "185#C0FE01"]), "--json")
    last = json.loads(done.stdout.splitlines()[-1])
    assert last["message"] == "TPDO1"
    assert last["fields"] == {"temperature": -40, "battery_status": 1}


def test_extended_frames_are_not_claimed():
    frames = [Frame(identifier, b"\x05") for identifier in (0x705, 0x1826F456, 0x1CEC56F4)]
    assert PROTOCOL.recognise(frames) == 0


FRAMES = st.builds(
    lambda identifier, head, rest, remote: Frame(identifier, (head + rest)[:8], False, remote),
    st.sampled_from([0, 0x80, 0x85, 0x100, 0x185, 0x205, 0x585, 0x605, 0x705]),
    st.sampled_from(["", "00", "81", "0105", "40001801", "43001801", "2b171000", "60171000"]).map(
        bytes.fromhex
    ),
    st.binary(max_size=8),
    st.sampled_from([False, False, False, True]),
)


@settings(max_examples=100, derandomize=True, database=None, deadline=None)
@given(st.lists(FRAMES, max_size=25))
def test_any_frames_are_judged_and_shown(frames):
    context = RuleContext(Evidence(Clock.HOST))
    decoder, rules = PROTOCOL.decoder(context), RuleSet(PROTOCOL.rules(context), context)
    known = [Frame(int(f[:3], 16), bytes.fromhex(f[4:]), False) for f in BATTERY]
    for frame in known + frames:
        (event,) = decoder.feed(frame)
        assert event.shown_fields().keys() == event.fields.keys()
        rules.observe(event)
    rules.finish(0)
    assert context.summary[0].startswith("Node 5")
