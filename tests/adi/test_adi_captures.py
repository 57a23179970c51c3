"""Each fault in a capture is charged to its sender and to its own requirement."""

import pytest
from helpers import bmscheck, results, with_verdict
from serial_frames import CHIP_1, adi, as_log, not_passed, verdicts, written

from conformance.protocols.adi.requirements import CATALOGUE
from conformance.runner.check import check_capture

READING = f"0B 01 {CHIP_1} 01 04 00022B0A"
READ, READ_BACK = adi(1, READING), adi(2, f"0B {CHIP_1} 01 08 DA5227A00040 035A")


def configure(chip_type="01"):
    return adi(1, f"03 01 {CHIP_1} {'00' * 127} {chip_type} 01 07 00C8 7918 C350 1F")


OPENING = [adi(1, "01 01 00"), adi(2, "01 01 00"), configure(), adi(2, f"03 {CHIP_1} 01 00")]
GUI_FAULTS = {
    "command.start": adi(1, READING, start=b"BMX"),
    "command.length": adi(1, READING, ml=2),
    "command.type": adi(3, READING),
    "command.checksum": READ[:-1] + b"\0",
    "command.command-length": adi(1, READING, cl=2),
    "command.opcode": adi(1, "0D" + READING[2:]),
    "command.chip-count": adi(1, f"0B 00 {CHIP_1} 01 04 00022B0A"),
    "command.mask": adi(1, f"0B 01 {'00' * 16} 01 04 00022B0A"),
    "command.chip-type": configure("03"),
    "command.operation": adi(1, f"05 01 {CHIP_1} 02 00"),
    "command.data-length": adi(1, f"0B 01 {CHIP_1} 01 05 00022B0A"),
    "command.pec": adi(1, f"0B 01 {CHIP_1} 01 04 00022B0B"),
}


def capture(folder, *frames):
    return written(folder, b"".join([*OPENING, *frames]), "capture.bin")


def test_a_correct_gui_passes_everything_that_is_judged(tmp_path):
    found = verdicts(capture(tmp_path, READ, READ_BACK))
    judged = {each.key for each in CATALOGUE.of("gui")}
    assert set(found.values()) == {"pass"}
    assert {f"gui.{key}" for key in judged} <= found.keys()
    assert judged == {*GUI_FAULTS, "order"}


@pytest.mark.parametrize("key", GUI_FAULTS)
def test_faults_of_the_gui(key, tmp_path):
    assert not_passed(capture(tmp_path, GUI_FAULTS[key])) == {f"gui.{key}": "fail"}


@pytest.mark.parametrize(
    ("response", "verdict"), [(READ_BACK, "fail"), (adi(2, f"0B {CHIP_1} 11 00"), "pass")]
)
def test_the_board_must_reject_a_bad_command(response, verdict, tmp_path):
    found = verdicts(capture(tmp_path, GUI_FAULTS["command.pec"], response))
    assert found["bms.code.11h"] == verdict


def test_only_a_gui_that_never_configured_is_out_of_order(tmp_path):
    refused = [READ, adi(2, f"0B {CHIP_1} 0E 00")]
    assert not not_passed(capture(tmp_path, *refused))
    assert not_passed(written(tmp_path, b"".join(OPENING[:2] + refused))) == {"gui.order": "fail"}


def test_a_short_header_on_a_long_response_is_one_wrong_length(tmp_path):
    response = adi(2, f"0D {CHIP_1} 06 00", ml=-16, cl=-16).hex().upper().encode() + b"\n"
    found = not_passed(capture(tmp_path, response, READ))
    assert found == {"bms.frame.length": "fail", "bms.frame.binary": "warning"}


@pytest.mark.parametrize(("step", "verdict"), [(0.201, "pass"), (0.251, "fail")])
def test_the_interval_of_a_stream(step, verdict, tmp_path):
    start, report = adi(1, f"04 01 {CHIP_1} 02 02 00C8"), adi(2, f"04 {CHIP_1} 01 28 {'00' * 40}")
    log = as_log(
        *((index * step, each) for index, each in enumerate([*OPENING, start, *[report] * 8]))
    )
    assert verdicts(written(tmp_path, log))["bms.faults.interval"] == verdict


def test_a_capture_may_begin_inside_a_stream(tmp_path):
    report, stop = adi(2, f"04 {CHIP_1} 01 28 {'00' * 40}"), adi(1, f"0B 01 {CHIP_1} 03 00")
    path = written(tmp_path, report[20:] + stop + report + adi(2, f"0B {CHIP_1} 01 00"))
    assert not not_passed(path)
    assert check_capture(path).exit_status == 0


def test_ascii_hex_is_decoded_and_reported_once(tmp_path):
    done = bmscheck(
        "run",
        "adi-bms",
        "--fault",
        "sends-ascii-hex",
        "-k",
        "not flags and not frames",
        "--out",
        tmp_path,
    )
    record = results(tmp_path)
    assert done.returncode == 0
    assert with_verdict(record, "warning") == {"bms.frame.binary"}
    assert [each["verdict"] for each in record["cases"] if each["verdict"] != "pass"] == ["warning"]
    assert not_passed(next(tmp_path.rglob("serial.log"))) == {"bms.frame.binary": "warning"}
