"""Every form in which people bring serial bytes gives the same bytes."""

import pytest
from serial_frames import JK_READ_ALL, PASSWORD, jk_reply, not_passed, written

from conformance.captures.capture import Source, open_capture
from conformance.captures.serial_dump import READER
from conformance.core.errors import UserError

DATA = JK_READ_ALL + jk_reply()


def rows(width):
    return [(at, DATA[at : at + width]) for at in range(0, len(DATA), width)]


def lines(form, width=16):
    return "".join(form(at, row) + "\n" for at, row in rows(width))


def gutter(row):
    return "".join(chr(each) if 32 <= each < 127 else "." for each in row)


def halves(row):
    return f"{row[:8].hex(' ')}  {row[8:].hex(' ')}"


def words(row):
    row += bytes(len(row) % 2)
    return " ".join(row[at : at + 2][::-1].hex() for at in range(0, len(row), 2))


def each_byte(form, separator, row=DATA):
    return separator.join(form.format(each) for each in row)


def esphome_text(row):
    return "".join(chr(b) if 32 <= b < 127 and b not in b'"\\' else f"\\x{b:02X}" for b in row)


FORMS = {
    "raw": DATA,
    **{f"separator {each!r}": DATA.hex(each) for each in " :-.,;_|\t\n"},
    "continuous": DATA.hex().upper(),
    "wrapped": lines(lambda at, row: row.hex(), 30),
    "words": DATA.hex(" ", -2),
    "no leading zeros": each_byte("{:X}", " "),
    "suffix h": each_byte("{:02X}h", " "),
    "dollars": each_byte("${:02X}", ","),
    "brackets": each_byte("[{:02X}]", ""),
    "percent": each_byte("%{:02X}", ""),
    "escapes": each_byte("\\x{:02x}", ""),
    "0x run together": each_byte("0x{:02X}", ""),
    "json": "[" + each_byte('"0x{:02x}"', ", ") + "]",
    "python list": "[" + each_byte("{:#x}", ", ") + "]",
    "c array": f"uint8_t frame[{len(DATA)}] = {{\n"
    + lines(lambda at, row: "  " + each_byte("0x{:02X}", ", ", row) + f",  // at {at}")
    + "};\n",
    "c array in a line": "const char data[42] = {" + each_byte("0x{:02X}", ",") + "};",
    "python bytes": repr(DATA),
    "python bytearray": f"response = {bytearray(DATA)!r}",
    "python bytes over lines": "(\n" + lines(lambda at, row: f"    {row!r}") + ")\n",
    "fromhex": f'bytes.fromhex("{DATA.hex()}")',
    "xxd": lines(lambda at, row: f"{at:08x}: {row.hex(' ', -2):39}  {gutter(row)}"),
    "hexdump -C": lines(lambda at, row: f"{at:08x}  {halves(row):48}  |{gutter(row)}|")
    + f"{len(DATA):08x}\n",
    "hexdump": lines(lambda at, row: f"{at:07x} {words(row)}") + f"{len(DATA):07x}\n",
    "od": lines(lambda at, row: f"{at:07o} {row.hex(' ')}") + f"{len(DATA):07o}\n",
    "wireshark": lines(lambda at, row: f"{at:04x}   {row.hex(' '):47}   {gutter(row)}"),
    "hex editor": "Offset(h) "
    + bytes(range(16)).hex(" ").upper()
    + "\n\n"
    + lines(lambda at, row: f"{at:08X}  {row.hex(' ').upper():47}  {gutter(row)}"),
    "decimal offsets": lines(lambda at, row: f"{at:04}: {row.hex(' ')}", 10),
    "0x offsets": lines(lambda at, row: f"0x{at:04X}\t{row.hex(' ')}", 8),
    "esphome": lines(
        lambda at, row: (
            f"\x1b[0;36m[10:00:01][D][uart_debug:114]: <<< {row.hex(':')}\x1b[0m\n"
            "[10:00:01][D][sensor:094]: 'cell 12': Sending state 3.30000 V with 3 decimals"
        ),
        150,
    ),
    "esphome strings": lines(
        lambda at, row: f'[10:00:01][D][uart_debug:158]: <<< "{esphome_text(row)}"', 150
    ),
    "esphome dots": f"[10:00:01][VV][jk_modbus:050]: Raw: {DATA.hex('.').upper()} ({len(DATA)})",
    "arduino": lines(lambda at, row: f"10:00:01.{at:03} -> {row.hex(' ')}"),
    "dated": lines(
        lambda at, row: f"2024-03-14 10:00:01,{at:03} DEBUG RX {len(row)}: {row.hex(' ')}"
    ),
    "docklight": lines(lambda at, row: f"14.03.2024 10:00:01.{at:03} [RX] - {row.hex(' ')}"),
    "sscom": lines(lambda at, row: f"[10:00:01.{at:03}]收←◆{row.hex(' ').upper()} ").encode("gbk"),
    "bytes counted": lines(lambda at, row: f"Received {len(row)} bytes: {row.hex(' ')}"),
    "sentences between": lines(
        lambda at, row: f"RX: {row.hex(' ')}\nRead timed out after 50\nSending to Teçgâbî"
    ),
    "a short last line": lines(lambda at, row: f"bms.py:{at} got {row.hex(' ')}", 137),
    "title and fences": f"Added a log of 2024-03-14\n```\n{DATA.hex(' ')}\n```\n",
    "putty": f"=~=~=~ PuTTY log 2024.03.14 10:00:01 =~=~=~\r\n{DATA.hex(' ')}\r\n",
    "utf-16": lines(lambda at, row: row.hex(" ")).replace("\n", "\r\n").encode("utf-16"),
    "bom and cr": ("\ufeff" + lines(lambda at, row: row.hex(" "))).replace("\n", "\r"),
    "no-break spaces": DATA.hex(" ").replace(" ", "\xa0"),
}


