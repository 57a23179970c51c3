"""Finds the bytes in one line of pasted hex, of a log, or of source code."""

import re
from dataclasses import dataclass
from datetime import date

from conformance.core.serial import Direction

_COLOURS = re.compile(r"(?:\x1b|\\033|\\e)\[[0-9;]*[A-Za-z]")
_DATE = r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)"
_OTHER_DATE = r"\d\d?[-/.]\d\d?[-/.]\d{4}"
_CLOCK = (
    r"(?P<hour>[012]?\d):(?P<minute>[0-5]\d):(?P<second>[0-5]\d)"
    r"(?:[.,:](?P<part>\d{3,9})|\.(?P<tenths>\d\d?))?"
)
_TIME = re.compile(
    rf"\s*(?P<open>[\[(])?(?:(?:{_DATE}|(?P<other>{_OTHER_DATE}))[ T_,]+)?{_CLOCK}"
    r"(?:\s?(?P<half>[AP]M)\b)?(?:Z|[+-]\d\d:?\d\d)?(?(open)\s*[\])]|:?(?=[\s,;]+\S))(?:\s*->)?"
)
_SECONDS = re.compile(r"\s*(?:[\[(]\s*(\d+\.\d+)\s*s?[\])]|(\d+\.\d{3,})[\s,;]+(?=\S))")
_TAGS = re.compile(r"(?:\s*\[(?!\s*(?:0x|(?i:[rt]x)\]))[^\]\s,]*\]:?)+")
_DIRECTION = re.compile(
    r"(?P<sent>>>+|-+>|→|发送?|\b(?:tx|sent|send|sending|write|wrote|request)\b)"
    r"|(?P<received><<+|<-+|←|接?收|\b(?:rx|recv|received?|read|response|reply)\b)"
    r"|^\s*(?:(?P<out>>)|<)",
    re.IGNORECASE,
)
_LITERAL = re.compile(r"""(\bb)?(["'])((?:\\.|(?!\2)[^\\])*)\2""")
_ESCAPE = re.compile(r"\\(x[0-9a-fA-F]{2}|[0-7]{1,3}|.)")
_ESCAPED = {"a": "\a", "b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v"}
_COMMENT = re.compile(r"//.*|/\*.*?\*/|(?<!\S)#(?![0-9A-Fa-f]{2}\b).*|\(\d+(?: bytes)?\)")
_WORD = re.compile(r"[0-9A-Za-z\xc0-\u024f!#$&*+/?@^~]+")
_AFTER_A_MARKER = re.compile(r"(?:[\W\d_]|bytes?|data|frame|hex|len|raw)*", re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"(?<=0x[0-9a-f]{2})(?=0x)", re.IGNORECASE)
_HEX = re.compile(r"(0x|[x$#])?([0-9a-f]+)(h|u)?", re.IGNORECASE)
_LABEL_END = re.compile(r"""[:=>\]{\[("'\x80-\uffff]\s*$|\t$""")
_PLAIN = re.compile(r"(\s*(?:>>>|<<<)?\s*)([0-9A-Fa-f]{2}(?:[ :][0-9A-Fa-f]{2})+)")
_CONVINCING_BYTES = 8
_DAY = 86400


@dataclass
class Line:
    data: bytes = b""
    direction: Direction = ""
    time: float | None = None
    spoilt: bool = False
    """It holds hex that cannot be read for certain."""
    label: str = ""
    """The text ahead of the bytes, without its numbers."""
    unsure: bool = False
    """Its few bytes may be only the number that ends a sentence."""


def read_line(text: str) -> Line:
    time, rest = split_time(text)
    if tags := _TAGS.match(rest):
        rest = rest[tags.end() :] if _words_are_text(tags[0]) else rest
    label, data, spoilt = (
        _plain(rest) or _literal(rest) or _tokens(_RUN_TOGETHER.sub(" ", _COMMENT.sub(" ", rest)))
    )
    direction, announced = _direction(label)
    prose = any(map(str.isalnum, label)) and not announced
    if data is None:
        return Line(b"", direction if announced else "", time, spoilt)
    unsure = prose and len(data) < _CONVINCING_BYTES
    return Line(data, direction, time, spoilt, re.sub(r"\d", "", label), unsure)


