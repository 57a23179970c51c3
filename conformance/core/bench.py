"""The bench as one case sees it: links, controls, the traffic, and ways to state what must hold."""

import asyncio
import typing
from collections.abc import Awaitable, Callable, Coroutine, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import Any, TypeVar

from conformance.core.controls import Control, Hazard
from conformance.core.errors import (
    BenchError,
    Inconclusive,
    Interrupted,
    NotRun,
    RestoreFailed,
    Violation,
)
from conformance.core.ledger import Finding, Measurement
from conformance.core.links import Link
from conformance.core.profile import Profile
from conformance.core.protocol import MAIN_LINK
from conformance.core.readings import Reading
from conformance.core.requirements import Requirement
from conformance.core.rules import RuleContext
from conformance.core.timing import Evidence, Span, Window, duration
from conformance.core.trace import Event
from conformance.core.verdicts import Verdict
from conformance.core.watch import Matcher, Watch

Result = TypeVar("Result")
LinkType = TypeVar("LinkType", bound=Link)

_LONGEST_CASE = 3600.0


class Controls(typing.Protocol):
    def has(self, control: Control) -> bool: ...

    def needs_a_person(self, control: Control) -> bool: ...

    async def apply(self, control: Control, arguments: Mapping[str, Any]) -> None: ...


@dataclass(frozen=True)
class Step:
    time: float
    text: str


class Charged(Exception):
    """Ends a case whose `judging` block has already put the breach in the ledger."""


