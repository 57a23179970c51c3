"""`init` writes a profile that loads, whatever it starts from."""

import re

import pytest
from helpers import bmscheck, simulator

from conformance.core import registry
from conformance.core.profile_loader import load_profile
from conformance.runner import drafting

ROLES = [(protocol, role) for protocol in registry.protocols() for role in protocol.roles]


@pytest.mark.parametrize(("protocol", "role"), ROLES, ids=[f"{p.id}-{r.name}" for p, r in ROLES])
def test_a_draft_explains_every_key_and_its_controls_can_be_switched_on(protocol, role, tmp_path):
    path = tmp_path / "p.toml"
    text = drafting.profile_text(protocol, role, {"type": "builtin"}, drafting.Draft(), path)
    assert all(key in text for key in role.declaration.model_fields)
    path.write_text(re.sub(r"^# (\[controls|prompt = true$)", r"\1", text, flags=re.M), "utf-8")
    assert list(load_profile(str(path)).document.controls) == [each.name for each in role.controls]


def test_prompts_fill_in_what_the_flags_leave_open(tmp_path):
    assert bmscheck("init", cwd=tmp_path, stdin="swap-charging\ncharger\npcan\n").returncode == 0
    profile = load_profile(str(tmp_path / "profile.toml"))
    assert profile.role.name == "charger"
    assert {"interface": "pcan", "bitrate": 500000}.items() <= profile.links["main"].items()
    assert "exists already" in bmscheck("init", cwd=tmp_path).stderr
    assert "give --protocol" in bmscheck("init", "other.toml", cwd=tmp_path).stderr


def test_the_declaration_is_drafted_from_a_capture(tmp_path):
    bmscheck("run", "swap-charging-battery", "-k", "case_1", "--out", tmp_path)
    trace = tmp_path / "swap-charging-battery" / "trace.log"
    bmscheck(
        "init", "--from-capture", trace, "--role", "battery", "--template", "slcan", cwd=tmp_path
    )
    profile = load_profile(str(tmp_path / "profile.toml"))
    assert (profile.declared.bin, profile.document.device.firmware) == (
        "91BMSREF0107C1400103",
        "1.4.2",
    )


def test_the_declaration_is_drafted_from_the_device(tmp_path):
    with simulator("swap-charging-battery", tmp_path) as reaching:
        channel = load_profile(str(reaching)).links["main"]["channel"]
        flags = ["--protocol", "swap-charging", "--role", "battery", "--listen"]
        bmscheck(
            "init",
            *flags,
            "--adapter",
            "interface=slcan",
            "--adapter",
            f"channel={channel}",
            cwd=tmp_path,
        )
    assert load_profile(str(tmp_path / "profile.toml")).declared.bin == "91BMSREF0107C1400103"


def test_no_port_is_chosen_for_the_user(tmp_path):
    done = bmscheck("init", cwd=tmp_path, stdin="gbt27930\ncharger\n\n")
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
