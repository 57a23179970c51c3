"""Captures saved by a spreadsheet."""

import sys
from datetime import datetime, timedelta

import pytest
from captured import CHARGE, candump_line, read

from conformance.core.errors import UserError
from conformance.core.timing import Clock

openpyxl = pytest.importorskip("openpyxl")
pytest.importorskip("python_calamine")


def save(folder, name="capture.csv", **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / name)
    return folder / name


def typed(text):
    """As a spreadsheet takes what is typed into a cell."""
    return int(text) if text.isdecimal() else text


PLAIN = [["ID", "Data"], *([f"{f.identifier:X}", f.spaced] for f in CHARGE)]


def test_no_times_and_a_column_a_byte_away_from_the_corner(tmp_path):
    rows = [[None, f"{f.identifier:X}", *map(typed, f.spaced.split())] for f in CHARGE]
    heading = [None, "帧ID", *(f"数据{n}" for n in range(8))]
    found = read(save(tmp_path, log=[[], [], heading, *rows]))
    assert found.untimed == [each[1:] for each in CHARGE]
    assert found.evidence.clock is Clock.NONE
    assert found.frames[0].line == 4
    assert "id 2 (帧ID)" in found.notes


@pytest.mark.parametrize("kind", [lambda moment: moment, datetime.time], ids=["date", "time"])
def test_time_cells(tmp_path, kind):
    start = datetime(2024, 2, 1, 23, 59, 58)
    rows = [[kind(start + timedelta(seconds=f.time)), hex(f.identifier), f.spaced] for f in CHARGE]
    assert read(save(tmp_path, log=rows)).sent == CHARGE


def test_old_xls(tmp_path):
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("log")
    for row, f in enumerate(CHARGE):
        for column, value in enumerate([f.time, hex(f.identifier), len(f.data), f.spaced]):
            sheet.write(row, column, value)
    book.save(tmp_path / "capture.xlsx")
    assert read(tmp_path / "capture.xlsx").sent == CHARGE


def test_log_pasted_into_one_column(tmp_path):
    assert read(save(tmp_path, log=[[candump_line(0, f)] for f in CHARGE])).sent == CHARGE


def test_number_too_long_for_a_cell_is_not_taken_for_data(tmp_path):
    rows = [[hex(f.identifier), len(f.data), f.packed] for f in CHARGE]
    rows[50] = ["0x1CEB56F4", 8, 1234567890123457]
    found = read(save(tmp_path, log=[["id", "dlc", "data"], *rows]))
    assert len(found.frames) == len(CHARGE) - 1
    assert "Skipped row 52" in found.notes


def test_two_sheets_of_frames_need_a_choice(tmp_path):
    path = save(tmp_path, notes=[["Bench", 4]], A=PLAIN, B=PLAIN[:10])
    with pytest.raises(UserError, match=r"A, B all hold frames.*--sheet"):
        read(path)
    assert len(read(path, sheet="b").frames) == 9
    with pytest.raises(UserError, match="no sheet 'C'"):
        read(path, sheet="C")


def test_stray_cell_in_the_far_corner_is_refused_before_it_fills_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(UserError, match="may span"):
        read(tmp_path / "a.xlsx")


def test_damaged_workbook(tmp_path):
    (tmp_path / "a.xls").write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(2000))
    with pytest.raises(UserError, match="cannot be opened as a workbook"):
        read(tmp_path / "a.xls")


def test_missing_extra_names_itself(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(UserError, match=r"\[captures\]"):
        read(save(tmp_path, log=PLAIN))
