"""The commands that set a bench up: init and doctor."""

import sys
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from conformance.cli.options import key_value
from conformance.core.errors import UserError, suggest

if TYPE_CHECKING:
    from conformance.core.protocol import Role


def init(
    file: Annotated[Path, typer.Argument(help="The profile to write.")] = Path("profile.toml"),
    protocol: Annotated[str, typer.Option(metavar="ID")] = "",
    role: Annotated[str, typer.Option(metavar="NAME", help="The side under test.")] = "",
    template: Annotated[
        str, typer.Option(metavar="NAME", help="Start from this template's adapter, as pcan.")
    ] = "",
    adapter: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="One key of [adapter] each.")
    ] = None,
    from_capture: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draft the declaration from a capture.")
    ] = None,
    listen: Annotated[
        bool, typer.Option("--listen", help="Draft it from a short exchange with the device.")
    ] = False,
    list_adapters: Annotated[
        bool, typer.Option("--list-adapters", help="Only list the adapters and templates found.")
    ] = False,
) -> None:
    """Write a commented profile. What the flags leave open is asked for."""
    from conformance.core import registry
    from conformance.core.profile_loader import profile_from
    from conformance.runner import drafting
    from conformance.runner.check import check_capture

    if list_adapters:
        _print_adapters(registry.names("adapter"))
        return
    if file.exists():
        raise UserError(f"{file} exists already, and is left as it is. Name another file.")
    draft = drafting.Draft()
    if from_capture:
        record = check_capture(from_capture, protocol or None)
        protocol, draft = record.protocol, drafting.draft_from_capture(record)
    chosen = registry.protocol(_choice("protocol", protocol, registry.names("protocol")))
    roles = {each.name: each for each in chosen.roles}
    side = roles[_choice("role", role, roles)]
    table = _adapter_table(side, template, dict(map(key_value, adapter or [])))

    def checked(text: str) -> Any:
        return profile_from(
            tomllib.loads(text), name=file.stem, source=str(file), folder=Path.cwd()
        )

    text = drafting.profile_text(chosen, side, table, draft, file)
    if listen:
        draft = drafting.draft_from_device(checked(text))
        text = drafting.profile_text(chosen, side, table, draft, file)
    checked(text)
    try:
        file.write_text(text, encoding="utf-8")
    except OSError as error:
        raise UserError(f"Cannot write {file}: {error.strerror}. Check the path.") from None
    print(f"Wrote {file}. Read it through, then: bmscheck doctor {file}")


def _choice(what: str, given: str, choices: Iterable[str]) -> str:
    known = list(choices)
    if not given and len(known) == 1:
        return known[0]
    answer = given or _ask(f"{what.capitalize()} ({', '.join(known)})", f"--{what}")
    if answer.lower() not in known:
        raise UserError(f"There is no {what} '{answer}' here. {suggest(answer.lower(), known)}")
    return answer.lower()


def _ask(question: str, flag: str) -> str:
    print(f"{question}: ", end="", flush=True)
    if answer := sys.stdin.readline().strip():
        return answer
    print()
    raise UserError(f"No answer was given. Answer the question, or give {flag}.")


def _templates() -> dict[str, dict[str, Any]]:
    from conformance.core.profile_loader import PROFILES, read_toml

    return {path.stem: read_toml(path) for path in sorted((PROFILES / "templates").glob("*.toml"))}


def _print_adapters(kinds: Iterable[str]) -> list[dict[str, Any]]:
    from conformance.core import registry

    found = [{"type": kind, **each} for kind in kinds for each in registry.adapter(kind).discover()]
    print("Adapters found:" if found else "No adapter was found. Is its driver installed?")
    for number, table in enumerate(found, 1):
        print(f"  {number}. " + " ".join(f"{key}={value}" for key, value in table.items()))
    names = [name for name, each in _templates().items() if each["adapter"]["type"] in kinds]
    print(f"Templates: {', '.join(names)}")
    return found


def _adapter_table(role: "Role", template: str, given: dict[str, Any]) -> dict[str, Any]:
    from conformance.core.protocol import MAIN_LINK

    use = role.links[MAIN_LINK]
    tables = {name: each["adapter"] for name, each in _templates().items()}
    tables = {name: table for name, table in tables.items() if table["type"] == use.adapter}
    start: dict[str, Any] = {}
    if not template and not given:
        found = _print_adapters([use.adapter])
        # No default: a run writes to whatever port is chosen, and not every port is an adapter.
        template = _ask("Adapter (a number, or a template)", "--template or --adapter")
        if template.isdecimal() and 0 < int(template) <= len(found):
            start, template = found[int(template) - 1], ""
    if template:
        start = tables[_choice("template", template, tables)]
    # The protocol's bit rate, not that of the protocol which the template was written for.
    own = {key: value for key, value in use.defaults.items() if key in ("bitrate", "baudrate")}
    return {"type": use.adapter, **start, **own, **given}


def doctor(
    profile: Annotated[str, typer.Argument(metavar="PROFILE")],
    try_controls: Annotated[
        bool, typer.Option("--try-controls", help="Also carry out each bound control once.")
    ] = False,
) -> None:
    """Check adapter, traffic, device, controls and timing, and say how to mend each."""
    from conformance.core.profile_loader import load_profile
    from conformance.reporting.terminal import STYLES, say
    from conformance.runner.doctor import examine

    labels, ready = {"pass": "ok", "warning": "note", "fail": "PROBLEM"}, True
    for finding in examine(load_profile(profile), try_controls=try_controls):
        style = "" if finding.verdict == "pass" else STYLES[finding.verdict]
        text = finding.text.replace("\n", "\n" + " " * 18)
        say(f"{labels[finding.verdict]:8}{finding.topic:10}{text}", style)
        ready &= finding.verdict != "fail"
    say(f"Ready: bmscheck run {profile}" if ready else "Mend the problems above first.", "bold")
    raise typer.Exit(0 if ready else 1)
