"""Each of the 43 rows, against identifiers and bytes worked out from the draft's tables."""
# ruff: noqa: E501

from datetime import datetime

import pytest

from conformance.core.readings import Readings
from conformance.j1939.codec import codec_for
from conformance.j1939.identifier import Identifier
from conformance.protocols.swap_charging.messages import TABLE

BIN, VIN = "91EXIPUN0102C1500A03", "MALA851CLJM123456"
BIN_HEX, VIN_HEX = BIN.encode().hex(), VIN.encode().hex()
START = datetime(2017, 1, 1)
STAMP = datetime(2017, 12, 2, 2, 36, 6)
ENTRY = {"type": 5, "size": 7, "granularity": 900}
RECORD = {"timestamp": STAMP, "type": 1, "record": b"\xbc\x02"}

# fmt: off
ROWS = [
    ("BBC", 0x101080FE, 250, {"random": 0x2E2614D0}, "D014262E"),
    ("CAC", 0x1026FF80, 250, {"random": 0x2E2614D0, "address": 0x95}, "D014262E 95"),
    ("BSA", 0x102780FE, 250, {"random": 0x33AB7F30, "address": 0x95}, "307FAB33 95"),
    ("CAS", 0x1028FF80, 250, {"random": 0x33AB7F30, "address": 0x95, "status": 0xAA}, "307FAB33 95 AA"),
    ("BCC", 0x101180FE, 250, {"random": 0x33AB7F30, "address": 0x95, "status": 0xFF}, "307FAB33 95 FF"),
    ("BMH", 0x18298095, 250, {"bin": BIN, "version": "0.9.0", "firmware": "1.2.3", "ufd": "AB123456"},
     BIN_HEX + "000900 010203 4142313233343536"),
    ("CHM", 0x182A9580, 250, {"version": "0.9.0", "firmware": "4.5.6"}, "000900 040506"),
    ("BVP", 0x182B8095, 250, {"version": "0.1.0"}, "000100"),
    ("CPV", 0x182C9580, 250, {"status": 0xAA, "driving_granularity": 5, "charging_granularity": 10}, "AA 05 0A"),
    ("CAR", 0x182D9580, 250, {"challenge": 0x01020304}, "04030201"),
    ("BBA", 0x182E8095, 250, {"response": 0x00810182}, "82018100"),
    ("BAA", 0x181D8095, 250, {"challenge": 0xA1B2C3D4}, "D4C3B2A1"),
    ("CAA", 0x181E9580, 250, {"response": 0x50D961EA}, "EA61D950"),
    ("CBDO", 0x182F9580, 250, {"since": START}, "00008208"),
    ("BBDO", 0x18308095, 250,
     {"timestamp": STAMP, "mode": 1, "version": "0.9.0", "bin": BIN, "vin": VIN, "cells": 32,
      "sensors": 4, "energy": 1500, "firmware": "0.1.9"},
     "06290216 01 000900" + BIN_HEX + VIN_HEX + "20 04 DC05 000109"),
    ("CBBL", 0x18339580, 1000, {"marker": 0xAA}, "AA"),
    ("BBBL", 0x18348095, 250, ENTRY, "05 0700 8403"),
    ("CBBD", 0x18359580, 250, {"type": 1, "since": STAMP}, "01 06290216"),
    ("BBBD", 0x18368095, 250, RECORD, "06290216 01 BC02"),
    ("CRVO", 0x18379580, 250, {"since": STAMP}, "06290216"),
    ("BRVO", 0x18388095, 250,
     {"timestamp": STAMP, "vin": VIN, "resistance": 25, "odometer": 70000, "firmware": "2.0.1"},
     "06290216" + VIN_HEX + "1900 70110100 020001"),
    ("CRVL", 0x183B9580, 250, {"marker": 0xAA}, "AA"),
    ("BRVL", 0x183C8095, 250, ENTRY, "05 0700 8403"),
    ("CRVD", 0x183D9580, 250, {"type": 2, "since": START}, "02 00008208"),
    ("BRVD", 0x183E8095, 250, RECORD, "06290216 01 BC02"),
    ("CCP", 0x183F9580, 250, {"target_soc": 80.5, "resistance_limit": 25, "resistance": 300}, "721F 1900 2C01"),
    ("BCP", 0x18408095, 250,
     {"max_voltage": 57.6, "max_current": 30, "bulk_current": 20.5, "termination_current": 0.75},
     "8016 B80B 0208 EE02"),
    ("CTS", 0x18419580, 250, {"clock": datetime(2018, 2, 28, 23, 45, 12)}, "0C 2D 17 1C 02 E207"),
    ("BCD", 0x10428095, 1000, {"current": 20, "voltage": 57.6, "mode": 2}, "D007 8016 02"),
    ("CCS", 0x10439580, 1000, {"voltage": 52.34, "current": 19.99}, "7214 CF07"),
    ("BCS", 0x10448095, 1000, {"minutes_left": 300, "soc": 41, "current": 19.5, "voltage": 51.2}, "2C01 29 9E07 0014"),
    ("BTS", 0x08458095, 250, {"code": 0x0004, "threshold": 2000, "breach": 3500}, "0400 D0070000 AC0D0000"),
    ("CST", 0x08469580, 250, {"code": 0x4007, "threshold": 0xFFFFFFFF, "breach": 0xFF}, "0740 FFFFFFFF FF000000"),
    ("CCOD", 0x18479580, 250, {"since": START}, "00008208"),
    ("BCOD", 0x18488095, 250,
     {"timestamp": STAMP, "bin": BIN, "cells": 16, "sensors": 3, "start_soc": 20, "end_soc": 100,
      "energy": 1600, "duration": 7200, "charges": 513, "firmware": "1.2.3", "charger_firmware": "4.5.6"},
     "06290216" + BIN_HEX + "10 03 1400 6400 4006 201C 0102 010203 040506"),
    ("CADS", 0x184B9580, 250, {"marker": 0xAA}, "AA"),
    ("BADS", 0x184C8095, 250, {"type": 1, "size": 8, "granularity": 10}, "01 0800 0A00"),
    ("CCAD", 0x184D9580, 250, {"type": 3, "since": STAMP}, "03 06290216"),
    ("BCAD", 0x184E8095, 250, {"timestamp": STAMP, "type": 3, "record": b"\x01\xf4\x01"}, "06290216 03 01F401"),
    ("CCM", 0x184F9580, 250, {"mode": 1}, "01"),
    ("BCM", 0x18508095, 250, {"status": 0xAA}, "AA"),
    ("BMT", 0x08518095, 250, {"timed_out_pf": 0x2A}, "2A"),
    ("CTM", 0x08529580, 250, {"timed_out_pf": 0x42}, "42"),
]
# fmt: on


