"""Bytes and figures worked out from the standard's tables, not by the codec or the roles."""

from datetime import datetime

import pytest

from conformance.core.can import Frame
from conformance.core.readings import Readings
from conformance.core.rules import RuleContext
from conformance.core.timing import Clock, Evidence
from conformance.j1939.codec import Codec
from conformance.j1939.identifier import Identifier
from conformance.protocols.gbt27930 import flow
from conformance.protocols.gbt27930.diagnostics import PGN_OF, TroubleCode
from conformance.protocols.gbt27930.editions import EditionDecoder
from conformance.protocols.gbt27930.messages import TABLE

VIN = "LBMSCHECK01234567"
BRM_41 = "03 F0 05 40 0E 41 43 4D 45 01 02 03 04 1E 0B 0A 2C 01 00 01 FF " + VIN.encode().hex(" ")
BRM_FIELDS = {
    "chemistry": 3,
    "rated_capacity": 152.0,
    "rated_voltage": 364.8,
    "maker": "ACME",
    "pack_serial": bytes([1, 2, 3, 4]),
    "production_year": 2015,
    "production_month": 11,
    "production_day": 10,
    "charges": 300,
    "ownership": 1,
    "reserved": None,
    "vin": VIN,
}

# fmt: off
GOLDEN = [
    ("CHM", 0x1826F456, 250, "01 01 00", {"version": "1.1"}),
    ("BHM", 0x182756F4, 250, "4C 1D", {"max_voltage": 750.0}),
    ("CRM", 0x1801F456, 250, "AA 78 56 34 12 42 4A 31",
     {"identified": 0xAA, "charger_number": 0x12345678, "region": "BJ1"}),
    ("BRM", 0x1C0256F4, 250, f"01 01 00 {BRM_41} 10 0A 0B 07 DF FF FF FF",
     dict(version="1.1", software_version=bytes.fromhex("100A0B07DFFFFFFF"), **BRM_FIELDS)),
    ("BCP", 0x1C0656F4, 500, "A4 01 DC 05 2A 02 A5 10 73 08 03 C6 0E",
     {"max_cell_voltage": 4.2, "max_current": -250.0, "nominal_energy": 55.4, "max_voltage": 426.1,
      "max_temperature": 65, "soc": 77.6, "voltage": 378.2}),
    ("CTS", 0x1807F456, 500, "53 26 09 14 03 24 20", {"clock": datetime(2024, 3, 14, 9, 26, 53)}),
    ("CML", 0x1808F456, 250, "4C 1D D0 07 DC 05 96 0F",
     {"max_voltage": 750.0, "min_voltage": 200.0, "max_current": -250.0, "min_current": -1.0}),
    ("BRO", 0x100956F4, 250, "AA", {"ready": 0xAA}),
    ("CRO", 0x100AF456, 250, "00", {"ready": 0}),
    ("BCL", 0x181056F4, 50, "68 10 B8 0B 02", {"voltage": 420.0, "current": -100.0, "mode": 2}),
    ("BCS", 0x1C1156F4, 250, "A0 0F C2 0B 8B 31 4D 58 02",
     {"voltage": 400.0, "current": -99.0, "max_cell_voltage": 3.95, "max_cell_group": 3, "soc": 77,
      "minutes_left": 600}),
    ("CCS", 0x1812F456, 50, "A5 0F AE 0B 2C 01 FD",
     {"voltage": 400.5, "current": -101.0, "minutes_charged": 300, "permitted": 1}),
    ("BSM", 0x181356F4, 250, "FF 5A 7F 28 00 49 D6",
     {"max_cell_number": 256, "max_temperature": 40, "max_probe": 128, "min_temperature": -10,
      "min_probe": 1, "cell_voltage_state": 1, "soc_state": 2, "overcurrent": 0,
      "overtemperature": 1, "insulation_fault": 2, "connector_fault": 1, "permitted": 1}),
    ("BMV", 0x1C1556F4, 10_000, "8B 01 60 F9",
     {"cells": [{"voltage": 3.95, "group": 0}, {"voltage": 24.0, "group": 15}]}),
    ("BMT", 0x1C1656F4, 10_000, "00 4B FA",
     {"probes": [{"temperature": each} for each in (-50, 25, 200)]}),
    ("BSP", 0x1C1756F4, 10_000, "01 02", {"reserved": bytes([1, 2])}),
    ("BST", 0x101956F4, 10, "40 00 00 F0", {"charger_stopped": 1}),
    ("CST", 0x101AF456, 10, "04 00 F0 F0", {"manual_stop": 1}),
    ("BSD", 0x181C56F4, 250, "64 4D 01 A4 01 35 5A",
     {"soc": 100, "min_cell_voltage": 3.33, "max_cell_voltage": 4.2, "min_temperature": 3,
      "max_temperature": 40}),
    ("CSD", 0x181DF456, 250, "3C 00 F4 01 06 00 00 00",
     {"minutes_charged": 60, "energy": 50.0, "charger_number": 7}),
    ("BEM", 0x081E56F4, 250, "F0 F0 F1 FC", {"ccs_timeout": 1}),
    ("CEM", 0x081FF456, 250, "FC F0 C4 FC", {"bcl_timeout": 1}),
]
OTHER_EDITIONS = [
    ("2011", "CRM", "00 06 42 45 49 4A 49 4E", {"charger_number": 7, "region": "BEIJIN"}),
    ("2011", "BRM", f"00 01 00 {BRM_41}", dict(version="1.0", **BRM_FIELDS)),
    ("2011", "CML", "4C 1D D0 07 DC 05",
     {"max_voltage": 750.0, "min_voltage": 200.0, "max_current": -250.0}),
    ("2011", "CCS", "A5 0F AE 0B 2C 01",
     {"voltage": 400.5, "current": -101.0, "minutes_charged": 300}),
    ("2011", "BMV", "8B F1", {"cells": [{"voltage": 3.95, "group": 16}]}),
    ("2011", "BST", "C0 00 F4 F0", {"other_fault": 1}),
    ("2011", "CST", "C4 00 F0 F0", {"manual_stop": 1}),
    ("2011", "CSD", "3C 00 F4 01 06", {"minutes_charged": 60, "energy": 50.0, "charger_number": 7}),
    ("2023", "BST", "00 00 00 D0", {"parameter_mismatch": 1}),
    ("2023", "CST", "00 00 10 C0", {"self_test_fault": 1}),
    ("2023", "CST", "00 00 40 D0", {"precharge_fault": 1, "parameter_mismatch": 1}),
    ("2023", "CEM", "FC F0 C0 F4", {"bsm_timeout": 1}),
]
# Byte and bit, counted from 1.
FLAGS = {
    "BST": "soc_reached 1.1 voltage_reached 1.3 cell_voltage_reached 1.5 charger_stopped 1.7 "
           "insulation_fault 2.1 output_connector_hot 2.3 bms_hot 2.5 connector_fault 2.7 "
           "pack_hot 3.1 relay_fault 3.3 point_2_fault 3.5 other_fault 3.7 "
           "overcurrent 4.1 voltage_abnormal 4.3",
    "CST": "condition_reached 1.1 manual_stop 1.3 fault_stop 1.5 bms_stopped 1.7 charger_hot 2.1 "
           "connector_fault 2.3 interior_hot 2.5 energy_undeliverable 2.7 emergency_stop 3.1 "
           "other_fault 3.3 current_mismatch 4.1 voltage_abnormal 4.3",
    "BSM": "cell_voltage_state 6.1 soc_state 6.3 overcurrent 6.5 overtemperature 6.7 "
           "insulation_fault 7.1 connector_fault 7.3 permitted 7.5",
}
TIMEOUTS = [
    ("charger", "BRM", 5, "CRM", 3921, "FD F0 C0 FC"),
    ("charger", "BCP", 5, "CRM AAh", 3922, "FC F1 C0 FC"),
    ("charger", "BRO", 5, "CML", 3923, "FC F4 C0 FC"),
    ("charger", "BRO AAh", 60, "CML", 3923, "FC F4 C0 FC"),
    ("charger", "BRO AAh", 5, "BRO AAh", 3923, "FC F4 C0 FC"),
    ("charger", "BCL", 1, "CRO AAh", 3925, "FC F0 C4 FC"),
    ("charger", "BCL", 1, "BCL", 3925, "FC F0 C4 FC"),
    ("charger", "BCS", 5, "CRO AAh", 3924, "FC F0 C1 FC"),
    ("charger", "BCS", 5, "BCS", 3924, "FC F0 C1 FC"),
    ("charger", "BST", 5, "CST", 3926, "FC F0 D0 FC"),
    ("charger", "BSD", 10, "CST", 3927, "FC F0 C0 FD"),
    ("bms", "CRM", 30, "CHM", 3901, "F1 F0 F0 FC"),
    ("bms", "CRM AAh", 5, "BRM", 3902, "F4 F0 F0 FC"),
    ("bms", "CML", 5, "BCP", 3903, "F0 F1 F0 FC"),
    ("bms", "CRO", 5, "BRO AAh", 3904, "F0 F4 F0 FC"),
    ("bms", "CRO AAh", 60, "BRO AAh", 3904, "F0 F4 F0 FC"),
    ("bms", "CCS", 1, "CRO AAh", 3905, "F0 F0 F1 FC"),
    ("bms", "CCS", 1, "CCS", 3905, "F0 F0 F1 FC"),
    ("bms", "CST", 5, "BST", 3906, "F0 F0 F4 FC"),
    ("bms", "CSD", 10, "BST", 3907, "F0 F0 F0 FD"),
]
# fmt: on
CODEC = Codec(TABLE, Readings())


