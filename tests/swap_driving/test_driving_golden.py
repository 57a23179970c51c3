"""One frame for each of the 31 messages, worked out from the tables and not by the codec."""

import cantools
import pytest
from helpers import bmscheck

from conformance.core.can import Frame
from conformance.core.readings import Readings
from conformance.j1939.codec import codec_for
from conformance.j1939.events import Received
from conformance.j1939.identifier import Identifier
from conformance.protocols.swap_driving import codes
from conformance.protocols.swap_driving.messages import TABLE

VIN, BIN = "MA1REFC2XR1000042", "91BMSREF0107C1400103"
RN1, RN2 = 0x2E2614D0, 0x33AB7F30

# Identifier, period in ms, data, values. A long message has the identifier that its row implies.
# fmt: off
GOLDEN = {
    "VSM": (0x100FFF81, 250, "AA", {"marker": 0xAA}),
    "BAC": (0x101281FE, 250, "D014262E", {"random": RN1}),
    "VAC": (0x1057FF81, 250, "D014262E 90", {"random": RN1, "address": 0x90}),
    "BAS": (0x105881FE, 250, "307FAB33 90", {"random": RN2, "address": 0x90}),
    "VAS": (0x1059FF81, 250, "307FAB33 90 AA", {"random": RN2, "address": 0x90, "status": 0xAA}),
    "BCA": (0x105A81FE, 250, "307FAB33 90 FF", {"random": RN2, "address": 0x90, "status": 0xFF}),
    "VCA": (0x10139181, 250, "00 91 90", {"role": 0, "own": 0x91, "master": 0x90}),
    "BMR": (0x10148194, 250, "AA", {"marker": 0xAA}),
    "VHM": (0x185B9081, 250, VIN.encode().hex() + "020001", {"vin": VIN, "firmware": "2.0.1"}),
    "BHM": (0x185C8190, 250, BIN.encode().hex() + "010402 AA",
            {"bin": BIN, "firmware": "1.4.2", "status": 0xAA}),
    "VAR": (0x185D9081, 250, "78563412", {"challenge": 0x12345678}),
    "BAR": (0x185E8190, 250, "3C2B1A09", {"response": 0x091A2B3C}),
    "BRA": (0x180E8190, 250, "01000080", {"challenge": 0x80000001}),
    "VRA": (0x180F9081, 250, "00000040", {"response": 0x40000000}),
    "BPV": (0x185F8190, 250, "000900", {"version": "0.9.0"}),
    "VPV": (0x18069081, 250, "010203", {"version": "1.2.3"}),
    "BPC": (0x18618190, 250, "000800", {"version": "0.8.0"}),
    "VPC": (0x18629081, 250, "AA", {"status": 0xAA}),
    "BPE": (0x18638190, 250, "9411", {"energy": 4500}),
    "VPE": (0x18649081, 250, "0C00 40E20100", {"resistance": 12, "odometer": 123456}),
    "BDR": (0x18158190, 250, "AA", {"marker": 0xAA}),
    "BEV": (0x10658190, 500, "2823 7017 9411 CEFF",
            {"max_current": 90, "max_regeneration": 60, "energy": 4500, "temperature": -5}),
    "VDS": (0x10669081, 1000, "0014 D204", {"voltage": 51.2, "current": 12.34}),
    "VPM": (0x10169081, 1000, "2A00 41E20100", {"speed": 42, "odometer": 123457}),
    "BMS": (0x1019FF90, 1000, "6AFF", {"net_current": -1.5}),
    "VOC": (0x10399081, 10_000, "3412 FFFF", {"oc1": 0x1234, "oc2": None}),
    "VDL": (0x103A9081, 60_000, "0100 0002", {"oc3": 1, "oc4": 512}),
    "BST": (0x08679091, 500, "0210 26020000 64020000",
            {"code": 0x1002, "threshold": 550, "breach": 612}),
    "VST": (0x0868FF81, 500, "0440 C8000000 64000000",
            {"code": 0x4004, "threshold": 200, "breach": 100}),
    "BTM": (0x08698190, 250, "66", {"timed_out_pf": 0x66}),
    "VTM": (0x086AFF81, 250, "65", {"timed_out_pf": 0x65}),
}
# fmt: on


def decoded(bits, data, **readings):
    codec, identifier = codec_for(TABLE, Readings(readings)), Identifier.parse(bits)
    message = codec.identify(identifier.pgn, identifier.source, identifier.destination)
    return Received(Frame(bits), message, identifier, bytes.fromhex(data), codec)


def test_every_message_is_pinned():
    assert sorted(GOLDEN) == sorted(TABLE.by_code)
    assert len(GOLDEN) == 31


@pytest.mark.parametrize("code", GOLDEN)
def test_row(code):
    bits, period, data, values = GOLDEN[code]
    event = decoded(bits, data)
    message = event.message
    assert (message.code, message.priority, message.period) == (code, bits >> 26, period / 1000)
    assert event.source in message.sources and event.destination in message.destinations
    assert event.fit.whole and event.fields == values
    assert codec_for(TABLE, Readings()).encode(message, values) == bytes.fromhex(data)


@pytest.mark.parametrize(
    ("data", "option", "values"),
    [
        ("01 90 90 00 00 00 00 00", "01-00", {"role": 1, "own": 0x90, "master": 0x90}),
        ("AA 90 90", "aa-ff", {"role": 0xAA, "own": 0x90, "master": 0x90}),
        ("FF 91 90 FF FF FF FF FF", "aa-ff", {"role": 0xFF, "own": 0x91, "master": 0x90}),
        ("AA", "one-byte", {"role": 0xAA}),
        ("FF 00 00 00 00 00 00 00", "one-byte", {"role": 0xFF}),
    ],
)
def test_forms_of_vca(data, option, values):
    event = decoded(0x10139081, data)
    assert (event.fit.form.option, event.fit.whole, event.fields) == (option, True, values)


def test_vpv_moves_only_when_the_profile_says_so():
    assert decoded(0x18609081, "000900", vpv="6000").name == "VPV"
    assert codec_for(TABLE, Readings()).identify(0x6000, 0x81, 0x90) is None


def test_codes():
    assert [each.value for each in codes.BST_CODES] == [1, 2, 4, 5, 6, 4097, 4098, 4099, 0x3FFE]
    assert [each.value for each in codes.VST_CODES] == [*range(0x4001, 0x4007), 0x7FFF]
    assert sorted(codes.WARNINGS) == [0x1001, 0x1002, 0x1003, 0x4005, 0x4006]


def test_dbc_decodes_the_golden_frames(tmp_path):
    path = tmp_path / "driving.dbc"
    assert bmscheck("export", "swap-driving", "--dbc", path).returncode == 0
    database = cantools.database.load_file(path)
    assert sorted(each.name for each in database.messages) == sorted(GOLDEN)
    for code in ("BEV", "VDS", "VPM", "VPE", "BMS", "VST"):
        bits, period, data, values = GOLDEN[code]
        message = database.get_message_by_name(code)
        assert (message.frame_id >> 16, message.cycle_time) == (bits >> 16, period)
        assert message.decode(bytes.fromhex(data)) == pytest.approx(values)
