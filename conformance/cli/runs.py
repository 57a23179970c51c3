"""The commands that run cases: run, demo and selftest."""

from contextlib import closing
from functools import partial
from typing import Annotated

import typer

from conformance.cli.options import FaultName, Out, worst_status
from conformance.core.errors import UserError

Profiles = Annotated[
    list[str], typer.Argument(metavar="PROFILE...", help="Profile files, or built-in names.")
]


def run(
    profiles: Profiles,
    out: Out = None,
    clause: Annotated[
        list[str] | None, typer.Option(metavar="3.5.2", help="Only this clause and those below it.")
    ] = None,
    keyword: Annotated[
        str | None, typer.Option("-k", metavar="EXPR", help="Only cases that match, as in pytest.")
    ] = None,
    case: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only the case with this id.")
    ] = None,
    fault: FaultName = None,
    seed: Annotated[
        int | None, typer.Option(help="Repeat the random choices of an earlier run.")
    ] = None,
) -> None:
    """Test devices, and write a report for each."""
    from rich.console import Console

    from conformance.cli.progress import TerminalProgress
    from conformance.reporting.folders import dated_folder
    from conformance.reporting.terminal import print_summary
    from conformance.runner.embedded import run_profile
    from conformance.runner.live_run import RunRequest
    from conformance.runner.reference import with_fault

    # A slip in the last profile should not surface after hours of testing the first.
    for source in profiles:
        with_fault(source, fault)
    out = out or dated_folder()
    statuses = []
    for source in profiles:
        request = RunRequest(source, out, clause or [], case or [], fault, seed)
        with closing(TerminalProgress()) as progress:
            record, folder = run_profile(request, keyword, progress)
        print_summary(Console(), record, folder)
        statuses.append(record.exit_status)
    raise typer.Exit(worst_status(statuses))


def demo(out: Out = None) -> None:
    """Test every built-in device, and one with a planted fault. Needs no hardware."""
    from rich.console import Console

    from conformance.core.profile_loader import built_in_names
    from conformance.reporting.folders import dated_folder
    from conformance.reporting.terminal import print_summary
    from conformance.runner.embedded import run_profile
    from conformance.runner.live_run import RunRequest
    from conformance.runner.parallel import on_all_cores

    out = out or dated_folder()
    requests = [RunRequest(name, out) for name in built_in_names()]
    requests.append(RunRequest("swap-charging-battery", out, fault="BCD-slow"))
    console, surprises = Console(), 0
    for request, (record, folder) in zip(
        requests, on_all_cores(run_profile, requests), strict=True
    ):
        if request.fault:
            console.print(f"\nWith the planted fault {request.fault}, this device must fail:")
        print_summary(console, record, folder)
        surprises += record.verdict != ("fail" if request.fault else "pass")
    console.print(
        f"\n{surprises} runs did not go as expected." if surprises else "\nAll as expected."
    )
    raise typer.Exit(1 if surprises else 0)


def selftest(
    profiles: Annotated[
        list[str] | None, typer.Argument(metavar="[PROFILE...]", help="Default: all built-in ones.")
    ] = None,
    out: Out = None,
    only: Annotated[
        str, typer.Option(metavar="REGEX", help="Only faults and variants whose name matches.")
    ] = "",
) -> None:
    """Prove that every planted fault is caught, and that no legal variant fails."""
    import re

    from conformance.core.profile_loader import built_in_names, load_profile
    from conformance.reporting.folders import dated_folder, existing_folder, new_folder
    from conformance.reporting.matrix import Matrix
    from conformance.runner.parallel import on_all_cores
    from conformance.runner.selftest import selftest_profile

    try:
        re.compile(only)
    except re.error as error:
        raise UserError(f"--only '{only}' is not a regular expression: {error}.") from None
    names = profiles or built_in_names()
    for name in names:
        load_profile(name)
    out = out or dated_folder()
    is_taken = (out / "selftest.json").exists()
    folder = new_folder(out, "selftest") if is_taken else existing_folder(out)
    whole = Matrix()
    for name, part in zip(
        names, on_all_cores(partial(selftest_profile, only=only), names), strict=True
    ):
        caught, passed = sum(e.caught for e in part.faults), sum(e.passed for e in part.variants)
        print(
            f"{name}: {caught} of {len(part.faults)} faults caught, "
            f"{passed} of {len(part.variants)} variants passed",
            *(f"  {problem}" for problem in part.problems()),
            sep="\n",
            flush=True,
        )
        whole.faults += part.faults
        whole.variants += part.variants
        whole.unproven += part.unproven
    whole.write(folder)
    print(f"Matrix: {folder / 'selftest.html'}")
    raise typer.Exit(3 if not (whole.faults or whole.variants) else 0 if whole.sound else 1)