def test_every_message_has_golden_bytes():
    assert [row[0] for row in GOLDEN] == [each.code for each in TABLE.messages]
    assert len(GOLDEN) == 22


@pytest.mark.parametrize("row", GOLDEN, ids=lambda row: row[0])
def test_message(row):
    code, identifier, period_ms, text, values = row
    message, data = TABLE.by_code[code], bytes.fromhex(text)
    (source,), (destination,) = message.sources, message.destinations
    assert Identifier(message.priority, message.pgn, destination, source).bits == identifier
    assert message.period * 1000 == period_ms
    assert CODEC.encode(message, values) == data
    decoder = EditionDecoder(RuleContext(Evidence(Clock.VIRTUAL)))
    (event,) = decoder.feed(Frame(identifier, data))
    assert event.fit.whole
    assert {name: event.fields[name] for name in values} == values


@pytest.mark.parametrize("row", OTHER_EDITIONS, ids=lambda row: f"{row[0]}-{row[1]}")
def test_form_of_another_edition(row):
    edition, code, text, values = row
    codec, message = Codec(TABLE, Readings({"edition": edition})), TABLE.by_code[code]
    assert codec.encode(message, values) == bytes.fromhex(text)


@pytest.mark.parametrize("code", ["BMV", "BMT", "BSP"])
def test_lists_had_another_priority_and_period_in_2011(code):
    form = Codec(TABLE, Readings({"edition": "2011"})).form(TABLE.by_code[code])
    assert (form.priority, form.period) == (6, 1)


