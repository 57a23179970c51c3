"""Controls bound to a command, a function, HTTP and a person."""

import sys
import tomllib

import pytest
import tomli_w
from helpers import bmscheck, results, simulator

FOLLOWS = "beacon/answer_follows_a_discharge"
POST = "import sys, urllib.request as u; u.urlopen(sys.argv[1], b'')"


@pytest.fixture
def bound(beacon, tmp_path):
    """Rebinds the simulator's control. The function gets the URL that does discharge it."""
    with simulator("beacon-battery", tmp_path) as path:
        tables = tomllib.loads(path.read_text())
        url = tables["controls"]["discharge"]["http"]

        def bind(binding):
            controls = {"discharge": binding(url)} if binding else {}
            path.write_text(tomli_w.dumps({**tables, "controls": controls}))
            return path

        yield bind


def outcome(profile, stdin=""):
    done = bmscheck("run", profile, "--case", FOLLOWS, "--out", "out", stdin=stdin)
    (case,) = results("out")["cases"]
    return case["verdict"], case["message"], done


def test_command(bound):
    assert outcome(bound(lambda url: {"command": [sys.executable, "-c", POST, url]}))[0] == "pass"


def test_python(bound, tmp_path):
    def binding(url):
        code = f"import urllib.request\ndef drain(): urllib.request.urlopen({url!r}, b'')\n"
        (tmp_path / "rig.py").write_text(code)
        return {"python": "rig.py:drain"}

    assert outcome(bound(binding))[0] == "pass"


@pytest.mark.parametrize(
    ("binding", "verdict", "words"),
    [
        (None, "not_run", "add [controls.discharge]"),
        (lambda url: {"http": url + "-not"}, "error", "404"),
        (lambda url: {"command": ["no-such-program"]}, "error", "cannot start"),
        (
            lambda url: {"command": [sys.executable, "-c", "exit('relay stuck')"]},
            "error",
            "relay stuck",
        ),
        (
            lambda url: {
                "command": [sys.executable, "-c", "import time; time.sleep(99)"],
                "timeout_s": 0.5,
            },
            "error",
            "did not finish",
        ),
        (lambda url: {"prompt": True}, "not_run", "no terminal"),
    ],
)
def test_a_control_that_fails_is_never_the_devices_fault(bound, binding, verdict, words):
    found, message, _ = outcome(bound(binding))
    assert (found, words in message) == (verdict, True), message


def test_a_case_whose_control_failed_is_run_again_on_resuming(bound):
    assert outcome(bound(lambda url: {"http": url + "-not"}))[0] == "error"
    bound(lambda url: {"http": url})
    bmscheck("run", "--resume", "out")
    assert [case["verdict"] for case in results("out")["cases"]] == ["pass"]


def test_operator_cases_come_first_and_can_be_skipped(bound):
    profile = bound(lambda url: {"prompt": "Switch the load on."})
    done = bmscheck("run", profile, "-k", "not again", "--out", "out", stdin="s\n")
    cases = results("out")["cases"]
    assert (cases[0]["id"], cases[0]["message"]) == (FOLLOWS, "skipped by the operator")
    assert done.stderr.index("Switch the load on.") < done.stderr.index("No further case needs you")


def test_dry_run_says_what_will_not_run_and_touches_nothing(beacon, tmp_path):
    (tmp_path / "p.toml").write_text(
        'protocol = "beacon"\nrole = "battery"\n[adapter]\ntype = "udp"\nport = 9\n'
    )
    done = bmscheck("run", "p.toml", "--dry-run")
    assert "5 cases will run, in about 3 s" in done.stdout
    assert "needs the control discharge" in done.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["p.toml"]


def test_doctor_finds_a_broken_control_and_says_the_fix(bound):
    done = bmscheck("doctor", bound(lambda url: {"command": ["no-such-program"]}))
    assert done.returncode == 1
    assert "the battery answers" in done.stdout
    assert "no program 'no-such-program'. Install it" in done.stdout
    assert bmscheck("doctor", bound(lambda url: {"http": url}), "--try-controls").returncode == 0


def test_dry_run_of_a_built_in_profile_has_every_control(beacon):
    done = bmscheck("run", "beacon-battery", "--dry-run")
    assert "cases will run" in done.stdout
    assert "needs the control" not in done.stdout
