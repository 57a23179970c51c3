"""The formats with a fixed grammar: candump, ASC, TRC, BLF and MF4."""

import bz2
import gzip
import lzma
import zipfile

import can
import pytest
from captured import CHARGE, candump_line, lines, read, write

from conformance.captures.capture import open_capture
from conformance.captures.text_file import LONGEST_LINE
from conformance.core.errors import UserError
from conformance.core.timing import Clock


def gap(n):
    return CHARGE[n].time - CHARGE[max(0, n - 1)].time


def screen(frame):
    return f"{frame.identifier:08X}   [{len(frame.data)}]  {frame.spaced}"


def asc_body(frame):
    return f"1  {frame.identifier:X}x  Rx   d {len(frame.data)} {frame.spaced}"


TIMED = {
    "log": lines(candump_line),
    "log with direction": lines(lambda n, f: f"{candump_line(n, f)} {'RT'[n % 2]}"),
    "log in lower case": lines(lambda n, f: candump_line(n, f).lower()),
    "screen -ta": lines(lambda n, f: f" ({1.7e9 + f.time:.6f})  can0  {screen(f)}"),
    "screen -tz -x": lines(lambda n, f: f" ({f.time:010.6f})  can0  RX - -  {screen(f)}"),
    "screen -td": lines(lambda n, f: f" ({gap(n):010.6f})  can0  {screen(f)}"),
    "screen -tA": lines(lambda n, f: f" (2024-03-01 {f.clock()}000)  can0  {screen(f)}"),
    "screen -a": lines(lambda n, f: f" ({f.time:010.6f})  can0  {screen(f)}   'R.# 12'"),
    "screen -c": lines(lambda n, f: f" ({f.time:010.6f}) \x1b[31m can0\x1b[0m  {screen(f)}"),
    "asc": lines(lambda n, f: f"  {f.time:.6f} {asc_body(f)}", "base hex  timestamps absolute"),
    "asc with no heading": lines(lambda n, f: f"  {f.time:.6f} {asc_body(f)}  Length = 27"),
    "asc relative": lines(
        lambda n, f: f"  {gap(n):.6f} {asc_body(f)}", "base hex  timestamps relative"
    ),
    "asc wrongly called relative": lines(
        lambda n, f: f"  {f.time:.6f} {asc_body(f)}", "base hex  timestamps relative"
    ),
    "asc decimal": lines(
        lambda n, f: (
            f"{f.time:.6f} 1 {f.identifier}x Rx d {len(f.data)} {' '.join(map(str, f.data))}"
        ),
        "base dec  timestamps absolute",
    ),
    "asc with names": lines(
        lambda n, f: (
            f"{f.time:.6f} 1 BCL Rx d {len(f.data)} {f.spaced} BitCount = 9 ID = {f.identifier}x"
        ),
        "base hex  timestamps absolute",
    ),
    "asc from an FD channel": lines(
        lambda n, f: (
            f"{f.time:.6f} CANFD 1 Rx {f.identifier:x}x BCL 0 0 {len(f.data)} "
            f"{len(f.data)} {f.spaced} 130000 130 0 0"
        ),
        "base hex  timestamps absolute",
    ),
    "trc 1.0": lines(
        lambda n, f: f"{n + 1:6}) {f.ticks(1e-3):7} {f.identifier:08X} {len(f.data)} {f.spaced}",
        ";#####",
    ),
    "trc 1.1": lines(
        lambda n, f: f"{n + 1}) {f.time * 1000:.1f} Rx {f.identifier:08X} {len(f.data)} {f.spaced}",
        ";$FILEVERSION=1.1",
    ),
    "trc 1.3": lines(
        lambda n, f: f"{n}) {f.time * 1000:.3f} 1 Rx {f.identifier:08X} - {len(f.data)} {f.spaced}",
        ";$FILEVERSION=1.3",
    ),
    "trc 2.0": lines(
        lambda n, f: f"{n} {f.time * 1000:.3f} DT {f.identifier:08X} Rx {len(f.data)} {f.spaced}",
        ";$FILEVERSION=2.0\n;$COLUMNS=N,O,T,I,d,l,D",
    ),
}
UNTIMED = {
    "screen": lines(lambda n, f: f"  can0  {screen(f)}"),
    "log": lines(lambda n, f: f"can0 {f.identifier:08X}#{f.packed}"),
    "cansend": lines(lambda n, f: f"{f.identifier:08X}#{f.data.hex('.')}"),
}


