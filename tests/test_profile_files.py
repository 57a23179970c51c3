"""A profile means the same however an editor saved it."""

import pytest

from conformance.core.errors import UserError
from conformance.core.profile_loader import load_profile

TEXT = """# 电池测试台
protocol = "swap-charging"
role = "battery"

[adapter]
type = "can"
interface = "slcan"
channel = "COM3"

[tolerances]
period_percent = 5
"""


def loaded(folder, text, encoding="utf-8"):
    path = folder / "bench.toml"
    path.write_bytes(text.encode(encoding))
    profile = load_profile(str(path))
    link = profile.links["main"]
    return (
        profile.role.name,
        link["interface"],
        link["channel"],
        profile.document.tolerances.period_percent,
    )


MEANING = ("battery", "slcan", "COM3", 5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "gbk"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    assert loaded(tmp_path, TEXT.replace("\n", end), encoding) == MEANING


def test_letter_case_of_names(tmp_path):
    assert loaded(tmp_path, TEXT.upper()) == MEANING


@pytest.mark.parametrize(
    ("text", "encoding", "fix"),
    [
        (TEXT.replace("COM3", "串口"), "gbk", "Save the file as UTF-8"),
        (TEXT.replace("role =", "role\xa0="), "utf-8", "line 3.*no-break space"),
        (TEXT.replace('"COM3"', "\u201cCOM3\u201d"), "utf-8", "left double quotation mark"),
        (f"```toml\n{TEXT}```", "utf-8", "Remove the lines"),
        (TEXT.replace("COM3", r"C:\Users"), "utf-8", "backslashes"),
    ],
    ids=["code page in a value", "no-break space", "curly quotes", "code fence", "backslash"],
)
def test_what_cannot_be_read_names_the_fix(tmp_path, text, encoding, fix):
    with pytest.raises(UserError, match=fix):
        loaded(tmp_path, text, encoding)
