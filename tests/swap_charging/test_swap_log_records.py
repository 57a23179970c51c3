"""Log records against bytes worked out from the specification's tables."""

from datetime import datetime, timedelta

import pytest

from conformance.core.can import Frame
from conformance.core.readings import Readings
from conformance.j1939.codec import codec_for
from conformance.j1939.events import Received
from conformance.j1939.identifier import Identifier
from conformance.protocols.swap.fields import ANNEX_B_FIRST_STAMP, FIRST_STAMP
from conformance.protocols.swap.log_types import BATTERY_TYPES
from conformance.protocols.swap.logbook import Logbook
from conformance.protocols.swap_charging import flow
from conformance.protocols.swap_charging.log_records import RecordReader, RecordWriter
from conformance.protocols.swap_charging.messages import TABLE

STAMP, STAMP_BYTES = datetime(2017, 12, 2, 2, 36, 6), "06 29 02 16"
KINDS = {kind.name: (log, kind) for log in flow.LOGS for kind in log.kinds}
VIN = "MA1REFC2XR1000077"
EVENT = {"threshold": 600, "breach": 642}

# Name, list entry, values, and the record after its timestamp.
ROWS = [
    ("BT1", "01 0600 0100", {"energy": 700}, "01 BC02"),
    ("BT2", "02 0600 0100", {"max_current": 60.5}, "02 5D02"),
    ("BT3", "03 0600 0100", {"voltage": 48.0}, "03 E001"),
    ("BT4", "04 0600 0100", {"current": 20.0}, "04 C800"),
    ("BT5", "05 0700 0100", {"cell": 3, "voltage": 3.65}, "05 03 6D01"),
    ("BT6", "06 0700 0100", {"sensor": 2, "temperature": -2.5}, "06 02 E7FF"),
    ("BT7", "07 0800 0100", {"balancing": 0x80000001}, "07 01000080"),
    ("BT8", "08 0E00 0000", {"code": 2, **EVENT}, "08 0200 58020000 82020000"),
    ("BT9", "09 1700 0000", {"code": 1, "vin": VIN}, "09 0100" + VIN.encode().hex()),
    ("BT10", "0A 0700 8403", {"lock_mode": 1, "temperature": 31.4}, "0A 01 3A01"),
    ("VT1", "01 0A00 0000", {"code": 0x4002, **EVENT}, "01 0240 58020000 82020000"),
    ("VT2", "02 0200 0100", {"speed": 23.5}, "02 EB00"),
    ("VT3", "03 0200 0A00", {"oc1": 500}, "03 F401"),
    ("VT4", "04 0200 0A00", {"oc2": 500}, "04 F401"),
    ("VT5", "05 0200 3C00", {"oc3": 500}, "05 F401"),
    ("VT6", "06 0200 3C00", {"oc4": 500}, "06 F401"),
    ("VT7", "07 0400 0100", {"odometer": 100_000}, "07 A0860100"),
    ("VT8", "08 0200 0100", {"current": 33.3}, "08 4D01"),
    ("CT1", "01 0800 0A00", {"balancing": 5}, "01 05000000"),
    ("CT2", "02 0700 0A00", {"cell": 32, "voltage": 4.2}, "02 20 A401"),
    ("CT3", "03 0700 0A00", {"sensor": 1, "temperature": 50.0}, "03 01 F401"),
]
OTHER_FORMS = [
    ({"log-record": "padded-14"}, "BT1", {"energy": 700}, "01 BC02 FFFFFFFFFFFFFF"),
    ({"log-record": "with-size"}, "VT3", {"oc1": 500}, "03 0200 0A00 F401"),
    ({"bcad": "untyped"}, "CT3", {"sensor": 1, "temperature": 50.0}, "01 F401"),
    ({"padding": "padded"}, "BT1", {"energy": 700}, "01 BC02 FF"),
    ({"vt7": "2-bytes"}, "VT7", {"odometer": 8042}, "07 6A1F"),
    ({"log-units": "centi"}, "BT3", {"voltage": 48.0}, "03 C012"),
]