@pytest.mark.parametrize("form", TIMED)
def test_timed_forms(tmp_path, form):
    found = read(write(tmp_path, TIMED[form], "misleading.xls"))
    assert found.sent == CHARGE
    assert (found.evidence.clock, found.evidence.lossy) == (Clock.HOST, False)
    assert not any(frame.by_tester for frame in found.frames)
    assert "Skipped" not in found.notes


@pytest.mark.parametrize("form", UNTIMED)
def test_forms_without_time_say_so_before_the_first_record(tmp_path, form):
    path = write(tmp_path, UNTIMED[form])
    assert open_capture(path).evidence.clock is Clock.NONE
    assert read(path).untimed == [each[1:] for each in CHARGE]


@pytest.mark.parametrize("suffix", ["asc", "blf", "csv", "log", "mf4", "trc"])
def test_what_python_can_writes_under_any_name(tmp_path, suffix):
    if suffix == "mf4":
        pytest.importorskip("asammdf")
    with can.Logger(tmp_path / f"a.{suffix}") as log:
        for time, identifier, data in CHARGE:
            log(can.Message(1.7e9 + time, identifier, data=data, channel=0))
        log(can.Message(1.7e9 + 4, 0x123, False, data=b"", channel=0))
        log(can.Message(1.7e9 + 5, 0x123, True, data=b"\1", channel=0))
    found = read((tmp_path / f"a.{suffix}").rename(tmp_path / "a.dat"))
    assert found.sent[:-2] == CHARGE
    assert [repr(each) for each in found.frames[-2:]] == ["123#", "00000123#01"]
    assert "Skipped" not in found.notes


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gbk"]
)
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    found = read(write(tmp_path, ["# 数据", "", *TIMED["log"]], encoding=encoding, end=end))
    assert found.sent == CHARGE
    assert found.frames[0].line == 3


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed(tmp_path, pack):
    path = write(tmp_path, TIMED["log"])
    path.write_bytes(pack(path.read_bytes()))
    assert read(path).sent == CHARGE


def test_zip_of_one_file_opens_and_of_two_does_not(tmp_path):
    path = tmp_path / "logs.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("../a.log", "\n".join(TIMED["log"]))
    assert read(path).sent == CHARGE
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("b.log", "x")
    with pytest.raises(UserError, match="holds 2 files"):
        read(path)


def test_cut_gzip_gives_what_it_holds(tmp_path):
    path = write(tmp_path, TIMED["log"])
    path.write_bytes(gzip.compress(path.read_bytes())[:-60])
    found = read(path)
    assert len(found.sent) > 50
    assert found.sent == CHARGE[: len(found.sent)]
    assert "cut short" in found.notes


def test_damaged_blf_is_an_error(tmp_path):
    path = tmp_path / "a.blf"
    path.write_bytes(b"LOGG\x90\0\0\0" + bytes(range(256)))
    with pytest.raises(UserError, match="BLF file is damaged"):
        read(path)


def test_remote_error_and_fd_frames(tmp_path):
    text = ["123#R", "123#R2", "20000080#0000000000000000", "123##1" + "AB" * 12, "00000123#"]
    found = read(write(tmp_path, [f"({n}.5) can0 {each}" for n, each in enumerate(text)]))
    assert list(map(repr, found.frames)) == ["123#R", "123#R", "123#" + "AB" * 12, "00000123#"]
    assert "Left out error frames: 1." in found.notes
    assert not found.evidence.lossy


