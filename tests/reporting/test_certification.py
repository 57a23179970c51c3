"""--certify and verify."""

import json
from pathlib import Path

import pytest
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from helpers import bmscheck, simulator

from conformance.reporting.seal import seal

REAL = 'protocol = "swap-charging"\nrole = "battery"\n[adapter]\ntype = "can"\n'
REAL += 'interface = "virtual"\nchannel = 0\n'


def new_key(name):
    key = Ed25519PrivateKey.generate()
    Path(f"{name}.pem").write_bytes(
        key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption())
    )
    public = key.public_key().public_bytes(pem.Encoding.PEM, pem.PublicFormat.SubjectPublicKeyInfo)
    Path(f"{name}.pub").write_bytes(public)
    return key


@pytest.mark.parametrize(
    ("profile", "options", "words"),
    [
        (REAL, ["-k", "stage"], "deselection"),
        (REAL, ["--clause", "3"], "deselection"),
        (REAL, ["--operator-cases", "skip"], "deselection"),
        (REAL, ["--fault", "BCD-slow"], "planted fault"),
        (REAL + "[tolerances]\ntimeout_late_s = 1", [], "timeout_late_s"),
        (REAL.partition("type")[0] + 'type = "builtin"', [], "built-in device"),
        (REAL, ["--key", "p.toml"], "private key"),
    ],
)
def test_certify_refuses_shortcuts(profile, options, words, tmp_path):
    (tmp_path / "p.toml").write_text(profile)
    done = bmscheck("run", "p.toml", "--certify", *options, cwd=tmp_path)
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr


def test_verify_names_every_change_to_a_signed_run(beacon, tmp_path):
    new_key("lab")
    forger, run = new_key("forger"), Path("out/simulated")
    with simulator("beacon-battery", tmp_path) as profile:
        bmscheck("run", profile, "--certify", "--key", "lab.pem", "--out", "out")
    sealed = json.loads((run / "manifest.json").read_text())["files"]
    assert {"results.json", "report.html", "profile.toml", "trace.txt"} <= sealed.keys()
    assert "stays as it is" in bmscheck("report", run).stdout
    assert bmscheck("verify", "out", "--key", "lab.pub").returncode == 0

    (run / "results.json").write_text((run / "results.json").read_text() + " ")
    (run / "trace.txt").unlink()
    (run / "extra.html").touch()
    done = bmscheck("verify", run)
    assert done.returncode == 1
    assert done.stdout.splitlines()[:3] == [
        "added: extra.html",
        "changed: results.json",
        "missing: trace.txt",
    ]

    seal(run, forger)
    assert "give --key" in bmscheck("verify", run).stdout
    assert bmscheck("verify", run, "--key", "lab.pub").returncode == 1
    (run / "manifest.sig").unlink()
    seal(run)
    assert "missing: manifest.sig" in bmscheck("verify", run, "--key", "lab.pub").stdout
