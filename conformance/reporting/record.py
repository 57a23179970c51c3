"""The run record: `results.json`, from which every report is rendered."""

from datetime import date
from typing import Literal

from pydantic import BaseModel, ConfigDict, computed_field

from conformance.core.verdicts import Verdict

RunVerdict = Literal["pass", "fail", "incomplete"]


class Model(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, defer_build=True)


class MeasurementRecord(Model):
    name: str
    value: float
    unit: str
    low: float | None = None
    high: float | None = None
    samples: list[tuple[float, float]] = []
    """Time and value of single observations, thinned when there are many."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def margin(self) -> float | None:
        """The distance to the nearer limit; negative outside."""
        margins = [] if self.low is None else [self.value - self.low]
        margins += [] if self.high is None else [self.high - self.value]
        return round(min(margins), 6) if margins else None


class EventRecord(Model):
    time: float
    line: int
    sender: str
    receiver: str
    by_tester: bool
    name: str
    route: str
    data: str
    fields: dict[str, str]
    marked: bool = False
    """The message that broke the requirement."""


class StepRecord(Model):
    time: float
    text: str


class SpellRecord(Model):
    stage: str
    start: float
    end: float


class CurveRecord(Model):
    label: str
    unit: str
    points: list[tuple[float, float]]


class CourseRecord(Model):
    """The stages and signals of one session."""

    case: str = ""
    spells: list[SpellRecord] = []
    curves: list[CurveRecord] = []

    @property
    def richness(self) -> tuple[int, int]:
        return len({each.stage for each in self.spells}), sum(len(e.points) for e in self.curves)


class Outcome(Model):
    """What one case, or one capture, found about one requirement."""

    requirement: str
    verdict: Verdict
    message: str = ""
    expected: str = ""
    observed: str = ""
    measurements: list[MeasurementRecord] = []
    incidental: bool = False
    """A rule saw it in a case that is about something else."""


class CaseRecord(Model):
    id: str
    title: str
    requirements: list[str]
    verdict: Verdict
    message: str = ""
    pending: bool = False
    """The run or the bench broke off before this case ended; `run --resume` runs it."""
    outcomes: list[Outcome] = []
    steps: list[StepRecord] = []
    traffic: list[EventRecord] = []
    """An excerpt; the whole is in the trace file."""
    started: float = 0.0
    seconds: float = 0.0
    frames: int = 0
    stall: float = 0.0
    """The longest that the bench was late during the case, in seconds."""
    retries: list[str] = []
    """Why each earlier attempt was discarded."""
    bench: str = ""
    """Which of several identical benches ran it."""
    controls: list[str] = []
    readings_seen: dict[str, list[str]] = {}
    identity: dict[str, str] = {}
    observed: dict[str, str] = {}


class WaiverRecord(Model):
    requirement: str
    reason: str
    expires: date
    state: Literal["applied", "expired", "unneeded", "unused"]
    """`unneeded`: the requirement now passes. `unused`: this run did not decide it."""


class RequirementRecord(Model):
    id: str
    protocol: str
    role: str
    clause: str
    level: Literal["shall", "should"]
    text: str
    verdict: Verdict
    message: str = ""
    cases: list[str] = []
    expected: str = ""
    observed: str = ""
    testable: bool = True
    waived: bool = False
    """It failed, and a waiver keeps that out of the exit status."""
    measurements: list[MeasurementRecord] = []


class ReadingRecord(Model):
    id: str
    clause: str
    problem: str
    applied: str
    meaning: str
    declared: bool
    seen: list[str] = []


class RunRequest(Model):
    """What the user asked for."""

    profile: str
    clauses: list[str] = []
    cases: list[str] = []
    keyword: str = ""
    operator_cases: Literal["first", "last", "only", "skip"] = "first"
    fault: str = ""
    seed: int | None = None
    waivers: str = ""
    certify: bool = False
    operator: str = ""


class RunRecord(Model):
    """One device's run, or one capture's check."""

    format: Literal[1] = 1
    verdict: RunVerdict
    simulated: bool
    frames: int
    noun: str = "frame"
    """What `frames` counts."""
    kind: Literal["run", "capture"]
    name: str
    source: str
    """The profile or the capture, as the user named it."""
    protocol: str
    specification: str
    role: str = ""
    request: RunRequest | None = None
    finished: bool = True
    """False while the run goes on, and after it was cut short."""
    deselected: int = 0
    started: str
    resumed: list[str] = []
    seconds: float = 0.0
    """The time that the traffic covers."""
    suite_version: str
    versions: dict[str, str] = {}
    seed: int | None = None
    clock: str
    bench: dict[str, str] = {}
    profile_path: str = ""
    profile_digest: str = ""
    """Of the profile's tables that decide verdicts, so that a resumed run cannot change them."""
    traces: list[str] = []
    device: dict[str, str] = {}
    device_as_read: dict[str, str] = {}
    declared: dict[str, str] = {}
    observed: dict[str, str] = {}
    tolerances: dict[str, float] = {}
    loosened: list[str] = []
    """The tolerances that are wider than the defaults."""
    readings: list[ReadingRecord] = []
    waivers: list[WaiverRecord] = []
    alarms: list[str] = []
    """What was left changed on the device."""
    summary: list[str] = []
    notes: list[str] = []
    course: CourseRecord | None = None
    requirements: list[RequirementRecord]
    cases: list[CaseRecord]

    def count(self, verdict: Verdict) -> int:
        return sum(each.verdict is verdict for each in self.requirements)

    @property
    def worst_stall(self) -> float:
        return max((case.stall for case in self.cases), default=0.0)

    def is_waived(self, case: CaseRecord) -> bool:
        waived = {each.requirement for each in self.waivers if each.state == "applied"}
        failed = {each.requirement for each in case.outcomes if each.verdict is Verdict.FAIL}
        return bool(failed) and failed <= waived

    @property
    def exit_status(self) -> int:
        if any(each.verdict is Verdict.FAIL and not each.waived for each in self.requirements):
            return 1
        verdicts = {each.verdict for each in self.requirements}
        if self.kind == "run":
            verdicts |= {each.verdict for each in self.cases}
            if verdicts & {Verdict.INCONCLUSIVE, Verdict.ERROR} or self.alarms or not self.finished:
                return 3
        return 0 if any(each.accepted or each is Verdict.FAIL for each in verdicts) else 3
