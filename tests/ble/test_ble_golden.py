"""The table of 6.2.4, and bytes worked out from the draft and not by the codec."""

import pytest

from conformance.core.gatt import Property, Refused
from conformance.protocols.swap.pack import Pack
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_ble.service import BatteryService

READ, WRITE = 0x02, 0x08
BIN = "39 31 45 58 49 46 30 31 4C 32 30 32 43 31 34 30 41 37 30 33"
VIN = "4D 41 4C 41 42 31 32 33 34 4A 4B 35 36 37 38 39 30"
UFD = "44 52 56 30 30 30 31 37"
TABLE = [
    ("b6060cf1-e288-4d85-855f-77162e8a4a47", READ, "D2 04"),
    ("7837a8a3-936d-4009-b666-f2e9033e4ac6", READ, BIN),
    ("70d6e5bd-1289-4ff1-9eca-b20922eeb906", READ, VIN),
    ("323c818f-28f0-4c5e-8cf8-d112a52ae7e1", READ, "01"),
    ("ef7f78b2-6835-423f-9b5c-71e340cc68cf", READ, ""),
    ("0cc59d16-be17-408a-bcb1-ed81ebca6f85", READ, f"D2 04 {BIN} {VIN} 01 {UFD}"),
    ("dfa75d76-4078-47d3-9a03-b73495c52cb2", WRITE, None),
]


@pytest.fixture
def service():
    held = {"bin": "91EXIF01L202C140A703", "vin": "MALAB1234JK567890", "ufd": "DRV00017"}
    return BatteryService(Pack(**held, energy=1234, lock_mode=1))


def test_the_service_is_the_table(service):
    (offered,) = service.services()
    assert offered.uuid == "a377860c-0594-4377-9843-ed2281d3cbc0"
    assert [(each.uuid, each.properties) for each in offered.characteristics] == [
        row[:2] for row in TABLE
    ]
    assert [row.uuid for row in c.ROWS if row.optional] == [TABLE[4][0]]


@pytest.mark.parametrize(("uuid", "value"), [(uuid, value) for uuid, _, value in TABLE[:6]])
def test_value(service, uuid, value):
    assert service.read(uuid) == bytes.fromhex(value)
    with pytest.raises(Refused, match="03h"):
        service.write(uuid, bytes.fromhex(value), True)


def test_association():
    service = BatteryService(Pack(lock_mode=1))
    service.write(TABLE[6][0], bytes.fromhex(f"00 {VIN} {UFD}"), True)
    pack = service.pack
    assert (pack.lock_mode, pack.vin, pack.ufd) == (0, "MALAB1234JK567890", "DRV00017")


@pytest.mark.parametrize(
    ("last_group", "accepted"),
    [
        ("ed2281d3cbc0", True),
        ("0ed2281d3cbc", True),
        ("ed22881d3cbc", True),
        ("ed2281d3cb00", False),
        ("0ed2281d3cb0", False),
    ],
)
def test_misprinted_service_uuid(last_group, accepted):
    assert c.completes_printed_uuid(f"a377860c-0594-4377-9843-{last_group}") is accepted


def test_properties_outside_the_table_are_free_and_those_in_it_are_not():
    singly = [Property(1 << bit) for bit in range(8)]
    assert [each for each in singly if c.VIN.allows(each | READ)] == [0x01, 0x02, 0x80]
    assert [each for each in singly if c.ASSOCIATION.allows(each)] == [0x04, 0x08]
    assert not c.VIN.allows(Property(0))
