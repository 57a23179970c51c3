"""The tables against values worked out from the specification, not by the codec."""

import pytest

from conformance.core.can import Frame
from conformance.core.rules import RuleContext
from conformance.core.timing import Clock, Evidence
from conformance.protocols.cia418 import objects, problems, wire
from conformance.protocols.cia418.battery_types import battery_type_name
from conformance.protocols.cia418.claims import OFFSETS, Claims
from conformance.protocols.cia418.decoder import CanopenDecoder

# Index, then each sub-index as sub:type:access[:default]; ? marks what is optional.
DICTIONARY = """
1000 0:u32:ro
1001 0:u8:ro
1012? 0:u32:any
1014? 0:u32:any
1016? 0:u8:ro 1:u32:rw
1017 0:u16:rw
1018 0:u8:ro 1:u32:ro 2:u32:ro 3:u32:ro 4?:u32:ro
1029? 0:u8:ro 1:u8:rw:0
1400 0:u8:ro 1:u32:rw:80000200 2:u8:const:FF 5?:u16:rw:0 6?:u8:rw
1401? 0:u8:ro 1:u32:rw:300 2:u8:const:FF 5?:u16:rw:0 6?:u8:rw
1402? 0:u8:ro 1:u32:rw:400 2:u8:const:FF 5?:u16:rw:0 6?:u8:rw
1600 0:u8:any:1 1:u32:const:60010008
1601? 0:u8:any:2 1:u32:const:60010008 2:u32:const:60520010
1602? 0:u8:any:3 1:u32:const:60010008 2:u32:const:60520010 3:u32:const:60800008
1800 0:u8:ro 1:u32:rw:80000180 2:u8:const:FF 3?:u16:rw:0 5?:u16:rw:C8 6?:u8:rw
1801? 0:u8:ro 1:u32:rw:80000280 2:u8:const:FF 3?:u16:rw:0 5?:u16:rw:C8 6?:u8:rw
1802? 0:u8:ro 1:u32:rw:80000380 2:u8:const:FF 3?:u16:rw:0 5?:u16:rw:C8 6?:u8:rw
1A00 0:u8:any:2 1:u32:const:60100010 2:u32:const:60000008
1A01? 0:u8:any:3 1:u32:const:60100010 2:u32:const:60000008 3:u32:const:60600020
1A02? 0:u8:any:2 1:u32:const:60700010 2:u32:const:60810008
6000 0:u8:ro
6001 0:u8:rw:0
6010 0:i16:ro
6020 0:u8:ro 1:u8:ro 2:u16:ro 3:u16:ro 4:u16:ro
6030? 0:u8:ro 1:u32:ro 2?:u32:ro 3?:u32:ro
6031? 0:u8:ro 1:u32:ro 2?:u32:ro 3?:u32:ro 4?:u32:ro 5?:u32:ro
6040? 0:u8:ro 1:u32:ro 2?:u32:ro 3?:u32:ro 4?:u32:ro 5?:u32:ro
6041? 0:u8:ro 1:u32:ro 2?:u32:ro 3?:u32:ro 4?:u32:ro 5?:u32:ro
6050? 0:u32:ro
6051? 0:u16:ro
6052? 0:u16:rw:0
6053? 0:u16:rw:0
6054? 0:u8:const:2 1:u16:rw:0 2:u16:rw:0
6060? 0:u32:ro
6070? 0:u16:ro
6080? 0:u8:rw:FF
6081? 0:u8:ro
6090? 0:u8:ro
"""
TYPES = {0x05: "u8", 0x06: "u16", 0x07: "u32", 0x03: "i16"}


def test_dictionary():
    def cell(entry):
        default = "" if entry.default is None else f":{entry.default:X}"
        sub = f"{entry.address.sub}{'?' * entry.optional}"
        return f"{sub}:{TYPES[entry.kind]}:{entry.access}{default}"

    rows = [
        " ".join(
            [f"{each.index:X}{'?' * (each.need.name != 'MANDATORY')}", *map(cell, each.entries)]
        )
        for each in objects.ALL
    ]
    assert rows == DICTIONARY.strip().splitlines()


