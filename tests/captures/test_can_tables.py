"""Tables as tools and home-made loggers write them."""

from base64 import b64encode
from datetime import datetime, timedelta

import pytest
from captured import CHARGE, Sent, lines, read, write

from conformance.captures.can_table import READER
from conformance.captures.capture import Source, open_capture
from conformance.core.errors import UserError
from conformance.core.timing import Clock

CANALYST = "序号,系统时间,时间标识,CAN通道,传输方向,ID号,帧类型,帧格式,长度,数据"


def canalyst(n, f, direction="接收", ticks=None):
    return (
        f'{n:05},="{f.clock()}",{ticks or hex(f.ticks(1e-4, 0x592897))},ch1,{direction},'
        f"0x{f.identifier:08X},数据帧,扩展帧,0x{len(f.data):02X},x| {f.spaced} "
    )


def plain(time, heading="time,id,dlc,data"):
    return lines(lambda n, f: f"{time(f)},{f.identifier:X},{len(f.data)},{f.spaced}", heading)


def padded(f, filler):
    return ",".join([*f.spaced.split(), *[filler] * 8][:8])


def dated(f, form, start=datetime(2024, 2, 1, 23, 59, 58)):
    return (start + timedelta(seconds=f.time)).strftime(form)


TIMED = {
    "CANalyst": lines(canalyst, CANALYST),
    "CANalyst with tabs": [each.replace(",", "\t") for each in lines(canalyst, CANALYST)],
    "CANalyst with half a quote": [each.replace('",', ",") for each in lines(canalyst, CANALYST)],
    "CANalyst with no heading": lines(canalyst),
    "CANalyst sending": lines(
        lambda n, f: canalyst(n, f, "发送", "无") if n % 2 else canalyst(n, f), CANALYST
    ),
    "CANTest": lines(
        lambda n, f: (
            f"{n}\t接收\t{f.clock(mark=':')}\t\t0x{f.identifier:08x}\t数据帧\t扩展帧\t"
            f"{len(f.data)}\t{f.spaced} "
        ),
        "序号\t传输方向\t时间标识\t名称\t帧ID(靠右对齐)\t帧格式\t帧类型\t数据长度\t数据(HEX)",
    ),
    "ZLG in spaces, hexadecimal counter": lines(
        lambda n, f: (
            f"{n:08X}  接收  0x{f.ticks(1e-4, 77):08x}     0x{f.identifier:08x}  数据帧  扩展帧  "
            f"0x{len(f.data):02x}   {f.spaced.lower()}"
        ),
        "序号   传输方向  时间标识  名称   帧ID   帧格式  帧类型  数据长度   数据",
    ),
    "SavvyCAN": lines(
        lambda n, f: (
            f"{f.ticks(1e-6, 9)},{f.identifier:08X},true,Rx,0,{len(f.data)},{padded(f, '00')},"
        ),
        "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8",
    ),
    "CANedge": lines(
        lambda n, f: f"{1.7e9 + f.time:.6f};1;{f.identifier:X};1;{len(f.data)};0;{f.packed}",
        "TimestampEpoch;BusChannel;ID;IDE;DLC;Dir;DataBytes",
    ),
    "BUSMASTER": lines(
        lambda n, f: f"{f.clock(mark=':')}0 Rx 1 0x{f.identifier:X} x {len(f.data)} {f.spaced}",
        "***BUSMASTER Ver 3.2.2***\n***<Time><Tx/Rx><Channel><CAN ID><Type><DLC><DataBytes>***",
    ),
    "time after the bytes": lines(
        lambda n, f: f" 0  {f.identifier:08X} X  {len(f.data)}  {f.spaced:24}  {f.time:.6f} R"
    ),
    "a column a byte, no length": lines(
        lambda n, f: f"{f.time},{f.identifier:X},{padded(f, '')},ok",
        "Time(s),CAN ID,Byte0,Byte1,Byte2,Byte3,Byte4,Byte5,Byte6,Byte7,Remark",
    ),
    "a column a byte, no heading": lines(
        lambda n, f: f"{f.time},{f.identifier:X},0,{len(f.data)},{padded(f, '00')}"
    ),
    "a column a byte, zeros dropped": lines(
        lambda n, f: (
            f"{f.time},{f.identifier:X},{len(f.data)},{','.join(f'{b:X}' for b in f.data)}"
        ),
        "time,id,len,data",
    ),
    "all decimal": lines(
        lambda n, f: f"{f.ticks(1e-3)},{f.identifier},{len(f.data)},{','.join(map(str, f.data))}",
        "millis,id,len,d0,d1,d2,d3,d4,d5,d6,d7",
    ),
    "a list of numbers": lines(
        lambda n, f: f'{f.time},{hex(f.identifier)},"{list(f.data)}"', "t,can_id,payload"
    ),
    "labelled values": lines(
        lambda n, f: f"[{f.clock()}] RX ID:0x{f.identifier:X} DLC:{len(f.data)} Data:{f.spaced}"
    ),
    "extended flag in the identifier": lines(
        lambda n, f: f"{f.time}|{f.identifier | 1 << 31:X}|{f.spaced}", "time|id|data"
    ),
    "decimal commas": lines(
        lambda n, f: f"{f.time:.3f};{f.identifier:X}h;{f.spaced}".replace(".", ","), "Zeit;ID;Data"
    ),
    "base64 in quotes": lines(
        lambda n, f: (
            f'"{f.time}","{hex(f.identifier)}","1","0","0","{len(f.data)}",'
            f'"{b64encode(f.data).decode()}"'
        ),
        "timestamp,arbitration_id,extended,remote,error,dlc,data",
    ),
    "packed data that a spreadsheet saved": lines(
        lambda n, f: (
            f"{f.time},{f.identifier:X},{len(f.data)},"
            f"{int(f.packed) if f.packed.isdecimal() else f.packed}"
        ),
        "time,id,dlc,data",
    ),
    "Unix milliseconds beside ticks": plain(
        lambda f: f"{f.ticks(1e-4, 5)},{f.ticks(1e-3, 1_700_000_000_000)}", "tick,time,id,dlc,data"
    ),
    "candump with its own clock": lines(lambda n, f: f"{f.clock()} {f.identifier:08X}#{f.packed}"),
    "PGN before the identifier": lines(
        lambda n, f: f"{f.clock()},{f.identifier >> 8 & 0xFF00:04X},{f.identifier:08X},{f.spaced}"
    ),
    "PGN before packed data": lines(
        lambda n, f: f"{f.clock()},{f.identifier:08X},{f.identifier >> 8 & 0xFF00:04X},{f.packed}"
    ),
    "identifier in bytes": lines(
        lambda n, f: f"{f.clock()},{f.identifier.to_bytes(4).hex(' ')},{f.spaced}", "时间,帧ID,数据"
    ),
    "padded, with a length and no heading": lines(
        lambda n, f: f"{f.time},{f.identifier:X},{len(f.data)},{padded(f, '00').replace(',', ' ')}"
    ),
    "Python's logging": lines(
        lambda n, f: f"2024-01-02 {f.clock(mark=',')} INFO {f.identifier:08X}: {f.spaced}"
    ),
    "midnight": plain(lambda f: f.clock(86_398)),
    "the hour, in minutes and seconds": plain(lambda f: f.clock(3598)[3:]),
    "day first": plain(lambda f: dated(f, "%d/%m/%Y %H:%M:%S.%f")),
    "month first, 12 hours": plain(lambda f: dated(f, "%m/%d/%Y %I:%M:%S.%f %p")),
    "date in its own column": plain(lambda f: dated(f, "%Y-%m-%d,%H:%M:%S.%f"), None),
    "ISO 8601": plain(lambda f: dated(f, "%Y-%m-%dT%H:%M:%S.%f+08:00")),
    "digits only": plain(lambda f: dated(f, "%Y%m%d%H%M%S%f")[:-3]),
    "unpadded milliseconds": plain(lambda f: f"{f.clock()[:8]}.{f.ticks(1e-3) % 1000}"),
    "16-bit milliseconds": plain(lambda f: f.ticks(1e-3, 64_000) % 2**16),
    "32-bit microseconds": plain(lambda f: f.ticks(1e-6, 2**32 - 10**6) % 2**32),
    "a heading that lies": plain(lambda f: f.ticks(1e-6, 5), "SYS_MS,id,dlc,data"),
    "thousands marks": plain(lambda f: f'"{f.ticks(1e-6, 10**7):,}"'),
    "gaps": lines(
        lambda n, f: f"{f.time - CHARGE[max(0, n - 1)].time:.3f},{f.identifier:X},{f.spaced}",
        "delta,id,data",
    ),
}


