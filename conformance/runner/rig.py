"""What lasts for a whole run: the loop, the links, the controls and any built-in device."""

import asyncio
import secrets
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path
from random import Random
from typing import Any

from conformance.core import registry
from conformance.core.bench import Bench, Controls
from conformance.core.clock import close_loop, epoch_of, new_loop, spawn
from conformance.core.errors import BenchError
from conformance.core.faults import Plant
from conformance.core.links import Link
from conformance.core.profile import Profile
from conformance.core.protocol import Device
from conformance.core.trace import Record
from conformance.runner.bench_lock import lock_bench
from conformance.runner.controls import BoundControls, DirectControls
from conformance.runner.reference import start_device
from conformance.runner.trace_files import TraceFiles

_STALL_PROBE = 0.01
_LONGEST_OPENING = 120.0
_LONGEST_CLOSING = 20.0


def seed_for(profile: Profile, wanted: int | None) -> int:
    """Virtual time repeats exactly; a real device gets new random choices each night."""
    for seed in (wanted, profile.document.run.seed):
        if seed is not None:
            return seed
    return 1 if profile.built_in else secrets.randbits(31)


class Rig:
    def __init__(
        self,
        profile: Profile,
        *,
        plant: Plant | None = None,
        folder: Path | None = None,
        seed: int | None = None,
        terminal: Callable[[], AbstractContextManager[object]] = nullcontext,
    ) -> None:
        self.profile = profile
        self.folder = folder
        self.seed = seed_for(profile, seed)
        self.controls: Controls = BoundControls(profile, terminal)
        self.loop = new_loop(virtual=profile.built_in)
        self.loop.set_exception_handler(self._on_crash)
        self.links: dict[str, Link] = {}
        self.traces = TraceFiles(folder, epoch_of(self.loop).timestamp())
        self.crash: BaseException | None = None
        self.bench: Bench | None = None
        self._device: Device | None = None
        self._opened: list[Link] = []
        self._device_random = Random(self.seed)
        self._locks = ExitStack()
        try:
            lock_bench(profile, self._locks)
            opening = self._open_built_in(plant) if profile.built_in else self._open_real()
            self.loop.run_until_complete(asyncio.wait_for(opening, _LONGEST_OPENING))
        except BaseException as error:
            self.close()
            if isinstance(error, TimeoutError):
                raise BenchError("The adapter did not open. Plug it in again.") from None
            raise

    async def _open_real(self) -> None:
        for name, settings in self.profile.links.items():
            adapter = registry.adapter(self.profile.role.links[name].adapter)
            self._adopt(name, await adapter.open(settings))
        spawn(self._measure_stalls())

    async def _open_built_in(self, plant: Plant | None) -> None:
        profile, device_links = self.profile, {}
        for name, use in profile.role.links.items():
            settings = use.defaults if profile.stands_in else profile.links[name]
            own, device_links[name] = await registry.adapter(use.adapter).pair(settings)
            self._adopt(name, own)
            self._opened.append(device_links[name])
        self.links = {name: link for name, link in self.links.items() if name in profile.links}
        self._device = await start_device(profile, device_links, self._device_random, plant)
        handlers, bindings = self._device.controls(), profile.document.controls
        every = [control.name for control in handlers]
        kept = bindings if profile.stands_in else profile.document.adapter.get("controls", every)
        prompted = [name for name, binding in bindings.items() if binding.prompt]
        self.controls = DirectControls(
            {k: v for k, v in handlers.items() if k.name in kept}, prompted
        )

    def _adopt(self, name: str, link: Link) -> None:
        self.links[name] = link
        self._opened.append(link)
        link.tap, link.disturbed = self._on_record, self._on_disturbance

    def new_bench(self, name: str) -> Bench:
        self.bench = None
        if not self.profile.built_in:
            # What arrived between cases was stamped long ago, and belongs to neither.
            self.loop.run_until_complete(asyncio.sleep(2 * _STALL_PROBE))
        self.crash = None
        self._device_random.seed(f"device/{self.seed}/{name}")
        seed = f"{self.seed}/{name}"
        self.bench = Bench(self.profile, self.loop, self.links, self.controls, seed, self.folder)
        self.bench.watch.start_rules()
        return self.bench

    def end_bench(self) -> None:
        self.bench = None
        self.traces.flush()

    @property
    def failure(self) -> BenchError | None:
        """What has broken for good: a link, or the disk."""
        failures = [*(link.failure for link in self.links.values()), self.traces.failure]
        return next(filter(None, failures), None)

    def close(self) -> None:
        async def release() -> None:
            if self._device:
                await self._device.stop()
            await asyncio.gather(*(link.close() for link in self._opened), return_exceptions=True)

        self.bench = None
        with self._locks:
            try:
                self.loop.run_until_complete(
                    asyncio.wait([self.loop.create_task(release())], timeout=_LONGEST_CLOSING)
                )
            finally:
                close_loop(self.loop)
                self.traces.close()

    def _on_record(self, record: Record) -> None:
        self.traces.append(record)
        if self.bench:
            self.bench.watch.feed(record)

    def _on_disturbance(self, what: str) -> None:
        if self.bench:
            self.bench.disturbance = self.bench.disturbance or what

    def _on_crash(self, loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        self.crash = self.crash or context.get("exception") or BenchError(context["message"])

    async def _measure_stalls(self) -> None:
        while True:
            due = self.loop.time() + _STALL_PROBE
            self.traces.flush()
            await asyncio.sleep(_STALL_PROBE)
            if bench := self.bench:
                late = self.loop.time() - max(due, bench.resumed)
                bench.evidence.stall = max(bench.evidence.stall, late)
