"""The commands that show what the suite holds: list and export."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from conformance.core.errors import UserError


class Listing(StrEnum):
    PROFILES = "profiles"
    REQUIREMENTS = "requirements"
    FAULTS = "faults"
    CONTROLS = "controls"
    READINGS = "readings"


def list_(
    what: Listing,
    name: Annotated[
        str, typer.Argument(metavar="[PROTOCOL|PROFILE]", help="Only this protocol or profile.")
    ] = "",
    as_json: Annotated[bool, typer.Option("--json", help="An array of objects.")] = False,
) -> None:
    """List built-in profiles, requirements, planted faults, controls or readings."""
    from conformance.cli import listings

    rows: list[dict[str, Any]] = list(getattr(listings, what.value)(listings.Scope.named(name)))
    if as_json:
        print(json.dumps(rows, indent=1))
        return
    columns = listings.COLUMNS[what.value]
    widths = [max((len(str(row[key])) for row in rows), default=0) for key in columns]
    for row in rows:
        cells = [str(row[key]).ljust(width) for key, width in zip(columns, widths, strict=True)]
        print("  ".join(cells).rstrip())


def export(
    protocol: Annotated[str, typer.Argument(metavar="PROTOCOL")],
    dbc: Annotated[Path | None, typer.Option(metavar="FILE", help="The message table.")] = None,
    eds: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The reference device's.")
    ] = None,
    json_schema: Annotated[Path | None, typer.Option(metavar="FILE", help="Every body.")] = None,
    openapi: Annotated[Path | None, typer.Option(metavar="FILE", help="Every operation.")] = None,
) -> None:
    """Write a protocol's tables in a format that other tools read."""
    from conformance.core import registry

    found = registry.protocol(protocol)
    flags = {"dbc": dbc, "eds": eds, "json-schema": json_schema, "openapi": openapi}
    wanted = {kind: path for kind, path in flags.items() if path}
    if not wanted or wanted.keys() - found.exporters.keys():
        offered = " or ".join(f"--{kind} FILE" for kind in found.exporters)
        raise UserError(f"{found.id} exports {offered or 'nothing'}.")
    for kind, path in wanted.items():
        encoding = "cp1252" if kind == "dbc" else "utf-8"
        try:
            path.write_bytes(found.exporters[kind]().encode(encoding))
        except OSError as error:
            raise UserError(f"Cannot write {path}: {error.strerror}. Check the path.") from None
        print(f"Wrote {path}")
