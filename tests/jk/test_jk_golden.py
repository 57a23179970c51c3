"""The codec against bytes worked out from the specification, and against real frames."""

import pytest
from helpers import sample
from serial_frames import JK_READ_ALL, JK_RECORDS, decoded, jk, jk_reply, not_passed, written

from conformance.protocols.jk import registers
from conformance.protocols.jk.frames import Frame
from conformance.runner.check import check_capture

LIMITS = {
    (0, 140): "80 81 82",
    (0, 100): "85 9E 9F A3 A4",
    (2, 2): "86",
    (0, 0x3FFF): "8B",
    (0, 0xF): "8C",
    (1000, 15000): "8E 8F",
    (1000, 4500): "90 91 93 94",
    (1, 60): "92 95 98 9A",
    (0, 1000): "96",
    (1, 1000): "97 99",
    (2000, 4500): "9B",
    (10, 1000): "9C",
    (0, 1): "9D AB AC B3 B8 C0",
    (40, 100): "A0 A1",
    (5, 20): "A2",
    (-45, 25): "A5 A6 A7 A8",
    (3, 32): "A9",
    (100, 20000): "AD",
    (0, 2): "AF",
    (0, 80): "B1",
    (1, 1): "BB BC BD",
}


def test_requests():
    charging_on = "4E57 0014 00000000 02 03 00 AB01 00000000 68 0000 01D2"
    assert bytes(Frame(0x06, b"\0")) == JK_READ_ALL
    assert bytes(Frame(0x02, b"\xab\x01")) == bytes.fromhex(charging_on)
    numbered = "4E57 0013 00010203 03 02 00 85 0A0B0C0D 68 0000 01DE"
    assert bytes(Frame(3, b"\x85", 2, 0, 0x010203, 0x0A0B0C0D)) == bytes.fromhex(numbered)


def test_every_readable_register(tmp_path):
    path = written(tmp_path, jk_reply())
    (reply,) = decoded(path, "jk")
    assert len(reply.data) == 243 + 3 * 4
    assert list(reply.values) == list(registers.READABLE)
    assert {name: reply.fields[name] for name, _ in JK_RECORDS.values()} == dict(
        JK_RECORDS.values()
    )
    assert not not_passed(path)


def test_every_range_and_access():
    wanted = {int(id, 16): limits for limits, ids in LIMITS.items() for id in ids.split()}
    assert {each.id: each.limits for each in registers.TABLE if each.limits} == wanted
    read_only = {each.id for each in registers.TABLE if each.access == "R"}
    assert read_only == {0x79, *range(0x80, 0x88), *range(0x89, 0x8D), 0xB7, 0xC0}
    write_only = {each.id: each.size for each in registers.TABLE if each.access == "W"}
    assert write_only == {0xBB: 1, 0xBC: 1, 0xBD: 1, 0xBE: 2, 0xBF: 2}


def test_bits():
    alarms = (
        "low_soc mosfet_overtemperature charge_overvoltage discharge_undervoltage "
        "battery_overtemperature charge_overcurrent discharge_overcurrent cell_spread "
        "box_overtemperature battery_undertemperature cell_overvoltage cell_undervoltage "
        "protection_309_a protection_309_b"
    )
    assert list(registers.ALARM_BITS) == alarms.split()
    status = "charge_mosfet_on discharge_mosfet_on balancer_on battery_connected"
    assert list(registers.STATUS_BITS) == status.split()


@pytest.mark.parametrize(
    ("version", "raw", "amperes"),
    [
        ("C0 00", "2AF8", -10),
        ("C0 00", "251C", 5),
        ("C0", "2710", 0),
        ("C0", "251C", 5),
        ("C0 01", "07D0", -20),
        ("C0 01", "80D0", 2.08),
        ("C0 01", "0000", 0),
        ("C0 02", "0100", None),
    ],
)
def test_current(version, raw, amperes, tmp_path):
    single = jk(3, f"84 {raw}", 0, 1)
    path = written(tmp_path, single + jk_reply(version, f"84 {raw}") + single)
    assert [each.current for each in decoded(path, "jk")] == [None, amperes, amperes]


REAL = {
    "jk-01-vendor-2020-20s-proto0.txt": (20, 76.12, 0, 71),
    "jk-02-fw6.1.3S-14s-charging.txt": (14, 53.59, 2.08, 15),
    "jk-03-fw7.1.0H-16s-discharging-repaired.txt": (16, 51.21, -0.69, 15),
    "jk-04-fw7.1.0H-13s-two-cells-0mV.txt": (13, 45.58, 0, 0),
    "jk-05-fw10.07-13s.txt": (13, 53.13, 0, 94),
    "jk-07-fw11.261-14s-reply-to-cmd03.txt": (14, 55.78, 4.53, 100),
}


@pytest.mark.parametrize("name", REAL)
def test_real_replies(name):
    (reply,) = decoded(sample(f"jk/{name}"), "jk")
    assert (len(reply.cell_voltages), reply.pack_voltage, reply.current, reply.soc) == REAL[name]
    failed = [e for e in check_capture(sample(f"jk/{name}")).requirements if e.verdict == "fail"]
    wanted = [("checksum 485Ch", "checksum 4923h")] if name.startswith("jk-01") else []
    assert [(each.expected, each.observed[:14]) for each in failed] == wanted


@pytest.mark.parametrize(
    ("name", "found", "status"),
    [
        ("jk-odd-02-cut-at-0x0D.txt", {"bms.frame.length": "inconclusive"}, 3),
        ("jk-odd-08-hw18-garbage.txt", {}, 3),
        (
            "jk-odd-09-request-pair-bad-checksums.txt",
            {"host.frame.checksum": "fail", "host.gap": "inconclusive"},
            1,
        ),
        ("jk-req-01-read-all-source-pc.txt", {}, 0),
        ("jk-req-02-read-all-source-gps.txt", {}, 0),
    ],
)
def test_real_oddities_and_requests(name, found, status):
    assert not_passed(sample(f"jk/{name}"), "jk") == found
    assert check_capture(sample(f"jk/{name}"), "jk").exit_status == status


@pytest.mark.parametrize(
    ("text", "legal"),
    [
        (b"BT3072020120000200521001", True),
        (b"BT104810504ABCD191231999", True),
        (b"BT10481050ABCD0191231999", False),
        (b"BT104810504ABCD191331999", False),
    ],
)
def test_the_form_of_the_makers_id(text, legal):
    assert registers.MAKER_ID.is_legal(text) is legal
