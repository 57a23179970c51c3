"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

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


def worst_status(statuses: list[int]) -> int:
    """A failure outranks bad input, which outranks an undecided result."""
    return next((status for status in (1, 2, 3) if status in statuses), 0)
