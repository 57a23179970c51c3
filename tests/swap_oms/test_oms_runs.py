"""Whole runs: on virtual time, and against `simulate` in another process."""

import json
import re
import shlex
import shutil
import subprocess
import threading
import tomllib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from helpers import ROOT, bmscheck, results, simulator, with_verdict

from conformance.adapters.http.tls import throwaway_certificates
from conformance.runner.check import check_capture

HTTPS = ("--adapter", "url=https://127.0.0.1:0", "--adapter", "require_client_certificate=true")


def run(profile, folder, *options):
    bmscheck("run", profile, "--out", folder / "out", *options)
    return results(folder / "out")


def assert_sound(record):
    assert with_verdict(record, "fail", "error") == set()
    assert with_verdict(record, "pass")


@pytest.mark.parametrize("role", ["charger", "server"])
def test_built_in_device_passes_without_a_warning(role, tmp_path):
    record = run(f"swap-oms-{role}", tmp_path)
    assert record["verdict"] == "pass"
    assert {each["verdict"] for each in record["cases"]} == {"pass"}


def test_silence_fails_only_against_a_declared_limit(tmp_path):
    (profile := tmp_path / "bench.toml").write_text(
        'protocol = "swap-oms"\nrole = "charger"\n[adapter]\ntype = "builtin"\n'
    )
    record = run(profile, tmp_path, "--fault", "never-sends-BootedUp", "-k", "boot_is")
    assert with_verdict(record, "fail", "pass") == set()
    assert "declare.notice_s" in record["cases"][0]["message"]


def test_a_run_without_a_declared_limit_does_not_pass_a_silent_charger(tmp_path):
    text = (ROOT / "profiles/swap-oms-charger.toml").read_text()
    (profile := tmp_path / "bench.toml").write_text(text.replace("notice_s = 10", ""))
    record = run(profile, tmp_path, "--fault", "never-sends-ChargerSelfTestResult")
    assert record["verdict"] == "incomplete"
    assert "charger.sends.ChargerSelfTestResult" in with_verdict(record, "inconclusive")


def test_an_oms_is_not_held_to_a_registry_that_nobody_declared(tmp_path):
    (profile := tmp_path / "bench.toml").write_text(
        'protocol = "swap-oms"\nrole = "server"\n[adapter]\ntype = "builtin"\n'
        "[declare]\nknows_serials = false\n"
    )
    record = run(profile, tmp_path, "--fault", "refuses-every-bin", "-k", "allowed_bin or forbids")
    assert {each["verdict"] for each in record["cases"]} == {"not_run"}
    assert "declare.allowed_bin" in record["cases"][-1]["message"]


def test_server_over_https_and_its_trace_as_a_capture(tmp_path):
    with simulator("swap-oms-server", tmp_path, *HTTPS) as profile:
        record = run(profile, tmp_path, "-k", "BootedUp or bin_is or StopTransaction")
    assert_sound(record)
    (trace,) = (tmp_path / "out").rglob("http.jsonl")
    again = check_capture(trace).model_dump(mode="json")
    assert {"server.answers.BootedUp", "charger.sends.BootedUp"} <= with_verdict(again, "pass")


def test_charger_over_https_moves_and_uses_ftp(tmp_path):
    with simulator("swap-oms-charger", tmp_path, *HTTPS) as profile:
        record = run(profile, tmp_path, "-k", "new_address or missing_file")
    assert_sound(record)
    (trace,) = (tmp_path / "out").rglob("http.jsonl")
    assert '"outcome": "missing"' in trace.read_text()


def test_charger_over_http_and_can_with_a_planted_fault(tmp_path):
    with simulator("swap-oms-charger", tmp_path, "--fault", "refuses-with-7FFFh") as profile:
        record = run(profile, tmp_path, "-k", "cst_4002h")
    assert "charger.refuses-bin" in with_verdict(record, "fail", "inconclusive")
    assert with_verdict(record, "fail", "error") <= {"charger.refuses-bin"}


def test_a_charger_that_cannot_reach_the_tester_is_not_blamed(tmp_path):
    with simulator("swap-oms-charger", tmp_path) as profile:
        # The tester serves https where the charger calls with http.
        text = profile.read_text().replace('listen = "http:', 'listen = "https:')
        throwaway_certificates(tmp_path, ["127.0.0.1"])
        keys = 'server_certificate = "certificate.pem"\nserver_key = "key.pem"\n'
        text = text.replace("[adapter]\n", f"[adapter]\n{keys}")
        profile.write_text(text.replace("notice_s = 10", "notice_s = 0.5"))
        record = run(profile, tmp_path, "--case", "commands/result_follows[DoChargerSelfTest]")
    assert with_verdict(record, "fail", "error") == set()
    assert "never called the tester" in record["cases"][0]["message"]


class AgreesToEverything(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


def test_a_web_server_that_is_no_oms_passes_nothing(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), AgreesToEverything) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        (profile := tmp_path / "bench.toml").write_text(
            'protocol = "swap-oms"\nrole = "server"\n[adapter]\ntype = "http"\n'
            f'url = "http://127.0.0.1:{server.server_port}"\n'
        )
        record = run(profile, tmp_path)
        server.shutdown()
    assert with_verdict(record, "pass", "fail", "error") == set()
    assert "No server answers" in record["cases"][0]["message"]


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_manuals_curl_example(tmp_path):
    page = (ROOT / "docs/protocols/swap-oms.md").read_text(encoding="utf-8")
    section = page.partition("## Try it with curl")[2]
    serve, call, answer = re.findall(r"```\w+\n(.*?)\n```", section, re.DOTALL)[:3]
    printed = re.search(r"url=(\S+)", serve)[1]
    # On a free port, as the printed one may be somebody else's.
    _, _, name, *options = shlex.split(serve.replace(printed, "http://127.0.0.1:0"))
    assert printed in call
    with simulator(name, tmp_path, *options) as profile:
        url = tomllib.loads(profile.read_text())["adapter"]["url"]
        command = shlex.split(call.replace("\\\n", " ").replace(printed, url))
        done = subprocess.run([*command, "--noproxy", "*"], capture_output=True, check=True)
    assert json.loads(done.stdout) | {"ts": ""} == json.loads(answer) | {"ts": ""}
