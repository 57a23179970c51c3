"""The codec and the reference board against bytes worked out from the specification."""

import asyncio
from contextlib import closing

import pytest
from serial_frames import CHIP_1, adi, decoded, written

from conformance.core.profile_loader import load_profile
from conformance.protocols.adi import chip, fault_table, frames
from conformance.protocols.adi.gui import CONNECT, DISCONNECT, STOP, Gui
from conformance.protocols.adi.messages import Opcode, Status
from conformance.runner.rig import Rig

WRITE = f"424D53 0025 01 0020 0C 01 {CHIP_1} 01 0C 00013D6E E05227A00050 B628 FAEA"
WRITTEN = f"424D53 0018 02 0013 0C {CHIP_1} 01 00 FEE3"
READ = f"424D53 001D 01 0018 0B 01 {CHIP_1} 01 04 00022B0A FE9F"
READ_BACK = f"424D53 0020 02 001B 0B {CHIP_1} 01 08 DA5227A00040 035A FC3C"
CONNECTING, CONNECTED = "424D53 0008 01 0003 01 01 00 FF10", "424D53 0008 02 0003 01 01 00 FF0F"
CHIPS_1_AND_2 = "00" * 15 + "03"
CONFIGURE = adi(1, f"03 02 {CHIPS_1_AND_2} {'00' * 126} 02 01 01 07 00C8 7918 C350 1F").hex()


@pytest.fixture
def rig():
    types = {"chips": 2, "chip_types": ["ADBMS1818", "ADBMS1816"]}
    declared = {**types, "undervoltage": 3.1, "overvoltage": 5.0}
    with closing(Rig(load_profile("adi-bms", {"declare": declared}))) as rig:
        yield rig


def test_commands(rig):
    gui = Gui(rig.new_bench("golden"))
    chips_1_to_8_and_11 = [*range(1, 9), 11]
    for command, golden in (
        (CONNECT, CONNECTING),
        (DISCONNECT, "424D53 0008 01 0003 02 01 00 FF0F"),
        (STOP, f"424D53 0019 01 0014 0B 01 {CHIP_1} 03 00 FEE0"),
        (gui.command(Opcode.MEASURE), f"424D53 0019 01 0014 05 01 {CHIP_1} 01 00 FEE8"),
        (gui.reading(), READ),
        (gui.writing(bytes.fromhex("E05227A00050")), WRITE),
        (gui.configuration(), CONFIGURE),
        (
            gui.fault_detection(chips_1_to_8_and_11, 1),
            adi(1, f"04 09 {'00' * 14}04FF 01 02 03E8").hex(),
        ),
        (gui.reading(chips=[128]), adi(1, f"0B 01 80{'00' * 15} 01 04 00022B0A").hex()),
    ):
        assert bytes(command.frame) == bytes.fromhex(golden)
    assert len(bytes.fromhex(CONFIGURE)) == 165


def test_the_reference_board_gives_the_worked_responses(rig):
    link, heard = rig.links["main"], []
    link.listener = lambda piece: heard.append(piece.data)
    link.frame_with(frames.SHAPE, 1)
    write_back = adi(1, f"0C 01 {CHIP_1} 01 0C 00013D6E DA5227A00040 035A").hex()
    for command in (CONNECTING, CONFIGURE, WRITE, write_back, READ):
        link.send(bytes.fromhex(command))
        rig.loop.run_until_complete(asyncio.sleep(0.1))
    configured = adi(2, f"03 {CHIPS_1_AND_2} 01 00").hex()
    assert heard == [bytes.fromhex(e) for e in (CONNECTED, configured, WRITTEN, WRITTEN, READ_BACK)]


WITH_PEC = """
    00013D6E 00022B0A 0024B19E 00262CC8 000407C2 00069A94 00085E52 000AC304
    0009D560 000B4836 000CEFCC 000E729A 000D64FE 000FF9A8 0010ED72 00127024
    E05227A00050B628 DA5227A00040035A 000000000000C212 FFFFFFFFFFFF664C
"""


def test_chip_commands_and_pec():
    vectors = [bytes.fromhex(each) for each in WITH_PEC.split()]
    assert [chip.with_pec(each[:-2]) for each in vectors] == vectors
    assert [chip.command(code) for code in chip.COMMAND_NAMES] == vectors[:16]


def test_codes():
    names = (
        "accepted bad-start bad-message-length bad-message-type bad-command-length unknown-opcode "
        "bad-command-type bad-chip-count bad-chip-mask bad-chip-type bad-operation-type "
        "bad-data-length chips-not-found not-configured busy bad-checksum bad-pec spi-failure "
        "not-connected"
    )
    assert [Status.show(number) for number in range(0x01, 0x14)] == names.split()


def test_every_fault_bit():
    def pairs(kind, *numbers):
        return [f"{kind}_{side}voltage_{n}" for n in numbers for side in ("under", "over")]

    supplies = ("analogue_supply", "digital_supply", "stack")
    by_byte = {
        0: pairs("cell", 1, 2, 3, 4),
        1: pairs("cell", 5, 6, 7, 8),
        2: pairs("cell", 9, 10, 11, 12),
        3: pairs("cell", 13, 14, 15, 16),
        4: pairs("cell", 17, 18),
        8: pairs("gpio", 1, 2, 3, 4),
        9: pairs("gpio", 5, 6, 7, 8),
        10: pairs("gpio", 9),
        16: [f"{kind}_{side}voltage" for kind in supplies for side in ("under", "over")]
        + ["die_undertemperature", "die_overtemperature"],
        24: [f"open_wire_{n}" for n in range(1, 9)],
        25: [f"open_wire_{n}" for n in range(9, 17)],
        26: ["open_wire_17", "open_wire_18"],
        32: ["spi_failure", "afe_failure"],
    }
    for byte in range(40):
        for bit in range(8):
            data = bytes(byte) + bytes([1 << bit]) + bytes(39 - byte)
            assert fault_table.decode(data) == by_byte.get(byte, [])[bit : bit + 1]


def test_a_measurement_in_bytes_and_in_hex(tmp_path):
    def groups(*contents):
        return "".join(chip.with_pec(bytes.fromhex(each)).hex() for each in contents)

    cells = groups("E880 1879 50C3", *["0000 0000 FFFF"] * 5)
    gpios = groups("1027 204E 3075", "409C 50C3 3075", "0100 0200 0300", "0400 0000 0000")
    status = groups("204E 5C59 50C3", "3075 0000 0000")
    frame = adi(2, f"05 {'00' * 14}0800 01 66 0130{cells} 0220{gpios} 0410{status}")
    path = written(tmp_path, frame + frame.hex().upper().encode() + b"\n")
    binary, from_hex = decoded(path, "adi")
    assert frame[6:8] == b"\x00\x79"
    assert dict(binary.fields) == dict(from_hex.fields)
    assert binary.fields == {
        "status": "accepted",
        "chips": [12],
        "cell_voltages": [3.3, 3.1, 5.0, *[0, 0, None] * 5],
        "gpio_voltages": [1, 2, 3, 4, 5, 0.0001, 0.0002, 0.0003, 0.0004],
        "stack_voltage": 60,
        "die_temperature": 25,
        "analogue_supply": 5,
        "digital_supply": 3,
    }
