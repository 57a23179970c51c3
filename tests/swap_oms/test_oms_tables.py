"""The tables against values worked out from the specification, and their exports."""

import json
from datetime import datetime

import jsonschema
import pytest
from helpers import bmscheck
from oms_traffic import GOLDEN, golden

from conformance.core.can import Frame
from conformance.core.readings import Readings
from conformance.j1939.codec import codec_for
from conformance.j1939.events import Received
from conformance.j1939.identifier import Identifier
from conformance.protocols.swap_charging import flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.log_records import RecordReader
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import schemas
from conformance.protocols.swap_oms.bodies import meaning, read_body, written
from conformance.protocols.swap_oms.log_mapping import ROUTES, place, summaries, typed_records
from conformance.protocols.swap_oms.session_ids import read_session_id

STRINGS = {
    250: "make model serialnumber",
    50: "swversion hwversion bin swver drivingprotocolversion chargerfwver bmsfwver bmsfwverdri "
    "vcufwver",
    500: "selfteststatusmesg selfteststatusobservations path chargingcompletionmessage",
    17: "vin",
    8: "ufd",
}
INTEGERS = (
    "heartbeatinterval connectorid numberofcells numeroftempsensors chargingdurationinseconds "
    "charginglifecyclenumber selfteststatuscode chargingcompletioncode balancingcurrentstatus "
    "cellid tempsensorid batterymode numofcells oc1 oc2 oc3 oc4 targetsoc port effrespowerpath "
    "drivingperiodicdataretgranularity chargingperiodicdataretgranularity locksmartmode errorcode"
)
FLOATS = (
    "startsoc endsoc chargingenergy cellvoltage temperature availableenergy maxcurrent "
    "batteryinstvolt powerpatheffres speedometerreading odometerreading vehcontrollerct odometer "
    "batteryambienttemperature thresholdvalue breachvalue vehiclespeed"
)
TIME = (["2024-02-29 23:59:59.999"], ["2023-02-29 00:00:00.000", "2024-05-02T10:00:00.000", 5])
GRANULARITY = ([1, 60], [0, 61])
LIMITS = {
    "chargeradminstate": (["Enabled", "Disabled"], ["Enable", "enabled", "Locked"]),
    "chargeroperationalstate": (["Locked", "UnLocked", "Unlocked"], ["Enabled"]),
    "chargingstarttime": TIME,
    "chargingendtime": (TIME[0], ["2024-05-02 10:00:00", "2024-05-02 10:00:00.0000"]),
    "chargingsessionid": (["any text"], [7]),
    "connectorid": ([1, 60], [0]),
    "currentstage": (
        [
            "Auto address assignment stage",
            "Handshake stage",
            "Battery authenticity check stage",
            "Driving log transfer stage",
            "Parameter configuration stage",
            "Charging Stage",
            "Charging log transfer stage",
            "End-of-charging stage",
        ],
        ["Charging", 6],
    ),
    "upgradestatus": (
        [
            "Successfully upgraded",
            "File fetch failed",
            "Storing file locally failed",
            "Upgrade failed",
            "General failure - " + "x" * 482,
        ],
        ["Done", "General failure - " + "x" * 483],
    ),
    "binwasmaster": (["true", "false"], [True, "True", 1]),
    "batterymode": ([0, 1], [2, -1]),
    "locksmartmode": ([0, 1], [2]),
    "balancingcurrentstatus": ([0, 1, 0xFFFFFFFF], [-1, 2**32]),
    "targetsoc": ([8050, 10000], [80.5, 10001]),
    "port": ([1, 65535], [0, 65536]),
    "ip": (["192.0.2.9", "oms.test", "2001:db8::1"], ["", "http://oms.test", "192.0.2.9:80"]),
    "drivingperiodicdataretgranularity": GRANULARITY,
    "chargingperiodicdataretgranularity": GRANULARITY,
}


def legal_and_illegal(name):
    legal, illegal = map(list, LIMITS.get(name, ((), ())))
    for length, names in STRINGS.items():
        if name in names.split():
            legal, illegal = ["x" * length], ["x" * (length + 1), 7]
    if name in INTEGERS.split():
        legal, illegal = [*legal, 1, "1"], [*illegal, 0.5, "one", True]
    if name in FLOATS.split():
        legal, illegal = [3, 3.25, "3.25"], ["3,25", True, float("inf"), "nan", 10**400]
    return legal, [*illegal, None, []]


def test_table_8_6_is_whole():
    # The draft has 69 rows, with chargingenergy twice.
    assert len({row.name for row in t.ROWS}) == 68


@pytest.mark.parametrize("row", t.ROWS, ids=str)
def test_row(row):
    legal, illegal = legal_and_illegal(row.name)
    assert legal
    assert [each for each in legal if meaning(row, each) is None] == []
    assert [each for each in illegal if meaning(row, each) is not None] == []


def test_every_operation_has_golden_bodies():
    assert (len(op.OF_THE_SERVER), len(op.OF_THE_CHARGER)) == (12, 16)
    assert [body.title for body in op.BODIES] == list(GOLDEN)
    assert (op.SET_PARAMETERS.request.clause, op.COMPLETED.request.clause) == (
        "8.5.1.12",
        "8.5.2.16",
    )


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return {path for each in value for path in key_paths(each, prefix)}
    if isinstance(value, dict):
        return {path for key, each in value.items() for path in key_paths(each, f"{prefix}/{key}")}
    return {prefix}