def split_time(text: str) -> tuple[float | None, str]:
    """The timestamp that a line begins with, in seconds, and the rest of the line."""
    text = _COLOURS.sub("", text).strip()
    if stamp := _TIME.match(text):
        hour = int(stamp["hour"])
        if stamp["half"]:
            hour = hour % 12 + 12 * (stamp["half"] == "PM")
        seconds = hour * 3600 + int(stamp["minute"]) * 60 + int(stamp["second"])
        fraction = float("0." + (stamp["part"] or stamp["tenths"] or "0"))
        return _days(stamp) * _DAY + seconds + fraction, text[stamp.end() :]
    if stamp := _SECONDS.match(text):
        return float(stamp[1] or stamp[2]), text[stamp.end() :]
    return None, text


def _days(stamp: re.Match[str]) -> int:
    try:
        day = date(int(stamp["year"]), int(stamp["month"]), int(stamp["day"]))
    except (TypeError, ValueError):
        return 0
    return (day - date(2000, 1, 1)).days


def _words_are_text(text: str) -> bool:
    """`[4E][57]` is data, and `[D][uart:114]` is not."""
    return not all(re.fullmatch("[0-9A-Fa-f]{2}", word) for word in _WORD.findall(text))


def _direction(label: str) -> tuple[Direction, bool]:
    """And whether the label ends with it, so that what follows is surely data."""
    markers = list(_DIRECTION.finditer(label))
    if not markers:
        return "", False
    announced = bool(_AFTER_A_MARKER.fullmatch(label, markers[-1].end()))
    return "sent" if markers[0]["sent"] or markers[0]["out"] else "received", announced


def _plain(text: str) -> tuple[str, bytes | None, bool] | None:
    """The commonest form, read many times faster than word by word."""
    found = _PLAIN.fullmatch(text)
    return (found[1], bytes.fromhex(found[2].replace(":", " ")), False) if found else None


def _literal(text: str) -> tuple[str, bytes | None, bool] | None:
    """Python's bytes, C's strings, and the strings of ESPHome's UART debugger."""
    found = list(_LITERAL.finditer(text))
    if not found:
        return None
    label = text[: found[0].start()]
    marked = label.rstrip().endswith((">>>", "<<<"))
    if not (marked or any(each[1] or "\\x" in each[3] for each in found)):
        return None
    characters = "".join(_ESCAPE.sub(_unescaped, each[3]) for each in found)
    try:
        return label, characters.encode("latin-1"), False
    except UnicodeEncodeError:
        return label, None, True


def _unescaped(escape: re.Match[str]) -> str:
    code = escape[1]
    if len(code) == 3 and code[0] == "x":
        return chr(int(code[1:], 16))
    return chr(int(code, 8)) if code[0] in "01234567" else _ESCAPED.get(code, code)


def _tokens(text: str) -> tuple[str, bytes | None, bool]:
    """The label, the run of hex that ends the line, and whether hex was left unread."""
    words = list(_WORD.finditer(text))
    digits = [_digits(word[0]) for word in words]
    first = len(words)
    while first and digits[first - 1]:
        first -= 1
    if first:
        first = _after_label(text, words, first)
    unread = sum(len(each) == 2 for each in digits[:first]) >= _CONVINCING_BYTES
    unread |= first > 1 and all(len(each) == 2 for each in digits[:2])
    unread |= text.count("\\x") > 1 and first > 0
    unread |= any(re.search("[0-9A-Fa-f]{17}", word[0]) for word in words[:first])
    if unread or first == len(words):
        return text, None, unread
    label, run = text[: words[first].start()], digits[first:]
    short = [word for word in words[first:] if len(word[0]) == 1]
    # Some printers drop leading zeros; beside one that was kept, a lone digit has lost its twin.
    if short and any(len(word[0]) == 2 and word[0][0] == "0" for word in words[first:]):
        return label, None, len(run) >= _CONVINCING_BYTES or not any(map(str.isalnum, label))
    return label, bytes.fromhex("".join(each.zfill(2) for each in run)), False


def _after_label(text: str, words: list[re.Match[str]], first: int) -> int:
    """In `RX 21: 4E 57` and `data[21] = {0x4E`, the count belongs to the label."""
    for index in range(first + 1, min(first + 3, len(words))):
        gap = text[words[index - 1].end() : words[index].start()]
        following = text[words[index].end() :][: len(gap)]
        if _LABEL_END.search(gap) and gap != following and index + 1 < len(words):
            return index
    return first


def _digits(word: str) -> str:
    """Empty unless the word is one byte, or several with two digits each."""
    found = _HEX.fullmatch(word)
    if found is None:
        return ""
    digits = found[2][1:] if found[3] and len(found[2]) == 3 and found[2][0] == "0" else found[2]
    return digits if len(digits) == 1 or len(digits) % 2 == 0 else ""
