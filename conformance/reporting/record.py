"""The run record: `results.json`, from which every report is rendered."""

from typing import Literal

from pydantic import BaseModel

from conformance.core.verdicts import Verdict

RunVerdict = Literal["pass", "fail", "incomplete"]


class MeasurementRecord(BaseModel):
    name: str
    value: float
    unit: str
    low: float | None = None
    high: float | None = None
    samples: list[tuple[float, float]] = []

    @property
    def margin(self) -> float | None:
        """The distance to the nearer limit; negative outside."""
        margins = [] if self.low is None else [self.value - self.low]
        margins += [] if self.high is None else [self.high - self.value]
        return min(margins, default=None)


class EventRecord(BaseModel):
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


class StepRecord(BaseModel):
    time: float
    text: str


class Outcome(BaseModel):
    """What one case, or one capture, found about one requirement."""

    requirement: str
    verdict: Verdict
    message: str = ""
    expected: str = ""
    observed: str = ""
    measurements: list[MeasurementRecord] = []
    incidental: bool = False
    """A rule saw it in a case that is about something else."""


class CaseRecord(BaseModel):
    id: str
    title: str
    requirements: list[str]
    verdict: Verdict
    message: str = ""
    outcomes: list[Outcome] = []
    steps: list[StepRecord] = []
    traffic: list[EventRecord] = []
    """An excerpt; the whole is in the trace file."""
    started: float = 0.0
    seconds: float = 0.0
    frames: int = 0
    readings_seen: dict[str, list[str]] = {}
    identity: dict[str, str] = {}


class RequirementRecord(BaseModel):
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
    measurements: list[MeasurementRecord] = []


class ReadingRecord(BaseModel):
    id: str
    clause: str
    problem: str
    applied: str
    meaning: str
    declared: bool
    seen: list[str] = []


class RunRecord(BaseModel):
    format: Literal[1] = 1
    verdict: RunVerdict
    simulated: bool
    frames: int
    kind: Literal["run", "capture"]
    name: str
    source: str
    """The profile or the capture, as the user named it."""
    protocol: str
    specification: str
    role: str = ""
    fault: str = ""
    started: str
    seconds: float = 0.0
    """The time that the traffic covers."""
    suite_version: str
    seed: int | None = None
    clock: str
    device: dict[str, str] = {}
    device_as_read: dict[str, str] = {}
    tolerances: dict[str, float] = {}
    readings: list[ReadingRecord] = []
    alarms: list[str] = []
    """What was left changed on the device."""
    summary: list[str] = []
    notes: list[str] = []
    requirements: list[RequirementRecord]
    cases: list[CaseRecord]

    def count(self, verdict: Verdict) -> int:
        return sum(each.verdict is verdict for each in self.requirements)

    @property
    def exit_status(self) -> int:
        verdicts = {each.verdict for each in self.requirements}
        if self.kind == "run":
            verdicts |= {each.verdict for each in self.cases}
        if Verdict.FAIL in verdicts:
            return 1
        undecided = self.kind == "run" and verdicts & {Verdict.INCONCLUSIVE, Verdict.ERROR}
        return 3 if undecided or not any(each.accepted for each in verdicts) else 0
