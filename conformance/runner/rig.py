"""What lasts for a whole run: the loop, the links, the controls and any built-in device."""

import asyncio
import secrets
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from random import Random
from typing import Any

from conformance.core import registry
from conformance.core.bench import Bench, Controls
from conformance.core.clock import close_loop, epoch_of, new_loop, spawn
from conformance.core.errors import BenchError, UserError
from conformance.core.faults import Plant
from conformance.core.links import Link
from conformance.core.profile import Profile
from conformance.core.protocol import Device
from conformance.core.trace import Record
from conformance.runner.controls import BoundControls, DirectControls
from conformance.runner.reference import start_device
from conformance.runner.trace_files import TraceFiles

_STALL_PROBE = 0.01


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
        if plant and not profile.built_in:
            raise UserError(
                f"--fault needs a built-in profile, and {profile.source} names a real adapter. "
                "Give the fault to `bmscheck simulate` instead."
            )
        self.profile = profile
        self.folder = folder
        if seed is None:
            seed = profile.document.run.seed
        self.seed = seed if seed is not None else 1 if profile.built_in else secrets.randbits(31)
        self.controls: Controls = BoundControls(profile, terminal)
        self.loop = new_loop(virtual=profile.built_in)
        self.loop.set_exception_handler(self._on_crash)
        self.links: dict[str, Link] = {}
        self.traces = TraceFiles(folder, epoch_of(self.loop).timestamp())
        self.crash: BaseException | None = None
        self._bench: Bench | None = None
        self._device: Device | None = None
        self._device_links: dict[str, Link] = {}
        self._device_random = Random(self.seed)
        try:
            self.loop.run_until_complete(self._open(plant))
        except BaseException:
            self.close()
            raise

    async def _open(self, plant: Plant | None) -> None:
        for name, settings in self.profile.links.items():
            adapter = registry.adapter(self.profile.role.links[name].adapter)
            if self.profile.built_in:
                self.links[name], self._device_links[name] = await adapter.pair(settings)
            else:
                self.links[name] = await adapter.open(settings)
            self.links[name].tap = self._on_record
        if not self.profile.built_in:
            spawn(self._measure_stalls())
            return
        self._device = await start_device(
            self.profile, self._device_links, self._device_random, plant
        )
        handlers = self._device.controls()
        kept = self.profile.document.adapter.get("controls", [each.name for each in handlers])
        self.controls = DirectControls({k: v for k, v in handlers.items() if k.name in kept})

    def new_bench(self, name: str) -> Bench:
        self._bench = None
        if not self.profile.built_in:
            # What arrived between cases was stamped long ago, and belongs to neither.
            self.loop.run_until_complete(asyncio.sleep(2 * _STALL_PROBE))
        self.crash = None
        self._device_random.seed(f"device/{self.seed}/{name}")
        self._bench = Bench(
            self.profile, self.loop, self.links, self.controls, f"{self.seed}/{name}", self.folder
        )
        self._bench.watch.start_rules()
        return self._bench

    def end_bench(self) -> None:
        self._bench = None
        self.traces.flush()

    @property
    def link_failure(self) -> BenchError | None:
        return next((link.failure for link in self.links.values() if link.failure), None)

    def close(self) -> None:
        async def release() -> None:
            if self._device:
                await self._device.stop()
            for link in (*self.links.values(), *self._device_links.values()):
                await link.close()

        self._bench = None
        try:
            self.loop.run_until_complete(release())
        finally:
            close_loop(self.loop)
            self.traces.close()

    def _on_record(self, record: Record) -> None:
        self.traces.append(record)
        if self._bench:
            self._bench.watch.feed(record)

    def _on_crash(self, loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        self.crash = self.crash or context.get("exception") or BenchError(context["message"])

    async def _measure_stalls(self) -> None:
        while True:
            due = self.loop.time() + _STALL_PROBE
            await asyncio.sleep(_STALL_PROBE)
            if bench := self._bench:
                late = self.loop.time() - max(due, bench.started)
                bench.evidence.stall = max(bench.evidence.stall, late)
