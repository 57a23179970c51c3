"""The flags that override a reader's guesses, shared by check and decode."""

import codecs
import re
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from conformance.core.errors import UserError

if TYPE_CHECKING:
    from conformance.captures.options import ReadingOptions

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}


class Base(StrEnum):
    HEX = "hex"
    DEC = "dec"


class ClockKind(StrEnum):
    HARDWARE = "hardware"
    HOST = "host"
    NONE = "none"


Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="Of a text capture. Default: detect it.")
]
Columns = Annotated[
    str | None,
    typer.Option(
        metavar="LIST",
        help="Of a table, by number or heading: time=1,id=2,data=4-11. Also length, channel, "
        "counter, extended, remote and error; 'none' rules one out.",
    ),
]
TimeUnit = Annotated[
    str | None,
    typer.Option(metavar="UNIT", help="Of a table's numeric times: s, ms, 0.1ms, us, ..."),
]
IdBase = Annotated[
    Base | None, typer.Option(case_sensitive=False, help="Of a table's identifiers.")
]
DataBase = Annotated[Base | None, typer.Option(case_sensitive=False, help="Of a table's bytes.")]
Channel = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="Read only this channel. Repeat it to join several."),
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook.")]
ClockFlag = Annotated[
    ClockKind | None,
    typer.Option(
        case_sensitive=False,
        help="Who stamped the frames. With 'hardware' a single interval can fail; "
        "with 'none' no timing is judged. Default: host.",
    ),
]


def reading_options(
    encoding: str | None,
    columns: str | None,
    time_unit: str | None,
    id_base: Base | None,
    data_base: Base | None,
    channels: list[str] | None,
    sheet: str | None,
    clock: ClockKind | None,
) -> "ReadingOptions":
    from conformance.captures.options import ReadingOptions
    from conformance.core.timing import Clock

    bases = {None: None, Base.HEX: 16, Base.DEC: 10}
    return ReadingOptions(
        encoding=_text_encoding(encoding) if encoding else None,
        columns=columns,
        time_unit=_seconds(time_unit) if time_unit else None,
        id_base=bases[id_base],
        data_base=bases[data_base],
        channels=tuple(channels or ()),
        sheet=sheet,
        clock=Clock(clock.value) if clock else None,
    )


def _text_encoding(name: str) -> str:
    try:
        b"0".decode(name, errors="replace")
    except (LookupError, ValueError):
        raise UserError(
            f"--encoding: '{name}' is not a text encoding. Try utf-8, gbk, utf-16 or cp1252."
        ) from None
    return codecs.lookup(name).name


def _seconds(unit: str) -> float:
    match = re.fullmatch(r"(\d{1,9}(?:\.\d{1,9})?)?\s*(\w+)", unit.strip().lower())
    if not match or match[2] not in _SECONDS or float(match[1] or 1) == 0:
        raise UserError(f"--time-unit: '{unit}' is not a unit. Write s, ms, 0.1ms, us or the like.")
    return float(match[1] or 1) * _SECONDS[match[2]]