def read(path):
    return b"".join(each.data for each in open_capture(path).records)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_bytes(form, tmp_path):
    path = written(tmp_path, FORMS[form], "capture.log")
    assert read(path) == DATA
    assert not_passed(path).keys() <= {"bms.reply-time"}


def test_a_star_repeats_the_row_above(tmp_path):
    zeros = bytes(16).hex(" ")
    dump = (
        f"00000000  {zeros}\n*\n00000030  {DATA[:16].hex(' ')}\n00000040  {DATA[16:21].hex(' ')}\n"
    )
    assert read(written(tmp_path, dump)) == bytes(48) + JK_READ_ALL


def test_the_two_directions_are_separate_streams(tmp_path):
    reply = jk_reply()
    log = f"<<< {reply[:99].hex(':')}\n>>> {JK_READ_ALL.hex(':')}\n<<< {reply[99:].hex(':')}\n"
    assert not_passed(written(tmp_path, log)).keys() <= {"bms.reply-time"}


def test_time_runs_on_past_midnight(tmp_path):
    log = f"[23:59:59.900] >>> {JK_READ_ALL.hex(':')}\n[00:00:00.025] <<< {jk_reply().hex(':')}\n"
    assert [each.time for each in open_capture(written(tmp_path, log)).records] == [0, 0.125]


@pytest.mark.parametrize("slip", ["9", "9G", "9O", "?9", "901"])
def test_a_mistyped_byte_is_not_held_against_the_device(slip, tmp_path):
    text = lines(lambda at, row: row.hex(" ")).replace("90 0e", f"{slip} 0e")
    path = written(tmp_path, text)
    capture = open_capture(path)
    list(capture.records)
    assert any("line 6" in note for note in capture.notes)
    assert set(not_passed(path).values()) == {"inconclusive"}


def test_a_missing_row_is_not_held_against_the_device(tmp_path):
    dump = FORMS["xxd"].splitlines()
    path = written(tmp_path, "\n".join(dump[:5] + dump[6:]))
    assert set(not_passed(path).values()) == {"inconclusive"}


def test_an_unreadable_line_is_named_but_not_quoted(tmp_path):
    path = written(tmp_path, DATA.hex(" ").replace("90 0e", "9 0e"))
    with pytest.raises(UserError, match=r"line 1.*two hex digits") as error:
        read(path)
    assert PASSWORD.hex(" ") not in str(error.value)


@pytest.mark.parametrize(
    "content",
    [
        "(1.000000) can0 1826F456#4E570013000000\n" * 5,
        "  can0  1826F456   [8]  4E 57 00 13 00 00 00 00\n" * 5,
        "   0.012345 1  1826F456x       Rx   d 8 4E 57 00 13 00 00 00 00\n" * 5,
        "No,Time,ID,DLC,Data\n" + "1,10:00:01.250,0x1826F456,8,4E 57 00 13 00 00 00 00\n" * 5,
        "No,Way,Time,ID,Data\n" + "17,Receive,12:01.5,1826F456,01 00 4E 57 00 13 00 00\n" * 5,
        "[DeviceInfo]\nVendorName=Face\nProductNumber=0x12345678\n",
        b"PK\x03\x04" + DATA,
        b"LOGG" + DATA,
    ],
)
def test_other_formats_are_not_claimed(content, tmp_path):
    path = written(tmp_path, content)
    assert READER.confidence(Source(path, path.read_bytes(), path.name)) == 0
