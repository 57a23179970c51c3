"""What changed between two runs of a device, and over many."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from conformance.core.errors import UserError
from conformance.core.verdicts import Verdict
from conformance.reporting.folders import RESULTS, find_runs, read_record
from conformance.reporting.record import MeasurementRecord, RequirementRecord, RunRecord
from conformance.reporting.wording import plural

REGRESSIONS, WAIVED, FIXES = "Regressions", "New failures under a waiver", "Fixes"
LOST, WARNINGS, MARGINS = "No longer run or decided", "New warnings", "Margins that shrank"
# Of the whole tolerance, so that the jitter of a healthy device is not news.
_NOTABLE_SHRINK = 0.1
_DECIDED = (Verdict.PASS, Verdict.WARNING, Verdict.FAIL)

Pair = tuple[RunRecord, RunRecord | None]


@dataclass(frozen=True)
class Change:
    requirement: RequirementRecord
    before: Verdict
    after: Verdict
    detail: str


@dataclass
class Comparison:
    old: RunRecord
    new: RunRecord | None
    changes: dict[str, list[Change]] = field(
        default_factory=lambda: {
            kind: [] for kind in (REGRESSIONS, WAIVED, LOST, WARNINGS, MARGINS, FIXES)
        }
    )

    @property
    def name(self) -> str:
        return (self.new or self.old).name

    @property
    def tone(self) -> str:
        if self.changes[REGRESSIONS]:
            return "fail"
        return "warning" if any(self.changes[kind] for kind in (WAIVED, LOST)) else "pass"

    @property
    def headline(self) -> str:
        count = len(self.changes[REGRESSIONS])
        return plural(count, "regression") if count else "no regression"


def compare(old: RunRecord, new: RunRecord | None) -> Comparison:
    comparison = Comparison(old, new)
    before = {each.id: each for each in old.requirements}
    after = {each.id: each for each in new.requirements} if new else {}
    for identifier, requirement in (before | after).items():
        was = before[identifier].verdict if identifier in before else Verdict.NOT_RUN
        now = requirement.verdict if identifier in after else Verdict.NOT_RUN
        if kind := _kind_of_change(was, now, waived=requirement.waived):
            said = requirement.observed or requirement.message
            detail = said if identifier in after else "absent from the new run"
            comparison.changes[kind].append(Change(requirement, was, now, detail))
        if was.accepted and now.accepted:
            for detail in _shrunk_margins(before[identifier], requirement):
                comparison.changes[MARGINS].append(Change(requirement, was, now, detail))
    return comparison


def _kind_of_change(was: Verdict, now: Verdict, *, waived: bool) -> str | None:
    if was is now:
        return None
    if now is Verdict.FAIL:
        return WAIVED if waived else REGRESSIONS
    if was in _DECIDED and now not in _DECIDED:
        return LOST
    if was is Verdict.FAIL or (was, now) == (Verdict.WARNING, Verdict.PASS):
        return FIXES
    return WARNINGS if now is Verdict.WARNING else None


def _shrunk_margins(old: RequirementRecord, new: RequirementRecord) -> Iterator[str]:
    earlier = _tightest(old)
    for name, (margin, measured) in _tightest(new).items():
        if name in earlier:
            former = earlier[name][0]
            width = abs((measured.high or 0) - (measured.low or 0))
            if former - margin > _NOTABLE_SHRINK * width:
                yield f"{name}: the margin went from {former:g} to {margin:g} {measured.unit}"


def _tightest(requirement: RequirementRecord) -> dict[str, tuple[float, MeasurementRecord]]:
    limited = [(each.margin, each) for each in requirement.measurements if each.margin is not None]
    return {entry[1].name: entry for entry in sorted(limited, key=lambda entry: -entry[0])}


def _device(run: RunRecord) -> tuple[str, str, str]:
    return run.name, run.protocol, run.role


def _in_time_order(location: Path) -> Iterator[RunRecord]:
    """One at a time: a year of nights would not fit in memory."""

    def moment(folder: Path) -> tuple[datetime, int]:
        path = folder / RESULTS if folder.is_dir() else folder
        return datetime.fromisoformat(read_record(folder).started), path.stat().st_mtime_ns

    folders = find_runs(location)
    return map(read_record, sorted(folders, key=moment) if len(folders) > 1 else folders)


def pairs_in(old: Path, new: Path) -> list[Pair]:
    """Each side is a run or a folder of runs, in which each device's latest counts."""
    olds, news = ({_device(run): run for run in _in_time_order(each)} for each in (old, new))
    if len(olds) == len(news) == 1:
        (earlier,), (later,) = olds.values(), news.values()
        if (earlier.protocol, earlier.role) == (later.protocol, later.role):
            return [(earlier, later)]
    if not olds.keys() & news.keys():
        names = [", ".join(" ".join(key).strip() for key in each) for each in (olds, news)]
        raise UserError(f"Nothing to compare: {old} holds {names[0]}, but {new} holds {names[1]}.")
    return [(run, news.get(key)) for key, run in olds.items()]


@dataclass(frozen=True)
class Night:
    started: str
    verdict: str
    counts: dict[Verdict, int]
    cases: dict[str, Verdict]

    @property
    def tally(self) -> str:
        return ", ".join(f"{n} {verdict.replace('_', ' ')}" for verdict, n in self.counts.items())


@dataclass(frozen=True)
class Flip:
    case: str
    count: int
    verdicts: list[Verdict | None]


@dataclass
class Trend:
    name: str
    runs: list[Night] = field(default_factory=list)

    @property
    def flips(self) -> list[Flip]:
        found = []
        for case in dict.fromkeys(case for run in self.runs for case in run.cases):
            verdicts = [run.cases.get(case) for run in self.runs]
            ran = [each for each in verdicts if each and each is not Verdict.NOT_RUN]
            if count := sum(first is not second for first, second in pairwise(ran)):
                found.append(Flip(case, count, verdicts))
        return sorted(found, key=lambda flip: -flip.count)


def trends_of(runs: Iterable[RunRecord]) -> tuple[list[Trend], list[Pair]]:
    """Each device's trend, and its last run against the one before."""
    trends: dict[tuple[str, str, str], Trend] = {}
    latest: defaultdict[tuple[str, str, str], list[RunRecord]] = defaultdict(list)
    for run in runs:
        counts = {verdict: run.count(verdict) for verdict in Verdict if run.count(verdict)}
        cases = {case.id: case.verdict for case in run.cases}
        trend = trends.setdefault(_device(run), Trend(run.name))
        trend.runs.append(Night(run.started, run.verdict, counts, cases))
        latest[_device(run)][:] = [*latest[_device(run)][-1:], run]
    return list(trends.values()), [(two[0], two[1]) for two in latest.values() if len(two) == 2]


def trends_in(folder: Path) -> tuple[list[Trend], list[Pair]]:
    trends, pairs = trends_of(_in_time_order(folder))
    if not pairs:
        raise UserError(f"{folder} holds no device with two runs. Give OLD and NEW, or more runs.")
    return trends, pairs
