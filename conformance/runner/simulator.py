"""Serves a reference device in real time over a real link, with its controls over HTTP."""

import asyncio
import json
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import AsyncExitStack
from random import Random
from typing import Any

from aiohttp import web

from conformance.core import registry
from conformance.core.controls import Hazard
from conformance.core.errors import BenchError
from conformance.core.faults import Fault
from conformance.core.links import Link, Settings
from conformance.core.profile import Profile
from conformance.core.protocol import MAIN_LINK
from conformance.runner.controls import DirectControls, Handlers
from conformance.runner.provenance import SIMULATOR_MAKER
from conformance.runner.reference import start_device

_LINK_CHECK = 0.2


async def simulate(
    profile: Profile, fault: Fault | None, on_ready: Callable[[dict[str, Any]], None]
) -> None:
    """Runs until cancelled. `on_ready` gets the tables of a profile that reaches the device."""
    asyncio.get_running_loop().set_exception_handler(_print_crash)
    async with AsyncExitStack() as stack:
        links: dict[str, Link] = {}
        reach: dict[str, Settings] = {}
        for name, settings in profile.links.items():
            kind = profile.role.links[name].adapter
            links[name], table = await registry.adapter(kind).serve(
                settings, chosen=not profile.built_in
            )
            stack.push_async_callback(links[name].close)
            reach[name] = {"type": kind, **table}
        device = await start_device(profile, links, Random(), fault.plant if fault else None)
        stack.push_async_callback(device.stop)
        handlers = device.controls()
        base = await _serve_controls(handlers, stack)
        urls = {control.name: f"{base}/{control}" for control in handlers}
        on_ready(_reaching_profile(profile, fault, reach, urls))
        while not (failures := [link.failure for link in links.values() if link.failure]):
            await asyncio.sleep(_LINK_CHECK)
        raise BenchError(str(failures[0]))


async def _serve_controls(handlers: Handlers, stack: AsyncExitStack) -> str:
    controls, by_name = DirectControls(handlers), {each.name: each for each in handlers}

    async def apply(request: web.Request) -> web.Response:
        control = by_name.get(request.match_info["name"])
        if control is None:
            return web.Response(status=404, text=f"The controls are: {', '.join(by_name)}\n")
        try:
            await controls.apply(control, json.loads(await request.text() or "{}"))
        except (TypeError, ValueError) as error:
            return web.Response(status=400, text=f"Send the arguments as a JSON object: {error}\n")
        return web.Response(text="done\n")

    application = web.Application()
    application.router.add_post("/controls/{name}", apply)
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    await runner.setup()
    stack.push_async_callback(runner.cleanup)
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    return f"http://127.0.0.1:{runner.addresses[0][1]}/controls"


def _reaching_profile(
    profile: Profile, fault: Fault | None, reach: dict[str, Settings], urls: Mapping[str, str]
) -> dict[str, Any]:
    model = f"{profile.protocol.id} {profile.role.name}" + (f" with {fault.name}" if fault else "")
    tables = {
        "protocol": profile.protocol.id,
        "role": profile.role.name,
        "allow": [hazard.value for hazard in Hazard],
        "device": {"maker": SIMULATOR_MAKER, "model": model},
        "adapter": reach.pop(MAIN_LINK),
        "adapters": reach,
        "declare": profile.document.declare,
        "readings": profile.document.readings,
        "controls": {name: {"http": url} for name, url in urls.items()},
    }
    return {key: value for key, value in tables.items() if value}


def _print_crash(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    print(f"A defect in the simulator: {context['message']}", file=sys.stderr)
    if error := context.get("exception"):
        traceback.print_exception(error)
