"""Leaving the declared configuration for a while. It cannot be read, only sent again."""

from contextlib import suppress

from conformance.core.errors import Inconclusive, Violation
from conformance.core.restoring import preserve
from conformance.protocols.adi.gui import Gui


async def keep_configuration(gui: Gui) -> None:
    """Call once the declared configuration is accepted, and before any other is sent."""
    declared = gui.bench.declared
    in_force = original = (
        f"{declared.chips} chips, {declared.undervoltage} V to {declared.overvoltage} V, "
        "every fault group on"
    )

    async def read() -> str:
        return in_force

    async def configure() -> None:
        await gui.stop()
        await gui.lull()
        await gui.configure()

    async def put_back(saved: str) -> None:
        nonlocal in_force
        try:
            await configure()
        except (Violation, Inconclusive):
            # It may have been busy, or have ended the session.
            with suppress(Violation, Inconclusive):
                await gui.connect()
            await configure()
        in_force = saved

    await preserve(gui.bench, "the board's configuration", read, put_back)
    in_force = f"not {original}"


async def begin_with(gui: Gui, **changes: int) -> None:
    await gui.begin()
    await keep_configuration(gui)
    with gui.bench.preparing():
        await gui.configure(**changes)
