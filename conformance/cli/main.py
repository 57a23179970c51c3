"""The command line. Commands import what they need when they run, so that help is instant."""

import os
import sys

import typer

from conformance.cli import captures, catalogue, runs, simulate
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
app.command()(runs.run)
app.command()(runs.demo)
app.command()(captures.check)
app.command()(captures.decode)
app.command()(simulate.simulate)
app.command("list")(catalogue.list_)
app.command()(catalogue.export)
app.command()(runs.selftest)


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
        from conformance.core.text import printable

        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, UserError) else 3)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
