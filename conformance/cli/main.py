"""The command line. Commands import what they need when they run, so that help is instant."""

import os
import sys

import typer

from conformance.cli import benches, captures, catalogue, proofs, records, runs, simulate
from conformance.cli.options import report_error
from conformance.core.errors import BenchError, UserError

app = typer.Typer(
    help="Conformance tests for battery communication.\n\n"
    "Exit status: 0 nothing failed; 1 something failed; 2 bad usage, profile or file; "
    "3 nothing failed, but something was undecided.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    proofs.demo,
    benches.init,
    benches.doctor,
    runs.run,
    captures.check,
    captures.decode,
    records.report,
    records.compare,
    records.verify,
    simulate.simulate,
    catalogue.export,
    proofs.selftest,
):
    app.command()(_command)
app.command("list")(catalogue.list_)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"bmscheck {version('bmscheck')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="bmscheck")
    except (UserError, BenchError) as error:
        sys.exit(report_error(error))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        sys.exit(report_error(BenchError(f"{error.filename or 'A file'}: {error.strerror}.")))
