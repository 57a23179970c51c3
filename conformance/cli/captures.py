"""The commands that read recorded traffic: check and decode."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from conformance.cli import capture_options as flags
from conformance.cli.options import Out, ProtocolId, Waivers, report_error, worst_status
from conformance.core.errors import UserError

Lender = Annotated[
    str | None,
    typer.Option("--profile", metavar="FILE", help="Apply this profile's readings and tolerances."),
]


def check(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Captures; - reads standard input.")
    ],
    protocol: ProtocolId = None,
    out: Out = None,
    profile: Lender = None,
    waivers: Waivers = None,
    channel: flags.Channel = None,
    clock: flags.ClockFlag = None,
    columns: flags.Columns = None,
    time_unit: flags.TimeUnit = None,
    id_base: flags.IdBase = None,
    data_base: flags.DataBase = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
) -> None:
    """Judge recorded traffic, and write a report for each file."""
    from rich.console import Console

    from conformance.captures.capture import name_of
    from conformance.captures.spool import STANDARD_INPUT
    from conformance.core.profile_loader import load_profile
    from conformance.reporting.folders import dated_folder, new_folder
    from conformance.reporting.outputs import write_index, write_results
    from conformance.reporting.terminal import print_summary, say
    from conformance.reporting.waivers import apply_waivers, load_waivers
    from conformance.runner.capture_copy import CaptureCopy
    from conformance.runner.check import check_capture

    options = flags.reading_options(
        encoding, columns, time_unit, id_base, data_base, channel, sheet, clock
    )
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
                    options,
                    copy=copy,
                )
        except UserError as error:
            statuses.append(report_error(error))
            continue
        if path == STANDARD_INPUT:
            record.name = record.source = name_of(path)
        folder = new_folder(out, Path(record.name).stem)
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
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A capture; - reads standard input.")
    ],
    protocol: ProtocolId = None,
    as_json: Annotated[bool, typer.Option("--json", help="JSON Lines.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="CSV, one row a field.")] = False,
    everything: Annotated[
        bool, typer.Option("--all", help="Also transport frames and foreign traffic.")
    ] = False,
    profile: Lender = None,
    channel: flags.Channel = None,
    clock: flags.ClockFlag = None,
    columns: flags.Columns = None,
    time_unit: flags.TimeUnit = None,
    id_base: flags.IdBase = None,
    data_base: flags.DataBase = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
) -> None:
    """Print a capture's messages, one a line, with fields in physical units."""
    from conformance.captures.capture import name_of
    from conformance.cli import decoded
    from conformance.core.profile_loader import load_profile
    from conformance.core.text import printable
    from conformance.runner.capture_reading import open_for_protocol
    from conformance.runner.check import CaptureCheck

    if as_json and as_csv:
        raise UserError("--json and --csv exclude each other. Give one.")
    options = flags.reading_options(
        encoding, columns, time_unit, id_base, data_base, channel, sheet, clock
    )
    lender = load_profile(profile) if profile else None
    capture, found = open_for_protocol(file, lender.protocol.id if lender else protocol, options)
    line_of = decoded.json_line if as_json else decoded.csv_lines if as_csv else decoded.text_line
    printed = 0
    for event in CaptureCheck(capture, found, lender).events():
        if everything or not (event.framing or event.foreign):
            if as_csv and not printed:
                print(decoded.CSV_HEADING)
            print(line_of(event))
            printed += 1
    sys.stdout.flush()
    for note in capture.notes:
        print(f"Note: {printable(note)}", file=sys.stderr)
    if not printed:
        raise UserError(
            f"{name_of(file)}: holds no {found.id} message. Check --protocol, or add --all."
        )
