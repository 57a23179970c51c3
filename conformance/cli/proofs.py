"""The commands that exercise the suite on its own reference devices: demo and selftest."""

import re
from functools import partial
from typing import Annotated

import typer

from conformance.cli.options import Out
from conformance.core.errors import UserError

_FAULTY = ("swap-charging-battery", "BCD-slow")


def demo(out: Out = None) -> None:
    """Test every built-in device, and one with a planted fault. Needs no hardware."""
    from conformance.core.profile_loader import built_in_names
    from conformance.reporting.folders import dated_folder
    from conformance.reporting.outputs import write_index
    from conformance.reporting.record import RunRequest
    from conformance.reporting.terminal import print_summary, say
    from conformance.runner.local_run import run_request
    from conformance.runner.parallel import on_all_cores

    out = out or dated_folder()
    requests = [RunRequest(profile=name) for name in built_in_names()]
    requests.append(RunRequest(profile=_FAULTY[0], fault=_FAULTY[1]))
    runs, surprises = [], 0
    for request, done in zip(
        requests, on_all_cores(partial(run_request, out), requests), strict=True
    ):
        if isinstance(done, UserError):
            say(f"SKIPPED {request.profile}: {done}", "yellow")
            continue
        if request.fault:
            say(f"\nWith the planted fault {request.fault}, this device must fail:")
        print_summary(done.record, done.folder)
        runs.append((done.record, done.folder))
        surprises += done.record.verdict != ("fail" if request.fault else "pass")
    if not runs:
        raise typer.Exit(2)
    say(f"\n{surprises} runs did not go as expected." if surprises else "\nAll went as expected.")
    say(f"Index: {write_index(runs, out)}")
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
    folder = (
        new_folder(out, "selftest") if (out / "selftest.json").exists() else existing_folder(out)
    )
    whole = Matrix(only=only)
    for name, part in zip(
        names, on_all_cores(partial(selftest_profile, only=only), names), strict=True
    ):
        if isinstance(part, UserError):
            raise part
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
