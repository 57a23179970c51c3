"""The commands that work on stored results: report, compare and verify."""

import json
from pathlib import Path
from typing import Annotated

import typer

from conformance.cli.options import Out, Waivers
from conformance.core.errors import UserError

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder, or a folder of runs.")]


def report(
    location: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="A run's folder, or a folder of runs.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write here, not beside results.json.")
    ] = None,
    schema: Annotated[
        bool, typer.Option("--schema", help="Print the JSON Schema of results.json.")
    ] = False,
) -> None:
    """Render report.html, matrix.csv, JUnit and Allure again from results.json."""
    from conformance.reporting.folders import find_runs, new_folder, read_record
    from conformance.reporting.outputs import results_schema, write_index, write_results
    from conformance.reporting.seal import is_sealed

    if schema:
        print(json.dumps(results_schema(), indent=1))
        return
    if location is None:
        raise UserError("Name a run's folder, or a folder of runs.")
    runs = []
    for found in find_runs(location):
        record, folder = read_record(found), found if found.is_dir() else found.parent
        if out:
            folder = new_folder(out, folder.resolve().name)
        if is_sealed(folder):
            print(f"{folder} is sealed, and stays as it is. Give --out for a new rendering.")
        else:
            write_results(record, folder, with_record=out is not None)
        print(f"Report: {folder / 'report.html'}\nMatrix: {folder / 'matrix.csv'}")
        runs.append((record, folder))
    if len(runs) > 1:
        print(f"Index: {write_index(runs, out or location)}")


def compare(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A run, or a folder of runs.")],
    new: Annotated[
        Path | None,
        typer.Argument(metavar="[NEW]", help="Without it: the trend of the runs in OLD."),
    ] = None,
    out: Out = None,
    waivers: Waivers = None,
) -> None:
    """Show what changed between two runs. Exit status 1 means a regression."""
    from conformance.reporting import comparison
    from conformance.reporting.folders import dated_folder
    from conformance.reporting.outputs import write_comparison
    from conformance.reporting.terminal import print_comparisons, print_trends, say
    from conformance.reporting.waivers import apply_waivers, load_waivers

    known = load_waivers(waivers)
    trends, pairs = ([], comparison.pairs_in(old, new)) if new else comparison.trends_in(old)
    for _, later in pairs:
        if later:
            apply_waivers(later, known)
    comparisons = [comparison.compare(*pair) for pair in pairs]
    print_trends(trends)
    print_comparisons(comparisons)
    say(f"Page: {write_comparison(comparisons, trends, out or dated_folder())}")
    raise typer.Exit(1 if any(each.tone == "fail" for each in comparisons) else 0)


def verify(
    location: Folder,
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The public key of the lab that signed it.")
    ] = None,
) -> None:
    """Check that a certification run is as it was sealed. Exit status 1 means that it is not."""
    from conformance.reporting import seal
    from conformance.reporting.terminal import say

    below = sorted(
        {path.parent for name in (seal.MANIFEST, "results.json") for path in location.rglob(name)}
    )
    intact = True
    for folder in [location] if seal.is_sealed(location) or not below else below:
        result = seal.verify(folder, key)
        intact &= not result.problems
        for problem in result.problems:
            say(problem, "red")
        if result.problems:
            say(f"{folder} is NOT as it was sealed.", "bold red")
            continue
        say(f"{folder}: all {result.files} files are as sealed.", "bold green")
        if not result.signer:
            say("It is not signed, so anyone could have sealed it again.")
        else:
            trust = "the key that you gave" if key else "its own key; give --key to check whose"
            say(f"Signed by {result.signer}, {trust}.")
    raise typer.Exit(0 if intact else 1)