@pytest.mark.parametrize("code", FLAGS)
def test_flag_positions(code):
    layout, words = TABLE.by_code[code].layout, FLAGS[code].split()
    found = {each.name: f"{at // 8 + 1}.{at % 8 + 1}" for each, at in layout.starts.items()}
    two_bits = {name: at for name, at in found.items() if layout.fields[name].bits == 2}
    assert two_bits == dict(zip(words[::2], words[1::2], strict=True))


def test_timeouts():
    waits = [each for role in ("charger", "bms") for each in flow.waits_of(role, Readings())]
    reports = [CODEC.encode(each.report, {each.flag: 1}).hex(" ").upper() for each in waits]
    assert [
        (each.waiter, each.awaited, each.limit, each.since, each.spn, report)
        for each, report in zip(waits, reports, strict=True)
    ] == TIMEOUTS


def test_trouble_code():
    # SPN 3512 is DB8h; mode 2 sits above the SPN's three high bits.
    assert bytes(TroubleCode(3512, 2, 5)) == bytes.fromhex("B8 0D 10 05")
    assert TroubleCode.parse(bytes.fromhex("B8 0D 11 85")) == (0x10DB8, 2, 5, 1)
    assert list(PGN_OF.values()) == [8192, 8448, 8704, 8960, 9216, 9472]
