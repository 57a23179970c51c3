"""CANopen device descriptions (EDS and DCF), read as one record a section."""

import re
from dataclasses import dataclass

from conformance.captures.capture import Capture, Reader, Source
from conformance.core.errors import UserError
from conformance.core.text import marked_encoding
from conformance.core.timing import Clock, Evidence
from conformance.core.trace import Record

_MOST_BYTES = 32 << 20
_HEADING = re.compile(r"\[([^\]]*)\]\s*(?:[;#].*)?")
_TELLING = re.compile(r"(fileinfo|deviceinfo|mandatoryobjects|1000|1018sub0+)")
_COMMENT_MARKS = (";", "#", "//")


@dataclass(frozen=True)
class Key:
    name: str
    value: str
    line: int


class Section(Record):
    __slots__ = ("flaws", "keys", "name")
    trace_file = "trace.txt"

    def __init__(self, name: str, line: int) -> None:
        self.name = name
        self.line = line
        self.time = 0.0
        self.by_tester = False
        self.keys: dict[str, Key] = {}
        """By name in lower case."""
        self.flaws: list[tuple[int, str]] = []
        """The lines that could not be used, and why."""

    def text(self, name: str) -> str:
        """Empty when the key is absent."""
        key = self.keys.get(name.lower())
        return key.value if key else ""

    def trace_line(self, epoch: float) -> str:
        return f"[{self.name}]"


def decode_text(content: bytes) -> tuple[str, str]:
    """The text, and a note if its encoding was a guess."""
    try:
        return content.decode(marked_encoding(content) or "utf-8"), ""
    except UnicodeDecodeError:
        note = "The file is not UTF-8 and was read as Windows-1252. Only names can be affected."
        marked = marked_encoding(content)
        return content.decode(marked or "cp1252", errors="replace"), "" if marked else note


def parse_sections(text: str) -> list[Section]:
    """Unlike configparser, this keeps line numbers and goes on after a bad line."""
    sections: list[Section] = []
    for number, written in enumerate(re.split(r"\r*\n|\r", text), 1):
        line = written.strip().strip("\ufeff\x00\x1a")
        if not line or line.startswith(_COMMENT_MARKS):
            continue
        if heading := _HEADING.fullmatch(line):
            sections.append(Section(heading[1].strip(), number))
        elif sections:
            _add_key(sections[-1], line, number)
    return sections


def _add_key(section: Section, line: str, number: int) -> None:
    name, equals, value = (part.strip() for part in line.partition("="))
    if not equals or not name:
        section.flaws.append((number, "neither a section nor a key"))
    elif name.lower() in section.keys:
        section.flaws.append((number, f"{name} is given twice"))
    else:
        section.keys[name.lower()] = Key(name, value, number)


class EdsReader(Reader):
    def confidence(self, source: Source) -> int:
        sections = parse_sections(decode_text(source.head)[0])
        telling = sum(bool(_TELLING.fullmatch(each.name.lower())) for each in sections)
        named_so = source.path.suffix.lower() in (".eds", ".dcf")
        return 95 if telling + named_so >= 2 else 20 * named_so

    def read(self, source: Source) -> Capture:
        with source.path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
        if len(content) > _MOST_BYTES:
            raise UserError(f"{source.name}: over 32 MB, too large for an EDS. Check the path.")
        text, note = decode_text(content)
        sections = parse_sections(text)
        if not any(_TELLING.fullmatch(each.name.lower()) for each in sections):
            raise UserError(
                f"{source.name}: not a CANopen EDS or DCF: it has no [DeviceInfo] or [1000] "
                "section. An XDD file must be exported as an EDS first."
            )
        return Capture(iter(sections), Evidence(Clock.NONE), [note] if note else [], noun="section")


READER = EdsReader()