@pytest.mark.parametrize(
    ("form", "damage"),
    [
        ("log", "(1700000000.9) can0 181056F4#521"),
        ("log", "(1700000000.9) can0 181056F4#5217820F02AABBCCDD"),
        ("log", "(1700000000.9) can0 1810"),
        ("log", "can0 181056F4#5217820F02"),
        ("log", "\0\0\0\0"),
        ("log", "x" * (LONGEST_LINE * 40)),
        ("screen -ta", " (1700000000.9)  can0  181056F4   [5]  52 17"),
        ("asc", "0.9 1 181056F4x Rx d 5 52 17"),
        ("trc 1.1", "40) 900.0 Rx 181056F4 5 52 17"),
    ],
    ids=lambda each: each[:44].replace("\0", "0"),
)
def test_damaged_line_is_named_and_is_a_loss(tmp_path, form, damage):
    text = TIMED[form].copy()
    text.insert(40, damage)
    path = write(tmp_path, text)
    assert open_capture(path).evidence.lossy
    found = read(path)
    assert found.sent == CHARGE
    assert "Skipped line 41," in found.notes
    assert found.frames[-1].line == len(text)


@pytest.mark.parametrize("kept", range(1, 42, 2))
def test_cut_ends_never_yield_a_wrong_frame_and_are_no_loss(tmp_path, kept):
    first, *middle, last = TIMED["log"]
    path = tmp_path / "cut.log"
    path.write_text("\n".join([first[-min(kept, len(first) - 1) :], *middle, last[:kept]]))
    found = read(path)
    assert found.untimed == [each[1:] for each in CHARGE[1:-1]]
    assert (found.evidence.clock, found.evidence.lossy) == (Clock.HOST, False)


def test_notes_are_bounded(tmp_path):
    found = read(write(tmp_path, [each for line in TIMED["log"] for each in (line, "\x1b[2Jjunk")]))
    assert found.notes.count("Skipped line") == 10
    assert f"Skipped {len(CHARGE)} lines in all." in found.notes
    assert "\x1b" not in found.notes


def test_mostly_unreadable_file_is_refused(tmp_path):
    with pytest.raises(UserError, match=r"only 156 of 556 lines .* line 157"):
        read(write(tmp_path, TIMED["log"] + ["something else"] * 400))


@pytest.mark.parametrize(
    ("form", "report"),
    [
        ("screen -ta", "DROPCOUNT: dropped 3 CAN frames on 'can0' socket (total drops 3)"),
        ("asc", "0.9 CAN 1 Status:receive queue overrun"),
        ("trc 1.1", "40) 900.0 Warng FFFFFFFF 4 00 00 00 40 QOVERRUN"),
    ],
)
def test_loss_that_the_logger_reports(tmp_path, form, report):
    text = TIMED[form].copy()
    text.insert(40, report)
    found = read(write(tmp_path, text))
    assert found.evidence.lossy
    assert "reports" in found.notes


def test_asc_events_that_are_no_frames_are_no_loss(tmp_path):
    text = TIMED["asc"].copy()
    text[40:40] = [
        "0.7 CAN 1 Status:chip status error active",
        "0.7 1  Statistic: D 9 R 0 XD 0 XR 0 E 0 O 0 B 0.10%",
        "0.7 1  J1939TP 1100p 7 F4 56 - Rx d 9 00 01 02 03 04 05 06 07 08",
        "0.7 1  181056F4x TxRq d 1 00",
        "0.7 1  ErrorFrame",
    ]
    found = read(write(tmp_path, text))
    assert found.sent == CHARGE
    assert found.notes == "Left out error frames: 1."


def test_trc_message_number_that_jumps_is_a_loss(tmp_path):
    assert read(write(tmp_path, TIMED["trc 1.1"][:40] + TIMED["trc 1.1"][42:])).evidence.lossy


def test_table_flags_are_refused_rather_than_ignored(tmp_path):
    with pytest.raises(UserError, match="Leave out"):
        read(write(tmp_path, TIMED["log"]), time_unit=1e-3)
