"""check and decode on CAN captures, as a user runs them."""

import csv
import gzip
import io
import json
import subprocess

import pytest
from captured import CHARGE, Sent, candump_line, lines, write
from helpers import COMMAND, bmscheck, results

from conformance.cli.decoded import csv_lines
from conformance.core.can import Frame
from conformance.core.trace import Event


def test_check_reads_gzip_from_standard_input(tmp_path):
    packed = gzip.compress("\n".join(lines(candump_line)).encode())
    done = subprocess.run(
        [*COMMAND, "check", "-", "--out", tmp_path], input=packed, capture_output=True
    )
    record = results(tmp_path)
    assert (record["frames"], record["name"]) == (len(CHARGE), "standard input")
    assert done.returncode != 2


def test_flags_reach_the_reader(tmp_path):
    text = lines(lambda n, f: f"{f.ticks(1e-4)};7;{f.identifier};{f.spaced}", "a;b;c;d")
    done = bmscheck(
        *("decode", write(tmp_path, text), "--json", "--time-unit", "0.1ms", "--id-base", "DEC"),
        *("--columns", "time=a,channel=2,id=c,data=4", "--channel", "7", "--clock", "hardware"),
    )
    second = json.loads(done.stdout.splitlines()[1])
    assert (second["time"], second["message"], second["line"]) == (0.013, "CCS", 3)
    assert "count as hardware" in done.stderr


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--time-unit", "0ms"], "not a unit"),
        (["--encoding", "zlib"], "not a text encoding"),
        (["--json", "--csv"], "exclude each other"),
    ],
)
def test_bad_flags(tmp_path, flags, cause):
    done = bmscheck("decode", write(tmp_path, lines(candump_line)), *flags)
    assert done.returncode == 2
    assert cause in done.stderr


def test_csv_has_numbers_units_and_no_formula(tmp_path):
    region = Sent(4, 0x1801F456, b"\xaa\x01\0\0\0=A1")
    path = write(tmp_path, lines(candump_line, frames=[*CHARGE, region]))
    rows = list(csv.DictReader(io.StringIO(bmscheck("decode", path, "--csv").stdout)))
    assert [(row["message"], row["value"], row["unit"]) for row in rows[:2]] == [
        ("BCL", "597.0", "V"),
        ("BCL", "-3.0", "A"),
    ]
    assert rows[-1]["value"] == "'=A1"


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("+1+1", "'+1+1"),
        ("-1+1", "'-1+1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("a;=1", "a;'=1"),
        ("\t=1", "\\t=1"),
        ('a",=1\n=2', 'a",=1\\n=2'),
    ],
)
def test_text_stays_text_in_csv(text, cell):
    event = Event(Frame(1), "M", "bms", "", b"", {text: text})
    (row,) = csv.reader(io.StringIO(csv_lines(event)))
    assert row[4:6] == [cell, cell]
