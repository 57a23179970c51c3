"""HTTP captures: HAR files of browsers and proxies, and the trace that a run leaves."""

import base64
import codecs
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from math import isfinite
from typing import Any
from urllib.parse import urlencode

from conformance.captures.capture import Capture, Reader, Source
from conformance.captures.clock_survey import surveyed
from conformance.core.errors import UserError
from conformance.core.http import Request, Response, masked_request, masked_response
from conformance.core.http_secrets import Headers, Masker
from conformance.core.text import marked_encoding
from conformance.core.timing import Clock, Evidence

_HAR = re.compile(r'\s*\{.*?"log"\s*:\s*\{', re.DOTALL)
_TRACE = re.compile(r'\{"time": [\d.]+, "by_tester": \w+, "(method|status)"')
_NOT_RECORDED = "the capture does not hold it"
# Parsing takes several times the file's size in memory.
LARGEST_FILE = 256 * 2**20
_DAMAGE = (LookupError, TypeError, ValueError, AttributeError, OverflowError)

Message = Request | Response


class HarReader(Reader):
    def confidence(self, source: Source) -> int:
        head = source.head.decode(marked_encoding(source.head) or "utf-8", errors="replace")
        if _HAR.match(head) or _TRACE.match(head):
            return 95
        return 30 if source.path.suffix.lower() == ".har" else 0

    def read(self, source: Source) -> Capture:
        evidence, notes = Evidence(Clock.HOST), list[str]()
        text = _text_of(source)
        read = _from_trace if _TRACE.match(text) else _from_har
        records = sorted(_masked(read(text, source.name)), key=lambda each: each.time)
        if unread := sum(bool(each.unread) for each in records):
            notes.append(f"{unread} bodies were not recorded whole, and are not judged.")
        return Capture(surveyed(iter(records), evidence, notes), evidence, notes, noun="message")


def _text_of(source: Source) -> str:
    if (size := source.path.stat().st_size) > LARGEST_FILE:
        raise UserError(
            f"{source.name}: has {size / 2**20:.0f} MiB, and an HTTP capture may have at most "
            f"{LARGEST_FILE // 2**20} MiB. Export a shorter time, or only the OMS's traffic."
        )
    try:
        return codecs.decode(source.path.read_bytes(), marked_encoding(source.head) or "utf-8")
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise UserError(f"{source.name}: line {line} is not UTF-8. Save it as UTF-8.") from None


def _masked(messages: Iterator[Message]) -> Iterator[Message]:
    masker, requests = Masker(), dict[Request | None, Request]()
    for message in messages:
        if isinstance(message, Request):
            requests[message] = masked_request(message, masker)
            yield requests[message]
        else:
            yield replace(masked_response(message, masker), request=requests.get(message.request))


def _from_har(text: str, name: str) -> Iterator[Message]:
    """A record's line is the number of its entry."""
    try:
        entries = list(json.loads(text)["log"]["entries"])
    except json.JSONDecodeError as error:
        raise UserError(
            f"{name}: not valid JSON at line {error.lineno}: {error.msg}. "
            "It may be cut short; export it again."
        ) from None
    except (*_DAMAGE, RecursionError):
        raise UserError(f"{name}: holds no log.entries. Export it as HAR 1.2.") from None
    for number, entry in enumerate(entries, 1):
        try:
            yield from _exchange(entry, number)
        except _DAMAGE as error:
            problem = f"lacks {error}" if isinstance(error, KeyError) else f"is damaged ({error})"
            raise UserError(f"{name}: entry {number} {problem}. Export it as HAR 1.2.") from None


def _exchange(entry: Any, number: int) -> Iterator[Message]:
    started = datetime.fromisoformat(entry["startedDateTime"])
    time = started.replace(tzinfo=started.tzinfo or UTC).timestamp()
    asked, answered = entry["request"], entry.get("response") or {}
    request = Request(
        str(asked["method"]),
        str(asked["url"]),
        time=time,
        line=number,
        **_parts(asked, asked.get("postData") or {}),
    )
    yield request
    yield Response(
        max(0, int(answered.get("status") or 0)),
        request,
        time=time + max(0.0, _finite(entry.get("time") or 0) / 1000),
        line=number,
        **_parts(answered, answered.get("content") or {}),
    )


def _parts(message: Any, content: Any) -> dict[str, Any]:
    headers = _headers((each["name"], each["value"]) for each in message.get("headers") or ())
    text = content.get("text")
    if not text and content.get("params"):
        text = urlencode([(each["name"], each.get("value", "")) for each in content["params"]])
    body = (text or "").encode(errors="replace")
    if content.get("encoding") == "base64":
        body = base64.b64decode(body)
    sizes = [content.get("size", message.get("bodySize")), *_content_lengths(headers)]
    known = [int(size) for size in sizes if size is not None and int(size) >= 0]
    # Browsers and proxies leave out a body, or cut a long one short, and keep its length.
    whole = len(body) >= max(known) if known else text is not None
    version = str(message.get("httpVersion", "")).upper()
    return {
        "headers": headers,
        "body": body,
        "unread": "" if whole or _is_json(body) else _NOT_RECORDED,
        "version": version if re.fullmatch(r"HTTP/[\d.]+|H[23]", version) else "",
    }


def _content_lengths(headers: Headers) -> list[int]:
    values = (value.strip() for name, value in headers if name.lower() == "content-length")
    return [int(each) for each in values if each.isdecimal()]


def _is_json(body: bytes) -> bool:
    """Then it is whole, even if the exporter has changed its encoding or its blanks."""
    try:
        json.loads(body)
    except (ValueError, RecursionError):
        return False
    return True


def _headers(pairs: Any) -> Headers:
    return tuple((str(name), str(value)) for name, value in pairs)


def _finite(value: Any) -> float:
    if not isfinite(number := float(value)) or abs(number) > 1e15:
        raise ValueError(f"{value} is no time")
    return number


def _from_trace(text: str, name: str) -> Iterator[Message]:
    requests: dict[int, Request] = {}
    for number, line in enumerate(text.splitlines(), 1):
        try:
            entry = json.loads(line or "{}")
            if "method" in entry:
                place = str(entry["method"]), str(entry["url"])
                requests[number] = Request(*place, **_traced(entry, number))
                yield requests[number]
            elif "status" in entry:
                request = requests.get(entry.get("answers_line"))
                yield Response(int(entry["status"]), request, **_traced(entry, number))
        except _DAMAGE:
            raise UserError(f"{name}: line {number} is damaged. Remove it.") from None


def _traced(entry: Any, number: int) -> dict[str, Any]:
    return {
        "time": _finite(entry["time"]),
        "line": number,
        "headers": _headers(entry.get("headers", ())),
        "body": entry.get("body", "").encode(errors="surrogateescape"),
        "unread": str(entry.get("unread", "")),
        "version": str(entry.get("version", "")),
    }


READER = HarReader()