def test_object_codes():
    arrays = {each.index for each in objects.ALL if each.shape == 8}
    records = {each.index for each in objects.ALL if each.shape == 9 and each not in objects.PDO_OF}
    assert arrays == {0x1016, 0x1029, 0x6030, 0x6031, 0x6040, 0x6041, 0x6054}
    assert records == {0x1018, 0x6020}


@pytest.mark.parametrize(
    ("device_type", "needed"),
    [
        (0x000001A2, set()),
        (0x000101A2, {0x1401, 0x1601, 0x6052}),
        (0x000201A2, {0x1402, 0x1602, 0x6052, 0x6080}),
        (0x000401A2, {0x1801, 0x1A01, 0x6060}),
        (0x000801A2, {0x1802, 0x1A02, 0x6070, 0x6081}),
    ],
)
def test_what_each_flag_makes_mandatory(device_type, needed):
    claims = Claims(device_type, {}, ())
    raised = [each for each in objects.ALL if each.need.name != "MANDATORY"]
    assert {each.index for each in raised if claims.need(each).name == "MANDATORY"} == needed


def test_logical_devices():
    starts = [0x6000, 0x6800, 0x7000, 0x7800, 0x8000, 0x8800, 0x9000, 0x9800]
    assert [0x6000 + each for each in OFFSETS] == starts
    assert Claims(0xFFFF0191, {0: 401, 0x1000: 418}, ()).battery_offsets == [0x1000]


def read(index, sub, **fields):
    return {"service": "read", "index": index, "sub": sub, **fields}


FRAMES = [
    ("000#0105", "NMT", {"command": "start", "node_id": 5}),
    ("000#0200", "NMT", {"command": "stop", "node_id": 0}),
    ("000#8005", "NMT", {"command": "pre-operational", "node_id": 5}),
    ("000#8105", "NMT", {"command": "reset-node", "node_id": 5}),
    ("000#8205", "NMT", {"command": "reset-communication", "node_id": 5}),
    ("705#00", "BOOT-UP", {}),
    ("705#04", "HEARTBEAT", {"state": "stopped"}),
    ("705#05", "HEARTBEAT", {"state": "operational"}),
    ("705#7F", "HEARTBEAT", {"state": "pre-operational"}),
    ("085#1050210000000000", "EMCY", {"code": 0x5010, "register": 0x21, "maker_data": bytes(5)}),
    ("185#C0FE01", "TPDO1", {"temperature": -40, "battery_status": 1}),
    ("185#008000", "TPDO1", {"temperature": None, "battery_status": 0}),
    (
        "285#A8020100C20000",
        "TPDO2",
        {"temperature": 85, "battery_status": 1, "battery_voltage": 48.5},
    ),
    ("385#480232", "TPDO3", {"charge_current_requested": 36.5, "battery_state_of_charge": 50}),
    ("385#FFFFFF", "TPDO3", {"charge_current_requested": None, "battery_state_of_charge": None}),
    ("205#01", "RPDO1", {"charger_status": 1}),
    ("305#012403", "RPDO2", {"charger_status": 1, "ah_returned": 100.5}),
    (
        "405#0008004B",
        "RPDO3",
        {"charger_status": 0, "ah_returned": 1, "charger_state_of_charge": 75},
    ),
    ("605#4020600200000000", "SDO-REQ", read(0x6020, 2)),
    ("585#4B2060026C020000", "SDO-RES", read(0x6020, 2, ah_capacity=620)),
    ("585#4F206001A0000000", "SDO-RES", read(0x6020, 1, battery_type="lithium-ion")),
    ("585#4330600142415454", "SDO-RES", read(0x6030, 1, characters="BATT")),
    ("585#4350600010270000", "SDO-RES", read(0x6050, 0, total_ah_charged=10000)),
    ("585#4B5160000C000000", "SDO-RES", read(0x6051, 0, ah_expended=1.5)),
    ("585#4B53600014000000", "SDO-RES", read(0x6053, 0, ah_since_equalization=2.5)),
    (
        "585#8099600000000206",
        "SDO-RES",
        {"service": "abort", "index": 0x6099, "sub": 0, "abort_code": 0x06020000},
    ),
]