class Bench:
    def __init__(
        self,
        profile: Profile,
        loop: asyncio.AbstractEventLoop,
        links: Mapping[str, Link],
        controls: Controls,
        seed: str,
        folder: Path | None = None,
    ) -> None:
        self.folder = folder
        """Where the run keeps its files, if anywhere."""
        self.profile = profile
        self.declared = profile.declared
        self.readings = profile.readings
        self.tolerances = profile.document.tolerances
        self.loop = loop
        self.links = links
        self.seed = seed
        self.random = Random(seed)
        self.evidence = Evidence(links[MAIN_LINK].clock)
        self.context = RuleContext(
            self.evidence,
            tolerances=self.tolerances,
            readings=self.readings,
            declared=self.declared,
        )
        self.ledger = self.context.ledger
        self.watch = Watch(profile.protocol, self.context)
        self.started = loop.time()
        self.resumed = self.started
        """When the loop last took over. Hypothesis thinks in between, and that is no stall."""
        self.steps: list[Step] = []
        self.under_judgement: tuple[Requirement, ...] = ()
        """The requirements that a measurement or a warning is about at this moment."""
        self.applied: list[Control] = []
        self.disturbance = ""
        """What a link lost or garbled during the case."""
        self.interrupted = False
        self._running: asyncio.Task[Any] | None = None
        self._controls = controls
        self._cleanups: list[Callable[[], Awaitable[object]]] = []
        self._to_undo: dict[Control, None] = {}

    @property
    def now(self) -> float:
        return self.loop.time()

    def link(self, kind: Callable[..., LinkType], name: str = MAIN_LINK) -> LinkType:
        """The named link; `kind` is its class."""
        if name not in self.links:
            raise NotRun(f"needs a further link: add [adapters.{name}] to the profile")
        return typing.cast(LinkType, self.links[name])

    def run(self, work: Coroutine[Any, Any, Result]) -> Result:
        """Run a coroutine from a fixture, or from a case that is not itself async."""
        if self.interrupted:
            work.close()
            raise Interrupted
        self.resumed = self.now
        self._running = self.loop.create_task(asyncio.wait_for(work, _LONGEST_CASE))
        try:
            return typing.cast(Result, self.loop.run_until_complete(self._running))
        except asyncio.CancelledError:
            if self.interrupted:
                raise Interrupted from None
            raise BenchError("the case was cancelled from within") from None

    def interrupt(self) -> None:
        """End the case early. Its cleanups still run."""
        self.interrupted = True
        if self._running:
            self._running.cancel()

    def step(self, text: str) -> None:
        self.steps.append(Step(self.now, text))

    # Controls and cleaning up

    def has(self, control: Control) -> bool:
        """For a stimulus that a case can do without, and so never troubles a person for."""
        controls, both = self._controls, filter(None, (control, control.undone_by))
        return all(controls.has(each) and not controls.needs_a_person(each) for each in both)

    def require(self, *needed: Control | Hazard) -> None:
        for each in needed:
            if isinstance(each, Hazard):
                if not self.profile.allows(each):
                    raise NotRun(f'needs consent: add "{each}" to `allow` in the profile')
            elif not self._controls.has(each):
                raise NotRun(f"needs the control {each}: add [controls.{each}] to the profile")
            elif each.undone_by:
                self.require(each.undone_by)

    async def control(self, control: Control, **arguments: Any) -> float:
        """Apply a control. Returns when it began, as the device may react before it ends."""
        self.require(control)
        asked = self.now
        self.applied.append(control)
        self.step(f"Control {control}: {control.action}")
        self._to_undo.pop(control, None)
        if control.undone_by:
            self._to_undo[control.undone_by] = None
        await self._controls.apply(control, arguments)
        return asked

    def on_exit(self, cleanup: Callable[[], Awaitable[object]]) -> None:
        """Runs when the case ends, whatever its outcome; the last one added runs first."""
        self._cleanups.append(cleanup)

    async def clean_up(self) -> None:
        self.watch.stop_rules(self.now)
        errors: list[Exception] = []
        while self._cleanups or self._to_undo:
            try:
                if self._cleanups:
                    await asyncio.wait_for(self._cleanups.pop()(), _LONGEST_CASE)
                else:
                    await self.control(next(iter(self._to_undo)))
            except Exception as error:
                errors.append(error)
        if errors:
            raise next((each for each in errors if isinstance(each, RestoreFailed)), errors[0])

    # What a block of a case counts for

    @contextmanager
    def unjudged(self) -> Iterator[None]:
        """The rules do not see this traffic, and start afresh after it."""
        were_running = self.watch.stop_rules(self.now)
        try:
            yield
        finally:
            if were_running:
                self.watch.start_rules()

    @contextmanager
    def preparing(self) -> Iterator[None]:
        """What goes wrong here blocks the case, and is not held against its requirements."""
        try:
            yield
        except Violation as violation:
            raise Inconclusive(f"blocked at an earlier step: {violation}") from None

    @contextmanager
    def judging(self, requirement: Requirement) -> Iterator[None]:
        """This block alone decides a requirement that the case `observes`."""
        outer, self.under_judgement = self.under_judgement, (requirement,)
        try:
            yield
        except AssertionError as error:
            self.charge(error)
            raise Charged from error
        else:
            self.ledger.held(requirement)
        finally:
            self.under_judgement = outer

    def charge(self, error: AssertionError) -> None:
        breach = error if isinstance(error, Violation) else Violation("", str(error))
        for requirement in self.under_judgement:
            self.ledger.charge(requirement, Finding(breach.expected, breach.observed, breach.event))

    # Stating what must hold

    async def first(
        self, matches: Matcher, *, within: float, since: float | None = None
    ) -> Event | None:
        """The first matching event from `since` until `within` from now. Default: a new one."""
        if since is None:
            since, matches = self.now, self.watch.only_new(matches)
        return await self.watch.first(matches, since, self.now + within)

    async def expect(
        self, what: str, matches: Matcher, *, within: float, since: float | None = None
    ) -> Event:
        if since is None:
            since, matches = self.now, self.watch.only_new(matches)
        self.step(f"Expect {what}")
        event = await self.first(matches, within=within, since=since)
        if event is None and self.evidence.uncertainty:
            event = await self.first(matches, within=self.evidence.uncertainty, since=since)
        if event is None:
            raise Violation(f"{what} within {duration(within)}", self._heard_instead(since))
        return event

    async def expect_none(
        self, what: str, matches: Matcher, *, during: float, since: float | None = None
    ) -> None:
        """Silence proves nothing alone: follow it with something that the device must answer."""
        self.step(f"Expect no {what}" + (f" for {duration(during)}" if during else ""))
        if event := await self.first(matches, within=during, since=since):
            raise Violation(f"no {what}", repr(event), event)

    def check(self, holds: bool, expected: str, observed: str, event: Event | None = None) -> None:
        self.step(f"Check: {expected}")
        if not holds:
            raise Violation(expected, observed, event)

    def check_delay(self, what: str, event: Event, since: float | Span, window: Window) -> None:
        """The device gets the benefit of the doubt where `since` is only bracketed."""
        start = since if isinstance(since, Span) else Span(since, since)
        longest, shortest = event.time - start.earliest, event.time - start.latest
        seconds = longest if shortest < window.low else shortest
        miss = max(Window(window.low, 1e9).miss(longest), Window(-1e9, window.high).miss(shortest))
        verdict = self.evidence.decide(miss)
        self.measure(Measurement.of_time(what, seconds, window))
        if verdict is Verdict.INCONCLUSIVE:
            raise Inconclusive(f"{what} was {duration(seconds)}, but {self.evidence.doubt()}")
        self.check(verdict is Verdict.PASS, f"{what}: {window}", duration(seconds), event)

    def measure(self, measurement: Measurement) -> None:
        for requirement in self.under_judgement:
            self.ledger.measured(requirement, measurement)

    def warn(self, expected: str, observed: str, event: Event | None = None) -> None:
        """Tolerated, but not correct."""
        for requirement in self.under_judgement:
            self.ledger.warn(requirement, expected, observed, event)

    def saw(self, reading: Reading, option: str, event: Event) -> None:
        for requirement in self.under_judgement:
            self.context.saw(reading, option, requirement, event)

    def _heard_instead(self, since: float) -> str:
        heard = [each for each in self.watch.since(since) if not each.by_tester]
        names = list(dict.fromkeys(each.name for each in heard if not each.framing))
        if not names:
            return "only frames that make no message" if heard else "silence"
        return f"only {', '.join(names[:8])}"
