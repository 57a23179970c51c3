"""Examines a bench before a run, and says how to mend what it finds."""

import asyncio
import shutil
import socket
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from urllib.parse import urlsplit

from conformance.core.controls import Control, Hazard
from conformance.core.errors import BenchError, NotRun, UserError
from conformance.core.profile import Binding, Profile
from conformance.core.timing import NOTICEABLE_STALL, Clock, duration
from conformance.core.user_code import split_command
from conformance.core.verdicts import Verdict
from conformance.runner.executor import Executor
from conformance.runner.rig import Rig

_LISTENING = 2.0


@dataclass(frozen=True)
class Finding:
    topic: str
    verdict: Verdict
    text: str


def examine(profile: Profile, *, try_controls: bool) -> Iterator[Finding]:
    yield Finding("profile", Verdict.PASS, f"{profile.protocol.id}, {profile.role.name} under test")
    try:
        rig = Rig(profile)
    except (UserError, BenchError) as error:
        yield Finding("adapter", Verdict.FAIL, str(error))
        yield from _controls(profile)
        return
    with closing(rig):
        yield Finding("adapter", Verdict.PASS, "built-in device" if profile.built_in else "opened")
        yield from _traffic_and_timing(rig)
        executor = Executor(rig)
        executor.probe()
        if executor.stopped:
            yield Finding("device", Verdict.FAIL, executor.stopped[1])
        else:
            yield Finding("device", Verdict.PASS, f"the {profile.role.name} answers")
        if not profile.built_in:
            yield from _controls(profile)
        if try_controls:
            bound = [each for each in profile.role.controls if rig.controls.has(each)]
            yield from (_tried(rig, control) for control in bound)


def _traffic_and_timing(rig: Rig) -> Iterator[Finding]:
    bench = rig.new_bench("doctor")
    bench.run(asyncio.sleep(_LISTENING))
    rig.end_bench()
    events, evidence = bench.watch.events, bench.evidence
    own = list(dict.fromkeys(each.name for each in events if not each.foreign))
    if rig.failure:
        yield Finding("traffic", Verdict.FAIL, str(rig.failure))
    elif events and not own:
        fix = "Check `protocol`, and that the adapter is on the right bus."
        yield Finding(
            "traffic", Verdict.WARNING, f"only foreign traffic, as {events[0].route}. {fix}"
        )
    else:
        heard = ", ".join(own[:8]) or "nothing, which is normal for a device that waits to be asked"
        yield Finding("traffic", Verdict.PASS, f"heard unasked: {heard}")
    for note in (note for link in rig.links.values() for note in link.notes):
        yield Finding("adapter", Verdict.WARNING, note)
    lateness = f"{evidence.clock} clock; the bench was at worst {duration(evidence.stall)} late"
    if evidence.stall > NOTICEABLE_STALL:
        fix = "Cases will be retried: close other programs, and turn off power saving."
        yield Finding("timing", Verdict.WARNING, f"{lateness}. {fix}")
    elif evidence.clock is Clock.HOST:
        limit = "Medians are judged; a single late interval only warns without hardware timestamps."
        yield Finding("timing", Verdict.PASS, f"{lateness}. {limit}")
    else:
        yield Finding("timing", Verdict.PASS, lateness)


def _controls(profile: Profile) -> Iterator[Finding]:
    bindings = profile.document.controls
    problems = {name: _problem_with(binding, profile) for name, binding in bindings.items()}
    for name, problem in problems.items():
        if problem:
            yield Finding("controls", Verdict.FAIL, f"{name}: {problem}")
    if sound := [name for name, problem in problems.items() if not problem]:
        yield Finding("controls", Verdict.PASS, f"bound: {', '.join(sound)}")
    if unbound := [each.name for each in profile.role.controls if each.name not in bindings]:
        fix = "Add [controls.NAME] for each; `run --dry-run` shows the cases that need them."
        yield Finding("controls", Verdict.WARNING, f"not bound: {', '.join(unbound)}. {fix}")
    if barred := [each for each in Hazard if not profile.allows(each)]:
        fix = "Cases that need one are not run until `allow` names it."
        yield Finding("safety", Verdict.PASS, f"not allowed: {', '.join(barred)}. {fix}")


def _problem_with(binding: Binding, profile: Profile) -> str:
    """Found without carrying the control out."""
    if binding.command:
        program = split_command(binding.command)[0]
        if not (shutil.which(program) or shutil.which(str(profile.folder / program))):
            return f"there is no program '{program}'. Install it, or give its whole path."
    if binding.http:
        url = urlsplit(binding.http)
        try:
            port = url.port or (443 if url.scheme == "https" else 80)
            socket.create_connection((url.hostname, port), timeout=3).close()
        except (OSError, ValueError) as error:
            return f"cannot reach {url.hostname}: {error}. Start that server, or correct the URL."
    return ""


def _tried(rig: Rig, control: Control) -> Finding:
    bench = rig.new_bench(f"doctor {control}")
    try:
        bench.run(bench.control(control))
        bench.run(bench.clean_up())
    except NotRun as reason:
        return Finding("controls", Verdict.WARNING, f"{control}: {reason}")
    except (BenchError, TypeError) as error:
        return Finding("controls", Verdict.FAIL, str(error))
    return Finding("controls", Verdict.PASS, f"{control} was carried out")
