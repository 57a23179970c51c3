"""A bad profile is told its file, its key and its fix."""

import pytest

from conformance.core.errors import UserError
from conformance.core.masking import masked
from conformance.core.profile_loader import PROFILES, load_profile

HEAD = 'protocol = "swap-charging"\nrole = "battery"\n'
GOOD = HEAD + '[adapter]\ntype = "can"\ninterface = "slcan"\nchannel = "COM3"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD, ["adapter", "missing"]),
        (GOOD.replace("protocol", "protocl"), ["protocl", "Did you mean 'protocol'"]),
        (GOOD.replace("swap-charging", "swap-chargin"), ["protocol", "'swap-charging'"]),
        (GOOD.replace("battery", "toaster"), ["role", "battery, charger"]),
        (GOOD.replace('"can"', '"http"'), ["adapter.type", 'type = "can"']),
        (GOOD.replace("slcan", "slcn"), ["adapter.interface", "'slcan'"]),
        (GOOD + 'bitrate = "fast"', ["adapter.bitrate", "500000"]),
        (GOOD + '[declare]\nversions = ["9"]', ["declare.versions", '"0.9.0"']),
        (GOOD + '[declare]\nbin = "short"', ["declare.bin", "20 printable"]),
        (GOOD + '[declare.authenticity]\npython = "no.py:f"', ["declare.authenticity", "no.py"]),
        (
            GOOD + '[declare.authenticity]\npyton = "a:f"',
            ["declare.authenticity.pyton", "'python'"],
        ),
        (GOOD + '[readings]\npadding = "none"', ["readings.padding", "exact, padded"]),
        (GOOD + "[tolerances]\nperiod_percent = -1", ["tolerances.period_percent", "-1"]),
        (GOOD + "[controls.power_cylce]\nprompt = true", ["controls.power_cylce", "'power_cycle'"]),
        (GOOD + "[controls.power_cycle]\nsettle_s = 1", ["controls.power_cycle", "exactly one"]),
        (GOOD + '[controls.power_cycle]\ncomand = "x"', ["power_cycle.comand", "'command'"]),
        ('allow = ["anything"]\n' + GOOD, ["allow", "write_settings"]),
        (GOOD + "bitrate = fast\n", ["not valid TOML", "line 7"]),
    ],
)
def test_error_names_file_key_and_fix(text, words, tmp_path):
    path = tmp_path / "bench.toml"
    path.write_text(text)
    with pytest.raises(UserError) as raised:
        load_profile(str(path))
    assert all(word in str(raised.value) for word in ["bench.toml", *words]), raised.value


@pytest.mark.parametrize("path", sorted((PROFILES / "templates").iterdir()), ids=lambda p: p.stem)
def test_every_template_loads(path):
    assert not load_profile(str(path)).built_in


def test_secrets_are_masked():
    tables = {
        "declare": {"password": "hunter2"},
        "adapter": {"url": "https://lab:hunter2@host/oms?key=hunter2", "headers": {"X": "hunter2"}},
        "controls": {"power_cycle": {"command": ["curl", "-u", "lab:hunter2"]}},
    }
    assert "hunter2" not in str(masked(tables))
    assert masked(tables)["adapter"]["url"] == "https://***@host/oms?***"
