"""Serial frames built from the specifications' figures, without the product's codecs."""

import json

from conformance.captures.capture import open_capture
from conformance.core import registry
from conformance.runner.check import CaptureCheck, check_capture

PASSWORD = b"Zq7wXk93"

# Each record of a full JK reply, with the value that it stands for.
JK_RECORDS = {
    "79 0C 01 0CE4 02 0CB2 03 0D68 04 0CB3": ("cell_voltages", [3.3, 3.25, 3.432, 3.251]),
    "80 001D": ("mosfet_temperature", 29),
    "81 0065": ("box_temperature", -1),
    "82 008C": ("battery_temperature", -40),
    "83 052B": ("pack_voltage", 13.23),
    "84 87D0": ("current", 20.0),
    "85 4E": ("soc", 78),
    "86 02": ("probe_count", 2),
    "87 0157": ("cycle_count", 343),
    "89 00010002": ("cycled_charge", 65538),
    "8A 0004": ("cell_count", 4),
    "8B 0201": ("alarms_set", ["low_soc", "battery_undertemperature"]),
    "8C 000A": ("status_set", ["discharge_mosfet_on", "battery_connected"]),
    "8E 05B4": ("pack_overvoltage_limit", 14.6),
    "8F 0410": ("pack_undervoltage_limit", 10.4),
    "90 0E42": ("cell_overvoltage_limit", 3.65),
    "91 0DDE": ("cell_overvoltage_release", 3.55),
    "92 0005": ("cell_overvoltage_delay", 5),
    "93 0A28": ("cell_undervoltage_limit", 2.6),
    "94 0AF0": ("cell_undervoltage_release", 2.8),
    "95 0006": ("cell_undervoltage_delay", 6),
    "96 012C": ("cell_spread_limit", 0.3),
    "97 00C8": ("discharge_current_limit", 200),
    "98 003C": ("discharge_overcurrent_delay", 60),
    "99 0055": ("charge_current_limit", 85),
    "9A 001E": ("charge_overcurrent_delay", 30),
    "9B 0D7A": ("balancing_start_voltage", 3.45),
    "9C 000A": ("balancing_trigger_spread", 0.01),
    "9D 01": ("balancer_enabled", 1),
    "9E 005A": ("mosfet_temperature_limit", 90),
    "9F 0046": ("mosfet_temperature_release", 70),
    "A0 0064": ("box_temperature_limit", 100),
    "A1 0028": ("box_temperature_release", 40),
    "A2 0014": ("probe_spread_limit", 20),
    "A3 002D": ("charge_heat_limit", 45),
    "A4 0041": ("discharge_heat_limit", 65),
    "A5 FFD3": ("charge_cold_limit", -45),
    "A6 0019": ("charge_cold_release", 25),
    "A7 FFEC": ("discharge_cold_limit", -20),
    "A8 FFF6": ("discharge_cold_release", -10),
    "A9 04": ("configured_cells", 4),
    "AA 00000118": ("configured_capacity", 280),
    "AB 00": ("charging_allowed", 0),
    "AC 01": ("discharging_allowed", 1),
    "AD 03E8": ("current_calibration", 1.0),
    "AE 07": ("address", 7),
    "AF 02": ("chemistry", 2),
    "B0 0100": ("sleep_wait", 256),
    "B1 50": ("low_soc_level", 80),
    f"B2 {PASSWORD.hex()}0000": ("password", "(masked)"),
    "B3 00": ("dedicated_charger", 0),
    "B4 3132313030303037": ("device_id", "12100007"),
    "B5 32333132": ("production_date", "2312"),
    "B6 0001E240": ("running_time", 123456),
    "B7 4E575F325F355F305F323331323031": ("firmware", "NW_2_5_0_231201"),
    "B8 00": ("calibrating", 0),
    "B9 00000113": ("actual_capacity", 275),
    f"BA {b'BT101228012ABCD231201007'.hex()}": ("maker_id", "BT101228012ABCD231201007"),
    "C0 01": ("protocol_version", 1),
}


def jk(command, information, source=3, kind=0, *, terminal=0, start=b"NW", end=0x68, crc=0, off=0):
    information = bytes.fromhex(information)
    frame = start + (len(information) + 18 + off).to_bytes(2) + terminal.to_bytes(4)
    frame += bytes([command, source, kind]) + information + bytes(4) + bytes([end])
    return frame + crc.to_bytes(2) + sum(frame).to_bytes(2)


def jk_reply(*changed):
    """A full reply. A changed record replaces the one with its id; an id alone removes it."""
    by_id = {record[:2]: record for record in (*JK_RECORDS, *changed)}
    return jk(6, "".join(record for record in by_id.values() if len(record) > 2), 0, 1)


JK_READ_ALL = bytes.fromhex("4E57 0013 00000000 06 03 00 00 00000000 68 0000 0129")
CHIP_1 = "00" * 15 + "01"


def adi(kind, body, *, start=b"BMS", ml=0, cl=0):
    body = bytes.fromhex(body)
    frame = start + (len(body) + 5 + ml).to_bytes(2) + bytes([kind])
    frame += (len(body) + cl).to_bytes(2) + body
    return frame + ((0x10000 - sum(frame)) % 0x10000).to_bytes(2)


def written(folder, content, name="capture.txt"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def journal(folder):
    (path,) = folder.rglob("originals.jsonl")
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]


def as_log(*timed):
    """Pairs of seconds and bytes, as a terminal logs them."""
    return "".join(f"[10:00:{seconds:06.3f}] {data.hex(' ')}\n" for seconds, data in timed)


def decoded(path, protocol):
    events = CaptureCheck(open_capture(path), registry.protocol(protocol)).events()
    return [each for each in events if not each.framing]


def verdicts(path, protocol=None):
    """By requirement id without the protocol, leaving out what the capture does not show."""
    found = check_capture(path, protocol).requirements
    return {e.id.partition(".")[2]: e.verdict.value for e in found if e.verdict != "not_run"}


def not_passed(path, protocol=None):
    return {key: each for key, each in verdicts(path, protocol).items() if each != "pass"}
