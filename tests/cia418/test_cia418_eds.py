"""An EDS or a DCF through `check`."""

import re

import pytest
from cia418.checking import checked, invoked, problems
from helpers import bmscheck, sample

from conformance.protocols.cia418.data_sheet import Number, parse_number


def edited(text, section, old, new):
    head, mark, rest = text.partition(section)
    assert old in rest
    return head + mark + rest.replace(old, new, 1)


def replaced_object(text, index, new):
    return re.sub(rf"\[{index}(sub\w+)?\][^[]*", "", text) + new


def judged(tmp_path, text, encoding="utf-8", name="device.eds"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return checked(tmp_path / name)


def test_exported_file_passes_only_what_a_file_can_show(tmp_path):
    path = tmp_path / "out.eds"
    assert invoked("export", "cia418", "--eds", path).exit_code == 0
    found = checked(path)
    assert (len(found), problems(found)) == (11, {})
    assert all(each.startswith("eds.") for each in found)


def test_library_sample():
    found = checked(sample("canopen/BatteryModule.eds"))
    assert problems(found) == {
        "eds.objects": "fail",
        "eds.entries": "fail",
        "eds.access": "fail",
        "eds.defaults": "warning",
        "eds.mappable": "warning",
    }
    assert found["eds.objects"].observed.startswith("no 1017h (Producer heartbeat time). Tolerated")
    assert found["eds.entries"].observed == "1400h sub 0 is 3, but sub 5 exists (line 123)"
    assert found["eds.access"].observed == "1800h sub 2 (Transmission type) is writable (line 206)"
    assert found["eds.defaults"].observed.startswith("RPDO1 starts enabled")


@pytest.mark.parametrize(
    ("name", "profile"), [("adrd5161", 419), ("deltaq", 419), ("605.3150.51-V-EK-2-60", 402)]
)
def test_another_profile_is_one_finding(name, profile):
    found = checked(sample(f"canopen/{name}.eds"))
    assert {key: each.verdict for key, each in found.items()} == {"eds.profile": "fail"}
    assert f"profile {profile}" in found["eds.profile"].observed


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "gbk", "shift_jis"]
)
def test_any_encoding(eds_text, tmp_path, encoding):
    maker = "Müller" if encoding == "cp1252" else "電池表示"
    text = edited(eds_text, "[DeviceInfo]", "=bmscheck", f"={maker}")
    text = edited(text, "[1800sub2]", "=const", "=rw")
    found = judged(tmp_path, text, encoding)
    assert problems(found) == {"eds.access": "fail"}
    line = text.splitlines().index("[1800sub2]") + 5
    assert found["eds.access"].observed.endswith(f"(line {line})")


SPELLINGS = {
    "lower-case": str.lower,
    "upper-case": str.upper,
    "unix": lambda text: text.replace("\r\n", "\n"),
    "old-mac": lambda text: text.replace("\r\n", "\r"),
    "spaced": lambda text: text.replace("=", " = ").replace("\r\n", " \r\n\t"),
    "comments": lambda text: "; title\n" + text.replace("\r\n", " ; why\r\n;Key=1\r\n"),
    "node-id-last": lambda text: re.sub(r"\$NODEID\+(\w+)", r"\1 + $NodeID", text),
    "fixed-node-id": lambda text: re.sub(
        r"\$NODEID\+(\w+)", lambda found: str(int(found[1], 16) + 9), text
    ),
    "padded-sub-indices": lambda text: re.sub(r"sub(\d)\]", r"Sub0\1]", text),
    "no-object-type": lambda text: text.replace("ObjectType=0x7\r\n", ""),
    "limits-as-bits": lambda text: edited(
        text, "[6010]", "PDOM", "LowLimit=0xFEC0\nHighLimit=0x02A8\nPDOM"
    ),
}
COMPACT = """
[6031]
ParameterName=Battery ID
ObjectType=8
DataType=7
AccessType=ro
CompactSubObj=5
[6031Value]
NrOfEntries=1
1=0x54544142
"""


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(eds_text, tmp_path, spelling):
    found = judged(tmp_path, SPELLINGS[spelling](eds_text), name="saved.txt")
    assert (len(found), problems(found)) == (11, {})


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("", "", {}),
        ("DataType=7", "DataType=6", {"eds.types": "fail"}),
        ("AccessType=ro", "AccessType=rw", {"eds.access": "fail"}),
        ("CompactSubObj=5", "CompactSubObj=6", {"eds.values": "fail"}),
        ("0x54544142", "0x545441C2", {"eds.values": "fail"}),
    ],
)
def test_compact_sub_objects(eds_text, tmp_path, old, new, expected):
    text = replaced_object(eds_text, "6031", COMPACT.replace(old, new))
    assert problems(judged(tmp_path, text)) == expected


def test_dcf(eds_text, tmp_path):
    text = eds_text + "[DeviceComissioning]\nNodeID=0x05\n"
    text = edited(text, "[1800sub1]", "PDOM", "ParameterValue=0x185\nPDOM")
    text = edited(text, "[1800sub5]", "PDOM", "ParameterValue=50\nPDOM")
    assert problems(judged(tmp_path, text, name="a.dcf")) == {}
    remapped = edited(text, "[1A00sub1]", "PDOM", "ParameterValue=0x60600020\nPDOM")
    assert problems(judged(tmp_path, remapped, name="a.dcf")) == {"eds.defaults": "fail"}
    other_node = edited(text, "[1800sub1]", "$NODEID+0x80000180", "0x80000186")
    assert problems(judged(tmp_path, other_node, name="a.dcf")) == {"eds.defaults": "fail"}


def test_device_type_without_a_value_is_undecided(eds_text, tmp_path):
    text = edited(eds_text, "[1000]", "DefaultValue=0x000F01A2", "DefaultValue=")
    undecided = {"eds.profile": "inconclusive", "eds.pdo-flags": "inconclusive"}
    assert problems(judged(tmp_path, text)) == undecided


def test_implied_pdos_are_undecided(eds_text, tmp_path):
    text = replaced_object(
        edited(eds_text, "[DeviceInfo]", "Gran", "CompactPDO=3\nGran"), "1800", ""
    )
    assert problems(judged(tmp_path, text))["eds.objects"] == "inconclusive"


def test_file_cut_short_fails(eds_text, tmp_path):
    found = judged(tmp_path, eds_text[: eds_text.index("[6010]") + 4])
    assert problems(found) == {"eds.form": "warning", "eds.objects": "fail"}


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("200", Number(200)),
        ("0xC8 ; ms", Number(200)),
        ("0310", Number(200)),
        ("-320", Number(-320)),
        ("$nodeid", Number(0, True)),
        ("384+$NODEID", Number(384, True)),
        ("$NODEID+$NODEID", None),
        ("C8h", None),
        ("9" * 5000, None),
        ("", None),
    ],
    ids=lambda value: str(value)[:20],
)
def test_numbers(text, number):
    assert parse_number(text) == number


def test_not_an_eds(tmp_path):
    (tmp_path / "device.eds").write_text("<?xml version='1.0'?><ISO15745ProfileContainer/>")
    done = bmscheck("check", tmp_path / "device.eds", "--out", tmp_path)
    assert done.returncode == 2
    assert "not a CANopen EDS" in done.stderr