def test_every_message_has_a_row():
    assert [row[0] for row in ROWS] == [message.code for message in TABLE.messages]
    assert len(ROWS) == 43


@pytest.mark.parametrize(
    ("code", "bits", "period_ms", "values", "data"), ROWS, ids=[r[0] for r in ROWS]
)
def test_row(code, bits, period_ms, values, data):
    message, identifier = TABLE.by_code[code], Identifier.parse(bits)
    assert (message.priority, message.pgn) == (identifier.priority, identifier.pgn)
    assert identifier.source in message.sources
    assert identifier.destination in message.destinations
    assert message.period == period_ms / 1000
    assert codec_for(TABLE, Readings()).encode(message, values) == bytes.fromhex(data)
    assert message.layout.decode(bytes.fromhex(data)) == values


@pytest.mark.parametrize(
    ("reading", "option", "code", "values", "data"),
    [
        ("byte-order", "big", "CCS", {"voltage": 52.34, "current": 19.99}, "1472 07CF"),
        ("byte-order", "big", "BVP", {"version": "1.2.3"}, "010203"),
        ("padding", "padded", "BBC", {"random": 0x2E2614D0}, "D014262E 00000000"),
        ("padding", "padded", "BCM", {"status": 0xAA}, "AA FFFFFFFFFFFFFF"),
        ("cts", "bcd", "CTS", {"clock": datetime(2018, 2, 28, 23, 45, 12)}, "12 45 23 28 02 18 20"),
        ("target-soc", "percent", "CCP", {"target_soc": 80}, "5000 0000 0000"),
        ("log-request", "timestamp-first", "CBBD", {"type": 1, "since": STAMP}, "06290216 01"),
        ("one-time-request", "aa", "CCOD", {"since": START}, "AA"),
    ],
)
def test_other_readings(reading, option, code, values, data):
    codec = codec_for(TABLE, Readings({reading: option}))
    assert codec.encode(TABLE.by_code[code], values) == bytes.fromhex(data)
