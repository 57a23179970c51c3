"""Bodies written from clause 8.5 and not by the codec, and HAR files made of them."""

import json
from copy import deepcopy
from datetime import UTC, datetime, timedelta

from helpers import ROOT

_COMMON = {"version": "1.0.0", "ts": "2024-05-02 12:00:00.125"}
_FIXTURE = json.loads((ROOT / "fixtures/swap_oms/bodies.json").read_text(encoding="utf-8"))
GOLDEN = {title: body | _COMMON for title, body in _FIXTURE.items()}
REQUESTS = [title for title in GOLDEN if "." not in title]


def golden(title, **changes):
    return deepcopy(GOLDEN[title]) | changes


def entry(title, at=0.0, *, request=None, response=None, status=200, url=None, headers=()):
    """One exchange. A body is the golden one, with these keys changed."""
    asked = golden(title, **(request or {}))
    answer = f"{title}.response"
    answered = json.dumps(golden(answer, **(response or {}))) if answer in GOLDEN else ""
    return {
        "startedDateTime": (datetime(2024, 5, 2, tzinfo=UTC) + timedelta(seconds=at)).isoformat(),
        "time": 12.5,
        "request": {
            "method": "POST",
            "url": url or f"http://oms.test:8080/oms/{GOLDEN[title]['operationname']}/",
            "httpVersion": "HTTP/1.1",
            "headers": [{"name": name, "value": value} for name, value in headers],
            "postData": {"mimeType": "application/json", "text": json.dumps(asked)},
        },
        "response": {
            "status": status,
            "httpVersion": "HTTP/1.1",
            "content": {"size": len(answered), "text": answered},
        },
    }


def har(folder, *entries, encoding="utf-8"):
    path = folder / "traffic.har"
    log = {"version": "1.2", "creator": {"name": "tests"}, "entries": entries}
    path.write_text(json.dumps({"log": log}, indent=1), encoding=encoding)
    return path
