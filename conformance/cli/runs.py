"""The command that tests devices."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from conformance.cli.options import FaultName, Out, Waivers
from conformance.core.errors import UserError


class OperatorCases(StrEnum):
    FIRST = "first"
    LAST = "last"
    ONLY = "only"
    SKIP = "skip"


def run(
    profiles: Annotated[
        list[str] | None,
        typer.Argument(metavar="PROFILE...", help="Profile files, or built-in names."),
    ] = None,
    out: Out = None,
    clause: Annotated[
        list[str] | None, typer.Option(metavar="3.5.2", help="Only this clause and those below it.")
    ] = None,
    keyword: Annotated[
        str, typer.Option("-k", metavar="EXPR", help="Only cases that match, as in pytest.")
    ] = "",
    case: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only the case with this id.")
    ] = None,
    fault: FaultName = None,
    seed: Annotated[
        int | None, typer.Option(help="Repeat the random choices of an earlier run.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would run, and for how long.")
    ] = False,
    operator: Annotated[str, typer.Option(metavar="NAME", help="Who ran it, for the report.")] = "",
    operator_cases: Annotated[
        OperatorCases, typer.Option(help="Where the cases that prompt a person go.")
    ] = OperatorCases.FIRST,
    waivers: Waivers = None,
    certify: Annotated[
        bool, typer.Option("--certify", help="Refuse every shortcut, and seal the results.")
    ] = False,
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Sign the seal with this Ed25519 key.")
    ] = None,
    resume: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Go on with a run that was cut short.")
    ] = None,
    workers: Annotated[
        int, typer.Option("-n", metavar="N", min=1, help="Test this many devices side by side.")
    ] = 1,
    split: Annotated[
        bool, typer.Option("--split", help="Identical benches share one catalogue and report.")
    ] = False,
    tx: Annotated[
        list[str] | None,
        typer.Option(metavar="SPEC", help="The xdist worker for each profile, as ssh=HOST."),
    ] = None,
    repeat: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Run it all this many times.")
    ] = None,
    duration: Annotated[
        str | None, typer.Option(metavar="8h", help="Start it again until this time is up.")
    ] = None,
) -> None:
    """Test devices, and write a report for each."""
    from conformance.cli.campaign import Campaign, seconds_in
    from conformance.cli.forecast import print_forecast
    from conformance.reporting.record import RunRequest

    asked = RunRequest(
        profile="",
        clauses=clause or [],
        cases=case or [],
        keyword=keyword,
        operator_cases=operator_cases.value,
        fault=fault or "",
        seed=seed,
        waivers=str(waivers or ""),
        certify=certify,
        operator=operator,
    )
    if key and not (certify or resume):
        raise UserError("--key signs a certification run. Add --certify.")
    campaign = Campaign(out, key)
    if resume:
        others = out or dry_run or split or tx or repeat or duration or len(profiles or []) > 1
        if others or asked.model_dump(exclude_defaults=True, exclude={"profile", "certify"}):
            raise UserError("--resume takes its options from the run. Give it --key at most.")
        raise typer.Exit(campaign.resume(resume, profiles[0] if profiles else None))
    if not profiles:
        raise UserError("Name a profile file or a built-in one; `bmscheck list profiles` has them.")
    requests = [asked.model_copy(update={"profile": source}) for source in profiles]
    if dry_run:
        print_forecast(requests)
        return
    campaign.spread(workers, tx or [], split=split)
    raise typer.Exit(campaign.run(requests, repeat, seconds_in(duration) if duration else None))
