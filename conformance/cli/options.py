"""Options that several commands share."""

import sys
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any

import typer

from conformance.core.errors import UserError
from conformance.core.text import printable

Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where results go. Default: a new dated folder in reports/."),
]
ProtocolId = Annotated[
    str | None, typer.Option("--protocol", metavar="ID", help="Default: detect it.")
]
FaultName = Annotated[
    str | None, typer.Option(metavar="NAME", help="Plant a fault in the reference device.")
]


Waivers = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Known failures that must not break the run.")
]


def key_value(text: str) -> tuple[str, Any]:
    key, separator, value = text.partition("=")
    if not separator:
        raise UserError(f"--adapter '{text}' needs the form KEY=VALUE, as interface=socketcan.")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value


def report_error(error: Exception) -> int:
    """Print it, and return its exit status."""
    print(f"Error: {printable(str(error))}", file=sys.stderr)
    return 2 if isinstance(error, UserError) else 3


def worst_status(statuses: Collection[int]) -> int:
    """A failure outranks bad input, which outranks an undecided result."""
    return next((status for status in (1, 2, 3) if status in statuses), 0)
