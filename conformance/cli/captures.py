"""The commands that read recorded traffic: check and decode."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from conformance.cli.options import Out, ProtocolId, Waivers, report_error, worst_status
from conformance.core.errors import UserError

if TYPE_CHECKING:
    from conformance.core.trace import Event

Lender = Annotated[
    str | None,
    typer.Option("--profile", metavar="FILE", help="Apply this profile's readings and tolerances."),
]


def check(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Captures.")],
    protocol: ProtocolId = None,
    out: Out = None,
    profile: Lender = None,
    waivers: Waivers = None,
) -> None:
    """Judge recorded traffic, and write a report for each file."""
    from rich.console import Console

    from conformance.core.profile_loader import load_profile
    from conformance.reporting.folders import dated_folder, new_folder
    from conformance.reporting.outputs import write_index, write_results
    from conformance.reporting.terminal import print_summary, say
    from conformance.reporting.waivers import apply_waivers, load_waivers
    from conformance.runner.capture_copy import CaptureCopy
    from conformance.runner.check import check_capture

    lender, known = load_profile(profile) if profile else None, load_waivers(waivers)
    out = out or dated_folder()
    statuses, runs = [], []
    for path in files:
        copy = CaptureCopy(path)
        try:
            with Console(stderr=True).status("Reading") as status:
                record = check_capture(
                    path,
                    protocol,
                    lender,
                    lambda frames: status.update(f"{frames:,} frames read"),
                    copy=copy,
                )
        except UserError as error:
            statuses.append(report_error(error))
            continue
        folder = new_folder(out, path.stem)
        record.traces = copy.keep_in(folder)
        apply_waivers(record, known)
        write_results(record, folder)
        print_summary(record, folder)
        statuses.append(record.exit_status)
        runs.append((record, folder))
    if len(runs) > 1:
        say(f"Index: {write_index(runs, out)}")
    raise typer.Exit(worst_status(statuses))


def decode(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A capture.")],
    protocol: ProtocolId = None,
    as_json: Annotated[bool, typer.Option("--json", help="JSON Lines.")] = False,
    everything: Annotated[
        bool, typer.Option("--all", help="Also transport frames and foreign traffic.")
    ] = False,
    profile: Lender = None,
) -> None:
    """Print a capture's messages, one a line, with fields in physical units."""
    from conformance.core.profile_loader import load_profile
    from conformance.runner.capture_reading import open_for_protocol
    from conformance.runner.check import CaptureCheck

    lender = load_profile(profile) if profile else None
    capture, found = open_for_protocol(file, lender.protocol.id if lender else protocol)
    line_of = _json_line if as_json else _text_line
    printed = 0
    for event in CaptureCheck(capture, found, lender).events():
        if everything or not (event.framing or event.foreign):
            print(line_of(event))
            printed += 1
    for note in capture.notes:
        print(f"Note: {note}", file=sys.stderr)
    if not printed:
        raise UserError(f"{file}: holds no {found.id} message. Check --protocol, or add --all.")


def _text_line(event: "Event") -> str:
    from conformance.core.text import printable
    from conformance.core.trace import hex_bytes

    fields = " ".join(f"{name}={text}" for name, text in event.shown_fields().items())
    head = f"{event.time:11.6f}  {event.route:8}  {event.sender:8} {event.name:8}"
    return printable(f"{head} {fields or hex_bytes(event.data)}").replace("\n", "\\n")


def _json_line(event: "Event") -> str:
    from conformance.core.trace import plain

    return json.dumps(
        {
            "time": event.time,
            "message": event.name,
            "fields": plain(event.fields),
            "sender": event.sender,
            "line": event.line,
            "data": plain(event.data),
        }
    )