@pytest.mark.parametrize(("text", "name", "fields"), FRAMES, ids=[row[0] for row in FRAMES])
def test_frames(text, name, fields):
    identifier, data = text.split("#")
    decoder = CanopenDecoder(RuleContext(Evidence(Clock.HOST)))
    (event,) = decoder.feed(Frame(int(identifier, 16), bytes.fromhex(data), extended=False))
    assert (event.name, event.fields) == (name, fields)


def test_time_stamp():
    decoder = CanopenDecoder(RuleContext(Evidence(Clock.HOST)))
    (event,) = decoder.feed(Frame(0x100, bytes.fromhex("80EE36006E01"), extended=False))
    assert event.moment.isoformat() == "1985-01-01T01:00:00"


def test_sdo_requests():
    heartbeat = wire.Address(0x1017)
    assert wire.expedited(0x20, heartbeat, b"\xe8\x03").hex() == "2b171000e8030000"
    assert wire.expedited(0x20, wire.Address(0x6001), b"\x01").hex() == "2f01600001000000"
    assert wire.segment(0x10, b"\xe8\x03", last=True).hex() == "1be8030000000000"
    assert wire.abort(heartbeat, wire.Abort.TOGGLE_NOT_ALTERNATED).hex() == "8017100000000305"


def test_codes_are_named():
    assert wire.abort_text(0x06010002) == "0601 0002h (read-only)"
    assert wire.emergency_text(0x5010) == "5010h (temperature-sensor-fault)"
    assert wire.emergency_text(0x5011) == "5011h"


def test_a_later_logical_device_needs_what_its_own_flags_announce():
    def voltage_need(device_type):
        claims = Claims(0xFFFF01A2, {0: 0x000F01A2, 0x800: device_type}, ()).of_battery_at(0x800)
        return claims.need(objects.owner(objects.VOLTAGE)).name

    assert voltage_need(0x000001A2) == "OPTIONAL"
    assert voltage_need(0x000401A2) == "ADVISED"
    assert voltage_need(0x000601A2) == "MANDATORY"


def test_packed_strings():
    assert problems.packed_text({0: 2, 1: 0x54544142, 2: 0x00595245}) == b"BATTERY\0"
    words = (5, 0x54544142, 0x31595245, 0x35343332, 0x39383736, 0x54544142)
    assert problems.packed_text(dict(enumerate(words))) == b"BATTERY123456789BATT"


def test_every_battery_type():
    defined = {
        "lead acid": [0x10, 0x11, 0x12, 0x13, 0x18, 0x19, 0x1A],
        "nickel-cadmium": [0x20, 0x21, 0x28, 0x29],
        "nickel-zinc": [0x38],
        "nickel-iron": [0x50],
        "silver oxide": [0x60, 0x61, 0x62],
        "nickel-hydrogen": [0x70],
        "nickel-metal hydride": [0x80],
        "alkaline": [0x90],
        "lithium-ion": [0xA0],
        "zinc-bromine": [0xB0],
        "metal-air": [0xC0],
        "lithium-iron sulfide": [0xD0],
        "sodium beta": [0xE0],
    }
    names = {code: name for name, codes in defined.items() for code in codes}
    not_used = {0x1B, 0x1F, 0x63, 0x67, 0x6B, 0x6F}
    for code in range(256):
        found = list(problems.VALUE_RULES[objects.PARAMETERS].problems({1: code}))
        expected = [] if code in names else [code not in not_used]
        assert [each.tolerated for each in found] == expected, hex(code)
        assert (battery_type_name(code) or "").partition(",")[0] == names.get(code, "")
    assert battery_type_name(0x19) == "lead acid, maintenance free, gel"
    assert battery_type_name(0x12) == "lead acid, flooded, flat plates, high gravity"
    assert battery_type_name(0x21) == "nickel-cadmium, vented, sintered plate"


@pytest.mark.parametrize(
    ("index", "legal", "illegal"),
    [
        (0x1000, [0x000F01A2, 0xFFFF01A2], [0x001001A2, 0x800001A2]),
        (0x6000, [0, 1], [2, 0x80]),
        (0x6010, [-320, 680, -0x8000], [-321, 681]),
        (0x6081, [0, 100, 255], [101, 254]),
    ],
)
def test_edges_of_ranges(index, legal, illegal):
    rule = problems.VALUE_RULES[objects.OBJECTS[index]]
    assert [value for value in legal + illegal if list(rule.problems({0: value}))] == illegal