def codec(readings=None):
    return codec_for(TABLE, Readings(readings or {}))


def event(message, text, readings=None):
    identifier = Identifier(6, message.pgn, 0x80, 0x95)
    return Received(Frame(0), message, identifier, bytes.fromhex(text), codec(readings))


def read(name, text, readings=None, reader=None):
    log, kind = KINDS[name]
    reader = reader or RecordReader(codec(readings), log)
    return reader.read(event(log.records[1], STAMP_BYTES + text, readings), kind.number)


def written(name, values, readings=None):
    log, kind = KINDS[name]
    record = RecordWriter(codec(readings), log).record(kind, STAMP, values)
    return codec(readings).encode(log.records[1], record)


def test_every_type_has_a_row():
    assert [row[0] for row in ROWS] == list(KINDS)


@pytest.mark.parametrize(("name", "listed", "values", "record"), ROWS, ids=list(KINDS))
def test_type(name, listed, values, record):
    log, kind = KINDS[name]
    entry = RecordWriter(codec(), log).list_entry(kind)
    assert codec().encode(log.types[1], entry) == bytes.fromhex(listed)
    assert written(name, values) == bytes.fromhex(STAMP_BYTES + record)
    assert (read(name, record).stamp, read(name, record).values) == (STAMP, values)
    assert read(name, record + "55") is None


@pytest.mark.parametrize(("readings", "name", "values", "record"), OTHER_FORMS)
def test_other_form(readings, name, values, record):
    assert written(name, values, readings) == bytes.fromhex(STAMP_BYTES + record)
    undetectable = readings if "log-units" in readings else None
    assert read(name, record, undetectable).values == values


@pytest.mark.parametrize(
    ("name", "record"),
    [
        ("BT1", "02 BC02"),
        ("BT1", "01 BC"),
        ("BT1", "01 BC02 00"),
        ("BT1", "01 BC02 FFFF"),
        ("BT1", "01 BC02 00000000000000"),
        ("BT1", "BC02"),
        ("BT8", "08 0200 58020000 820200"),
        ("VT3", "03 0300 0A00 F401"),
        ("VT3", "03 0200 0100 F401"),
    ],
)
def test_what_fits_no_form_is_not_read(name, record):
    assert read(name, record) is None


def test_bt8_may_have_the_14_bytes_of_its_table():
    assert read("BT8", "0200 58020000 82020000").values == {"code": 2, **EVENT}


def test_the_list_settles_the_size_of_the_odometer():
    reader = RecordReader(codec(), flow.VEHICLE_LOG)
    reader.listed[7] = event(flow.VEHICLE_LOG.types[1], "07 0400 0100")
    assert read("VT7", "07 6A1F", reader=reader) is None


@pytest.mark.parametrize(
    ("earlier", "values"),
    [
        ("03 01 F401", {"sensor": 0xF4, "temperature": -25.5}),
        ("01 F401 FF", {"sensor": 3, "temperature": 50.0}),
    ],
)
def test_earlier_records_settle_whether_eight_bytes_hold_a_type(earlier, values):
    reader = RecordReader(codec(), flow.CHARGING_LOG)
    read("CT3", earlier, reader=reader)
    assert read("CT3", "03 F401 FF", reader=reader).values == values


@pytest.mark.parametrize("first", [FIRST_STAMP, ANNEX_B_FIRST_STAMP])
@pytest.mark.parametrize(
    ("granularity", "seconds"), [(1, list(range(21))), (5, [0, 5, 10, 15, 20]), (10, [0, 10, 20])]
)
def test_annex_b3(first, granularity, seconds):
    log, start = Logbook(BATTERY_TYPES), datetime(2018, 1, 1, 10)
    for second in range(21):
        log.add(1, start + timedelta(seconds=second), {"energy": second})
    fetched, since = [], first
    while found := log.records_after(1, since, granularity):
        since = found[0]
        fetched.append(found[1][0]["energy"])
    assert fetched == seconds
