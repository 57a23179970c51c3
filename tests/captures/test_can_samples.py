"""Real captures open with no flags, and decode to the values worked out from them by script."""

import json

import pytest
from captured import read
from helpers import sample

from conformance.cli.decoded import json_line
from conformance.core.timing import Clock
from conformance.runner.capture_reading import open_for_protocol
from conformance.runner.check import CaptureCheck


@pytest.mark.parametrize(
    ("name", "frames", "seconds", "clock", "resolution", "lengths_known"),
    [
        ("gbt27930/complete-charge.log", 1857, 66.5, Clock.HOST, 0, True),
        ("gbt27930/failed-handshake.log", 188, 0, Clock.NONE, 0, True),
        ("gbt27930/ccs-timeout-gbk.csv", 1149, 30.5, Clock.HOST, 0.1, True),
        ("gbt27930/edition-2011-zlg.txt", 1837, 43.1, Clock.HOST, 0.0001, True),
        ("gbt27930/reconnection-usbcan.csv", 2904, 69.6, Clock.HOST, 0, False),
        ("canopen/can1_log.csv", 1387, 64.0, Clock.HOST, 0, True),
    ],
)
def test_opens(name, frames, seconds, clock, resolution, lengths_known):
    found = read(sample(name))
    evidence = found.evidence
    assert (len(found.frames), round(found.frames[-1].time, 1)) == (frames, seconds)
    assert (evidence.clock, evidence.resolution) == (clock, resolution)
    assert evidence.lengths_known is lengths_known
    assert "Skipped" not in found.notes


def decoded(name, message):
    capture, protocol = open_for_protocol(sample(f"gbt27930/{name}"), None)
    events = CaptureCheck(capture, protocol).events()
    return [json.loads(json_line(event)) for event in events if event.name == message]


@pytest.mark.parametrize(
    ("name", "chemistry", "capacity", "voltage"),
    [
        ("complete-charge.log", 3, 152.0, 364.8),
        ("ccs-timeout-gbk.csv", 6, 18.0, 492.1),
        ("edition-2011-zlg.txt", 6, 77.4, 316.8),
        ("reconnection-usbcan.csv", 3, 456.0, 618.2),
    ],
)
def test_battery_identity(name, chemistry, capacity, voltage):
    fields = decoded(name, "BRM")[0]["fields"]
    found = fields["chemistry"], fields["rated_capacity"], fields["rated_voltage"]
    assert found == (chemistry, capacity, voltage)


def test_charging_parameters():
    fields = decoded("complete-charge.log", "BCP")[0]["fields"]
    assert list(fields.values())[:6] == [3.7, -250.2, 55.4, 426.1, 65, 77.6]


@pytest.mark.parametrize(
    ("name", "message", "first", "count"),
    [
        ("ccs-timeout-gbk.csv", "BEM", 19.5, 45),
        ("reconnection-usbcan.csv", "BEM", 21.4, 12),
        ("reconnection-usbcan.csv", "CEM", 22.4, 8),
        ("reconnection-usbcan.csv", "CCS", 34.2, 642),
    ],
)
def test_times(name, message, first, count):
    found = decoded(name, message)
    assert (round(found[0]["time"], 1), len(found)) == (first, count)
