"""The command that serves a reference device."""

import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from conformance.cli.options import FaultName, key_value
from conformance.core.errors import UserError


def simulate(
    profile: Annotated[
        str,
        typer.Argument(metavar="PROFILE", help="A built-in name, or a file that names an adapter."),
    ],
    fault: FaultName = None,
    write_profile: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the profile that reaches the device.")
    ] = None,
    adapter: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Serve on this adapter; one key of [adapter] each."),
    ] = None,
) -> None:
    """Serve a reference device in real time until interrupted. Default: on loopback ports."""
    import asyncio

    import tomli_w

    from conformance.core.clock import RealTimeLoop
    from conformance.core.profile_loader import load_profile
    from conformance.core.protocol import MAIN_LINK
    from conformance.runner import simulator
    from conformance.runner.reference import with_fault

    served, planted = with_fault(profile, fault)
    if adapter:
        table = {"type": served.role.links[MAIN_LINK].adapter, **dict(map(key_value, adapter))}
        served = load_profile(profile, {**(planted.profile if planted else {}), "adapter": table})
    if write_profile and write_profile.resolve() == Path(profile).resolve():
        raise UserError(f"--write-profile would overwrite {profile}. Name another file.")

    def on_ready(tables: dict[str, Any]) -> None:
        text = tomli_w.dumps(tables)
        if write_profile:
            _write_whole(write_profile, text)
        reach = f"Test it with: bmscheck run {write_profile}" if write_profile else f"\n{text}"
        print(f"Simulating {served.name}; Ctrl-C stops it. {reach}", flush=True)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), asyncio.Runner(loop_factory=RealTimeLoop) as runner:
        runner.run(simulator.simulate(served, planted, on_ready))


def _write_whole(path: Path, text: str) -> None:
    """Scripts wait for this file to appear, so it must never be seen half written."""
    draft = path.with_name(path.name + ".part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        raise UserError(f"Cannot write {path}: {error.strerror}. Check the path.") from None