@pytest.mark.parametrize("body", op.BODIES, ids=str)
def test_body_has_exactly_the_printed_keys(body):
    document = golden(body.title)
    content = read_body(body, document)
    assert content.sound, content.flaws
    assert document["operationname"] == body.printed
    assert key_paths(content.values) == key_paths(document) - {"/operationname"}


@pytest.mark.parametrize(
    ("identifier", "form"),
    [
        ("S.N.20240502100000250.004", "padded"),
        ("S.N.20240502100000250.4", "unpadded"),
        ("S.N.004.20240502100000250.004", "connector-first"),
        ("S.N.20240502100000250", "no-connector"),
        ("S.N.20240502100000250.005", None),
        ("SxN.20240502100000250.004", None),
        ("S.N.20241302100000250.004", None),
        ("S.N.20240502100000.004", None),
    ],
)
def test_session_id(identifier, form):
    assert read_session_id(identifier, "S.N", 4) == (form and (form, datetime(2024, 5, 2, 10)))


# Day 2, month 5, year 8, then 08:15:30 and 10:00:05; low byte first.
DRIVE, CHARGE = "DE839012", "05A09012"
BIN, VIN, OTHER_VIN = (
    each.encode().hex()
    for each in ("91ACMPUN0108E0200A03", "MB1AB2CD3R1234567", "MB1AB2CD3R7654321")
)
HANDED_OVER = {
    m.BBDO: [f"{DRIVE} 01 000900 {BIN} {VIN} 02 01 7805 010009"],
    m.BBBD: [
        f"{DRIVE} {each}"
        for each in (
            *("01 6E05", "02 5802", "03 0102", "04 7D00", "05 01 4101", "05 02 4201"),
            *("06 01 1C01", "07 01000000", "08 0200 58020000 8F020000"),
            *(f"09 0100 {OTHER_VIN}", "0A 01 4B01"),
        )
    ],
    m.BRVO: [f"{DRIVE} {VIN} 0E00 70110100 020100"],
    m.BRVD: [
        f"{DRIVE} {each}"
        for each in (
            "02 F500",
            "03 0B00",
            "04 0C00",
            "05 0D00",
            "06 0E00",
            "07 71110100",
            "08 7900",
        )
    ],
    m.BCOD: [f"{CHARGE} {BIN} 02 01 0F00 6200 BA04 1815 2C01 010009 040200"],
    m.BCAD: [
        f"{CHARGE} {each}" for each in ("01 02000000", "02 01 4B01", "02 02 4F01", "03 01 2E01")
    ],
}


def test_log_bytes_become_the_golden_bodies():
    codec, documents, records = codec_for(m.TABLE, Readings()), {}, []
    for message, packets in HANDED_OVER.items():
        identifier, log = Identifier(6, message.pgn, 0x80, 0x95), flow.LOG_OF[message]
        events = [Received(Frame(0), message, identifier, bytes.fromhex(e), codec) for e in packets]
        if message is log.one_time[1]:
            records += summaries(events * 2)
        else:
            reader = RecordReader(codec, log)
            records += typed_records(log, [reader.read(each, each.data[4]) for each in events * 2])
    assert {each.route for each in records} == set(ROUTES.values())
    for record in records:
        document = documents.setdefault(record.route.operation, {})
        place(document, record, record.route.converted(record.fields))
    for update in op.LOG_UPDATES:
        made, due = written(documents[update], {}, quote_numbers=False), golden(str(update))
        assert made == {key: due[key] for key in made}
        assert {key for key in due if isinstance(due[key], list)} <= made.keys()


def test_json_schema_takes_golden_bodies_and_refuses_damaged_ones():
    schema = json.loads(schemas.json_schema())
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    assert [title for title, body in GOLDEN.items() if not validator.is_valid(body)] == []
    for damaged in (
        golden("BootedUp", make="x" * 251),
        golden("BootedUp", operationname="iamalivenoti"),
        golden("BootedUp", ts="2024-05-02T12:00:00.125"),
        golden("ChargerParamConfiguration", drivingperiodicdataretgranularity=61),
        golden("NotifySoftwareUpdateStatus", upgradestatus="Done"),
        golden("IAmAlive", connstslist=[{"connectorid": 1}]),
    ):
        assert not validator.is_valid(damaged), damaged


def test_export_writes_an_openapi_document_whose_references_resolve(tmp_path):
    api, schema = tmp_path / "api.json", tmp_path / "schema.json"
    done = bmscheck("export", "swap-oms", "--openapi", api, "--json-schema", schema)
    assert done.returncode == 0
    assert schema.read_text() == schemas.json_schema()
    document = json.loads(api.read_text())
    assert len(document["paths"]) == 28
    for path in document["paths"].values():
        reference = path["post"]["requestBody"]["content"]["application/json"]["schema"]
        jsonschema.validate(GOLDEN[path["post"]["operationId"]], document | reference)
    assert set(document["paths"]["/oms/bootedupnoti/"]["post"]["responses"]) == {"200", "403"}
