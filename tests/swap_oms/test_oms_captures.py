"""HAR files, judged and decoded."""

import base64
import json
import os

import pytest
from helpers import bmscheck, results, with_verdict
from oms_traffic import REQUESTS, entry, golden, har

from conformance.captures.har import LARGEST_FILE
from conformance.core.errors import UserError
from conformance.runner.check import check_capture

TOKEN = "s3cr3t-t0ken-value"


def judged(path):
    return check_capture(path).model_dump(mode="json")


def problems(path):
    record = judged(path)
    kinds = ("fail", "warning", "inconclusive")
    return {kind: found for kind in kinds if (found := with_verdict(record, kind))}


def test_golden_traffic_passes_every_message_and_type(tmp_path):
    path = har(tmp_path, *(entry(title, at) for at, title in enumerate(REQUESTS)))
    record = judged(path)
    assert record["protocol"] == "swap-oms"
    assert problems(path) == {}
    unseen = with_verdict(record, "not_run")
    assert {each for each in unseen if each.split(".")[1] in ("sends", "answers", "type")} == {
        "charger.type.odometerreading",
        "charger.type.vehiclespeed",
    }


@pytest.mark.parametrize(
    ("exchange", "expected"),
    [
        (
            entry("BootedUp", request={"ts": "2017-26-10 22:29:27.135"}),
            {"fail": {"charger.type.ts"}},
        ),
        (
            entry("BootedUp", request={"ts": "2024-05-02 12:00:00.6"}),
            {"warning": {"charger.type.ts"}},
        ),
        (
            entry("BootedUp", response={"heartbeatinterval": "5"}),
            {"warning": {"server.type.heartbeatinterval"}},
        ),
        (
            entry("BootedUp", request={"operationname": "boot"}),
            {"fail": {"charger.sends.BootedUp"}},
        ),
        (
            entry("BootedUp", response={"operationname": "ok"}),
            {"fail": {"server.answers.BootedUp"}},
        ),
        (entry("BootedUp", response={"operationname": " BootedUpNotiResp "}), {}),
        (
            entry("GetChargerBasicConfig", status=500),
            {"warning": {"charger.answers.GetChargerBasicConfig"}},
        ),
        (entry("IAmAlive", status=403), {}),
        (entry("IAmAlive", status=0), {}),
        (entry("IAmAlive", status=204), {"fail": {"server.accepts.IAmAlive"}}),
        (entry("IAmAlive", status=500), {"fail": {"server.accepts.IAmAlive"}}),
        (entry("IAmAlive", status=502), {"inconclusive": {"server.accepts.IAmAlive"}}),
        (
            entry("IAmAlive", request={"chargeradminstate": "On"}, status=500),
            {"fail": {"charger.type.chargeradminstate"}},
        ),
        (entry("IAmAlive", url="http://oms.test/hook"), {"warning": {"charger.url"}}),
        (
            entry("StopTransaction", response={"statuscode": 2}),
            {"fail": {"charger.status-rule"}},
        ),
        (
            entry("ChargingSessionPeriodicUpdate", request={"connectorid": 2}),
            {"fail": {"charger.session-id"}},
        ),
    ],
)
def test_a_flaw_is_charged_to_its_sender_and_its_requirement(tmp_path, exchange, expected):
    assert problems(har(tmp_path, exchange)) == expected


@pytest.mark.parametrize(
    ("beats", "verdict"),
    [
        ((300, 600, 901), "pass"),
        ((5, 10, 15), "pass"),
        ((300, 600, 1200), "fail"),
        ((5, 10, 310), "fail"),
    ],
)
def test_heartbeats_follow_the_grant_in_one_unit(tmp_path, beats, verdict):
    path = har(tmp_path, entry("BootedUp"), *(entry("IAmAlive", at) for at in beats))
    assert "charger.heartbeat" in with_verdict(judged(path), verdict)


def test_heartbeats_of_another_charger_and_retries_are_no_intervals(tmp_path):
    other = entry("IAmAlive", 400, request={"serialnumber": "SN8"})
    beats = entry("IAmAlive", 300), other, entry("IAmAlive", 600, status=0), entry("IAmAlive", 603)
    assert problems(har(tmp_path, entry("BootedUp"), *beats)) == {}


def test_a_body_that_was_not_recorded_is_not_judged(tmp_path):
    exchange = entry("BootedUp")
    del exchange["response"]["content"]["text"]
    record = judged(har(tmp_path, exchange))
    assert "server.answers.BootedUp" in with_verdict(record, "not_run")
    assert "charger.sends.BootedUp" in with_verdict(record, "pass")