@pytest.mark.parametrize("form", TIMED)
def test_forms(tmp_path, form):
    found = read(write(tmp_path, TIMED[form], "misleading.xls", "gbk", "\r\n"))
    assert found.sent == CHARGE
    assert all(frame.extended for frame in found.frames)
    evidence = found.evidence
    assert (evidence.clock, evidence.lossy, evidence.lengths_known) == (Clock.HOST, False, True)
    assert "Columns: " in found.notes
    assert "Time: column " in found.notes


@pytest.mark.parametrize("bytes_apart", [" ", ",", ""])
@pytest.mark.parametrize("tag", ["id", "7"])
@pytest.mark.parametrize("cut", [3, 14, 20, 26])
def test_chargers_own_log(tmp_path, bytes_apart, tag, cut):
    first, *rest = lines(
        lambda n, f: (
            f"{dated(f, '%Y-%m-%d %H:%M:%S')},{tag},{f.identifier:08X},"
            f"{f.spaced.replace(' ', bytes_apart)},"
        )
    )
    found = read(write(tmp_path, [first[cut:], *rest, "---- end of log, 156 records ----"]))
    assert found.sent == [each._replace(time=each.time // 1) for each in CHARGE[1:]]
    assert (found.evidence.resolution, found.evidence.lossy) == (1, False)
    assert "Skipped line 1," in found.notes
    assert "Skipped line 157," in found.notes


def test_titles_blank_rows_and_repeated_headings(tmp_path):
    heading, *rows = plain(lambda f: f.time)
    text = ["Bench 4", "", heading, *rows[:9], ",,,", "", heading, *rows[9:]]
    found = read(write(tmp_path, text))
    assert found.sent == CHARGE
    assert [found.frames[0].line, found.frames[9].line] == [4, 16]
    assert not found.evidence.lossy


def test_frame_kinds_in_words(tmp_path):
    text = [
        "序号,传输方向,帧ID,帧格式,帧类型,长度,数据",
        "0,接收,0x00000123,数据帧,标准帧,1,05",
        "1,接收,0x00000123,数据帧,扩展帧,2,05 06",
        "2,接收,0x00000701,远程帧,标准帧,1,",
        "3,发送失败,0x00000123,数据帧,标准帧,1,05",
        "4,接收,0x00000000,错误帧,标准帧,0,",
        "5,发送成功,0x00000080,数据帧,标准帧,0,",
    ]
    found = read(write(tmp_path, text, encoding="gbk"))
    assert list(map(repr, found.frames)) == ["123#05", "00000123#0506", "701#R", "080#"]
    assert not found.evidence.lossy


def test_eight_bytes_and_no_length_column_hides_lengths(tmp_path):
    text = lines(lambda n, f: f"{f.time},{f.identifier:X},{padded(f, '00')}", "time,id,data")
    assert not open_capture(write(tmp_path, text)).evidence.lengths_known


def test_counter_that_jumps_is_a_loss(tmp_path):
    text = lines(canalyst, CANALYST)
    found = read(write(tmp_path, text[:40] + text[43:]))
    assert found.evidence.lossy
    assert "from 38 to 42 in line 41" in found.notes


@pytest.mark.parametrize("form", ["CANalyst", "SavvyCAN", "CANedge", "decimal commas", "gaps"])
def test_cut_last_line_never_yields_a_wrong_frame(tmp_path, form):
    *whole, last = TIMED[form][:40]
    path = tmp_path / "cut.csv"
    for kept in range(len(last) - 26, len(last)):
        path.write_text("\n".join([*whole, last[:kept]]), encoding="utf-8")
        assert read(path).sent in (CHARGE[:38], CHARGE[:39]), last[:kept]


def test_sent_rows_on_their_own_clock(tmp_path):
    def row(n, f):
        received = f"RX,{f.ticks(1e-6, 10**9)},{f.identifier:08X},{f.spaced}"
        return received + (f"\nTX,{f.ticks(1e-3)},0101FFEE,5A 00" if n % 9 == 0 else "")

    found = read(write(tmp_path, lines(row, ",SYS_MS,ID,DATA")))
    assert [each for each in found.sent if each.identifier != 0x0101FFEE] == CHARGE
    assert "another clock" in found.notes


@pytest.mark.parametrize(
    "time",
    [lambda f: f.ticks(1e-4), lambda f: dated(f, "%H%M%S", datetime(2024, 1, 1, 10, 11, 58))],
    ids=["ms or 0.1 ms", "hhmmss"],
)
def test_ambiguous_unit_is_not_guessed(tmp_path, time):
    found = read(write(tmp_path, plain(time)))
    assert found.evidence.clock is Clock.NONE
    assert "--time-unit" in found.notes


def test_flags_override_every_guess(tmp_path):
    text = lines(lambda n, f: f"{f.ticks(1e-4)};{f.identifier};{f.spaced}", "wann;wer;was")
    path = write(tmp_path, text, encoding="cp500")
    options = {"encoding": "cp500", "time_unit": 1e-4, "id_base": 10}
    assert read(path, columns="time=Wann,id=2,data=was", **options).sent == CHARGE
    assert read(path, columns="time=none", **options).evidence.clock is Clock.NONE
    with pytest.raises(UserError, match="no column 9 for id"):
        read(path, columns="id=9", **options)
    with pytest.raises(UserError, match="Did you mean 'length'"):
        read(path, columns="lenght=1", **options)


def test_bases_that_could_be_either_are_stated(tmp_path):
    path = write(tmp_path, ["id,data", "385,10 20", "513,30 40"])
    assert "Identifiers were read as hexadecimal" in read(path).notes
    assert "Data bytes were read as hexadecimal" in read(path).notes
    assert read(path, id_base=10, data_base=10).sent[0] == Sent(0, 0x181, bytes([10, 20]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (["time,id,data"], "no rows under its headings"),
        (lines(lambda n, f: f"{f.time},{f.identifier:X}", "time,id"), "no column holds the data"),
        (lines(lambda n, f: f"{f.identifier:X},", "id,data"), "holds no data"),
        (["id,data", "1826F456,10100", "1826F456,10100", "182756F4,A510"], "leading zeros"),
        (lines(lambda n, f: f"{f.time},0x70A,0,1,"), "not a capture"),
        (plain(lambda f: 9 - f.time), "newest frame comes first"),
    ],
)
def test_what_cannot_be_read_says_why(tmp_path, text, cause):
    with pytest.raises(UserError, match=cause):
        read(write(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        lines(lambda n, f: f"{n * 8:08x}  4e 57 00 13 00 00 00 {n:02x}"),
        lines(lambda n, f: f"[{f.clock()}] RX 4E 57 00 13 00 00 06 03"),
        lines(lambda n, f: "0x4E, 0x57, 0x00, 0x13, 0x00"),
        lines(lambda n, f: f"[{0x1000 + n:X}]\nDataType=0x0007\nObjectType=7"),
        lines(lambda n, f: f"{f.time},{3300 + n % 7},{20 + n % 3},{n % 100}", "time,mV,C,soc"),
        lines(lambda n, f: f"{n},{n % 3 + 100},Lyon", "row,id,town"),
    ],
    ids=["hexdump", "serial log", "C array", "EDS", "measurements", "other table"],
)
def test_other_files_are_left_to_other_readers(tmp_path, text):
    path = write(tmp_path, text)
    assert READER.confidence(Source(path, path.read_bytes(), "x")) == 0