@pytest.mark.parametrize(
    ("kept", "size", "header", "verdict"),
    [
        (40, 500, None, "not_run"),
        (40, "500", None, "not_run"),
        (0, 0, "500", "not_run"),
        (40, 40, "40", "fail"),
        (0, 0, None, "fail"),
        (None, 500, "500", "pass"),
    ],
)
def test_a_body_that_the_exporter_cut_short_is_not_the_senders_fault(
    tmp_path, kept, size, header, verdict
):
    exchange = entry("BootedUp")
    answer = exchange["response"]
    answer["content"] = {"size": size, "text": answer["content"]["text"][:kept]}
    answer["headers"] = [{"name": "Content-Length", "value": header}] if header else []
    assert "server.answers.BootedUp" in with_verdict(judged(har(tmp_path, exchange)), verdict)


def test_a_masked_session_id_is_not_the_chargers_fault(tmp_path):
    title = "ChargingSessionPeriodicUpdate"
    exchange = entry(title, headers=[("Idempotency-Key", golden(title)["sessionid"])])
    assert problems(har(tmp_path, exchange)) == {"inconclusive": {"charger.session-id"}}


def test_a_file_beyond_the_limit_is_refused_before_it_is_read(tmp_path):
    path = har(tmp_path, entry("BootedUp"))
    os.truncate(path, LARGEST_FILE + 2**20)
    with pytest.raises(UserError, match=r"has 257 MiB.*at most 256 MiB"):
        check_capture(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_marked_encodings_and_base64_are_read(tmp_path, encoding):
    exchange = entry("BootedUp")
    content = exchange["response"]["content"]
    content |= {"encoding": "base64", "text": base64.b64encode(content["text"].encode()).decode()}
    record = judged(har(tmp_path, exchange, encoding=encoding))
    assert "server.answers.BootedUp" in with_verdict(record, "pass")


@pytest.mark.parametrize(
    "text", ["[" * 5000, '{"a":' * 500 + "1" + "}" * 500, '{"make": NaN}', "\ud800"]
)
def test_a_hostile_body_fails_its_message(tmp_path, text):
    exchange = entry("BootedUp")
    exchange["request"]["postData"]["text"] = text
    assert problems(har(tmp_path, exchange)) == {"fail": {"charger.sends.BootedUp"}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"log": {"entries": [', "not valid JSON at line 1"),
        ('{"log": {}}', "holds no log.entries"),
        ('{"log": {"entries": [{"request": {}}]}}', "entry 1 lacks 'startedDateTime'"),
        ('{"log": {"entries": [{"startedDateTime": "today"}]}}', "entry 1 is damaged"),
        ('{"log": {"entries": []}}', "no traffic"),
    ],
)
def test_a_bad_file_names_its_cause(tmp_path, text, cause):
    (path := tmp_path / "bad.har").write_text(text)
    with pytest.raises(UserError, match=cause):
        check_capture(path)


def test_check_and_decode_show_no_secret(tmp_path):
    path = har(
        tmp_path,
        entry(
            "BootedUp",
            request={"make": f"<b>{TOKEN}\x1b[2J\ud800", "version": "2", "password": "hunter2"},
            url="http://user:hunter2@oms.test/oms/bootedupnoti/?key=hunter2",
            headers=[("Authorization", f"Bearer {TOKEN}")],
        ),
        entry("UpdateSoftware", 1, request={"binpath": "ftp://user:hunter2@oms.test/a.bin"}),
    )
    checked = bmscheck("check", path, "--out", tmp_path / "out")
    assert checked.returncode == 1
    assert with_verdict(results(tmp_path / "out"), "fail") == {"charger.type.version"}
    decoded = bmscheck("decode", path, "--json")
    lines = [json.loads(each) for each in decoded.stdout.splitlines()]
    assert [each["message"] for each in lines[:2]] == ["BootedUp", "BootedUp.response"]
    assert lines[2]["fields"]["binpath"] == "ftp://user:*******@oms.test/a.bin"
    files = [each.read_bytes() for each in (tmp_path / "out").rglob("*") if each.is_file()]
    everything = b"".join(files).decode(errors="replace") + checked.stdout + decoded.stdout
    assert TOKEN not in everything
    assert "hunter2" not in everything
    assert "\x1b[2J" not in checked.stdout
