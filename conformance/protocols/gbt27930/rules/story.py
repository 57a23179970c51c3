"""A few plain lines for each charge of a capture: how far it came, who stopped it, and why."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from conformance.core.rules import RuleContext
from conformance.core.timing import Clock
from conformance.core.trace import Event
from conformance.core.verdicts import Verdict
from conformance.j1939.events import Received
from conformance.protocols.gbt27930 import flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930.readings import EDITION
from conformance.protocols.gbt27930.reasons import ANSWER_FLAG, SET, reasons_in
from conformance.protocols.gbt27930.rules.findings import Findings, Observation
from conformance.protocols.gbt27930.rules.timeline import (
    Attempt,
    Report,
    Track,
    Trouble,
    timeout_flags,
)

SIDE_NAMES = {m.BMS: "the BMS", m.CHARGER: "the charger"}

_ALWAYS_TOLD = 3
_MOST_TOLD = 15
_MOST_ATTEMPTS_TOLD = 4


@dataclass
class _Charge:
    number: int
    attempts: list[Attempt] = field(default_factory=list)
    """The first few, and the last."""
    untold_attempts: int = 0
    deviations: list[Observation] = field(default_factory=list)
    stages: set[str] = field(default_factory=set)
    timed_out: bool = False

    @property
    def outcome(self) -> str:
        stop = _first_stop(self.attempts[-1])
        if self.timed_out:
            return "had a time-out"
        if stop is None:
            return "broke off"
        faulty = any(each.is_fault for each in reasons_in(stop)) or self.attempts[-1].alarms
        return "stopped on a fault" if faulty else "ended normally"


class Story:
    """Past the first few charges it keeps only those with trouble, and counts the rest."""

    def __init__(self, context: RuleContext, findings: Findings) -> None:
        self._context = context
        self._findings = findings
        self._charges: list[_Charge] = []
        self._count = 0
        self._untold: Counter[str] = Counter()

    def add(self, attempt: Attempt, deviations: list[Observation]) -> None:
        if attempt.begins_charge:
            self._thin_out()
            self._count += 1
            self._charges.append(_Charge(self._count))
        charge = self._charges[-1]
        if len(charge.attempts) == _MOST_ATTEMPTS_TOLD:
            charge.attempts.pop()
            charge.untold_attempts += 1
        charge.attempts.append(attempt)
        charge.timed_out |= bool(attempt.reports)
        charge.stages |= {
            stage
            for stage, messages in m.STAGES.items()
            if any(attempt.sent(each.code) for each in messages)
        }
        if not charge.untold_attempts:
            charge.deviations += deviations

    def _thin_out(self) -> None:
        if len(self._charges) > _ALWAYS_TOLD:
            latest = self._charges[-1]
            is_dull = latest.outcome == "ended normally" and not latest.deviations
            if is_dull or len(self._charges) > _MOST_TOLD:
                self._untold[self._charges.pop().outcome] += 1

    def lines(self) -> list[str]:
        self._thin_out()
        lines = [line for charge in self._charges for line in self._tell(charge)]
        if self._untold:
            counts = ", ".join(f"{n} {outcome}" for outcome, n in self._untold.most_common())
            lines.append(f"Of {self._count} charges, {self._untold.total()} more: {counts}.")
        return lines

    def _tell(self, charge: _Charge) -> Iterator[str]:
        first, last = charge.attempts[0], charge.attempts[-1]
        stages = [each for each in m.STAGES if each in charge.stages and each != "error"]
        span = f"{self._place(first.opening)} to {self._place(last.last_heard() or last.opening)}"
        reached = f"Stages: {', '.join(stages)}." if stages else "Only error messages."
        yield f"Charge {charge.number}, {span}, {self._edition(last)}. {reached}"
        sentences = [*_battery(charge)]
        if first.opening.name not in ("CHM", "BHM", "CRM"):
            sentences.append("Its beginning is not in the capture.")
        for attempt in charge.attempts:
            if attempt is last and charge.untold_attempts:
                sentences.append(f"{charge.untold_attempts} more reconnections followed.")
            sentences += self._course(attempt, is_last=attempt is last)
        sentences.append(self._first_deviation(charge))
        yield from (f"  {each[0].upper()}{each[1:]}" for each in sentences)

    def _edition(self, attempt: Attempt) -> str:
        newer = self._context.readings.chosen(EDITION).replace("2011", "2015")
        years = {m.V1_0: "2011", m.V1_1: newer, "": "unknown"}
        bms, charger = (years[attempt.versions[role]] for role in (m.BMS, m.CHARGER))
        if bms == charger or (bms, charger) == ("2011", "unknown"):
            return f"edition {bms}"
        return f"edition {bms} for the BMS and {charger} for the charger"

    def _course(self, attempt: Attempt, *, is_last: bool) -> Iterator[str]:
        if not attempt.begins_charge:
            status = attempt.tracks.get("CCS")
            then = f", and charged from {self._place(status.first)}" if status else ""
            yield f"The charger began again with CRM at {self._place(attempt.opening)}{then}."
        happenings = [each.event for each in attempt.reports.values()]
        happenings += attempt.later_reports.values()
        if stop := _first_stop(attempt):
            happenings.append(stop)
        for event in sorted(happenings, key=_position):
            yield self._stop(attempt, event) if event is stop else self._report(event)
        if is_last and not happenings:
            where = "in mid-charge" if attempt.charged else "before charging"
            yield f"The traffic ends {where} with no stop message; that alone is no fault."

    def _stop(self, attempt: Attempt, stop: Received) -> str:
        reasons = [each.text for each in reasons_in(stop)]
        if stop.message is m.CST:
            reasons += [f"BSM said: {each.text}" for each in attempt.alarms]
        if not reasons and stop.fields.get("fault_stop") == SET:
            reasons = ["a fault that it does not name"]
        if not reasons and stop.fields.get(ANSWER_FLAG[stop.message]) == SET:
            reasons = [f"it says that {SIDE_NAMES[m.PEER_OF[stop.sender]]} stopped first"]
        why = "; ".join(reasons) or "it gave no reason"
        return f"{SIDE_NAMES[stop.sender]} stopped at {self._place(stop)}: {why}."

    def _report(self, event: Received) -> str:
        waits = [_wait_for(flag) for flag in timeout_flags(event)]
        what = " and ".join(f"{each.awaited} (SPN {each.spn})" for each in waits)
        said = f"timed out waiting for {what}" if waits else "reported an error, but no time-out,"
        return f"{SIDE_NAMES[event.sender]} {said} at {self._place(event)}, in {event.name}."

    def _first_deviation(self, charge: _Charge) -> str:
        found = [
            (each.event, f"{each.observed} ({each.requirement.role}, {self._place(each.event)})")
            for each in charge.deviations
            if self._findings.verdict(each)[0] is Verdict.FAIL
        ]
        troubled = next((each for each in charge.attempts if each.reports), None)
        if troubled:
            report = min(troubled.reports.values(), key=lambda each: _position(each.event))
            found[:0] = self._cause(troubled, report)
        if not found:
            if charge.attempts[-1].versions[m.BMS] == m.V1_0:
                return "Order and time-outs are not judged for the 2011 edition."
            return "The capture shows no deviation in order or time-outs."
        text = min(found, key=lambda each: _position(each[0]))[1]
        hedge = " in what was recorded" if self._context.evidence.lossy else ""
        return f"First deviation{hedge}: {text}."

    def _cause(self, attempt: Attempt, report: Report) -> Iterator[tuple[Event, str]]:
        """What the side that was waited for did, when the wait really was in vain."""
        blamed = m.PEER_OF[report.event.sender]
        who = SIDE_NAMES[blamed]
        theirs = [each for each in report.before.values() if each.sender == blamed]
        last = max(theirs, key=_position, default=None)
        if last and report.event.time - last.time > 0.75:
            yield last, f"{who} fell silent at {self._place(last)}"
        if trouble := report.trouble:
            yield trouble.first, self._failed_transfers(attempt, report, trouble)
        for flag in report.flags:
            wait = _wait_for(flag, attempt)
            seen, since = report.before.get(wait.awaited), attempt.sent(wait.since)
            if (faulty := attempt.murky.get(wait.awaited[:3])) and isinstance(faulty, Received):
                yield faulty, f"{who} sent a malformed {faulty.name} at {self._place(faulty)}"
            elif seen and wait.renewed and report.event.time - seen.time > 0.75 * wait.limit:
                yield seen, f"{who} sent its last {wait.awaited} at {self._place(seen)}"
            elif not seen and since and not trouble and self._ran_out(wait, since, report):
                after = f"{wait.since} at {self._place(since.first)}"
                yield since.first, f"{who} sent no {wait.awaited} after {after}"

    def _failed_transfers(self, attempt: Attempt, report: Report, trouble: Trouble) -> str:
        start = self._place(trouble.first)
        if not attempt.held_up:
            asked = " and ".join(f"{n} for {name}" for name, n in attempt.ungranted.items())
            return f"from {start} the charger never granted a transfer (requests: {asked})"
        how = "did not go through" if trouble.granted else "got no grant from the charger"
        count = f"{trouble.count} transfer{'s' * (trouble.count > 1)}"
        awaited = [_wait_for(flag, attempt).awaited for flag in report.flags]
        unsent = [e for e in awaited if e not in report.before and report.event.sender == m.BMS]
        then = f", and the charger sent no {unsent[0]}" if unsent else ""
        return f"from {start}, {count} of {trouble.name} {how}{then}"

    def _ran_out(self, wait: flow.Wait, since: Track, report: Report) -> bool:
        no_clock = self._context.evidence.clock is Clock.NONE
        return no_clock or report.event.time - since.first.time > 0.75 * wait.limit

    def _place(self, event: Event) -> str:
        if self._context.evidence.clock is Clock.NONE:
            return f"line {event.line}"
        return f"{event.time:.1f} s"


def _position(event: Event) -> tuple[float, int]:
    return event.time, event.line


def _wait_for(flag: str, attempt: Attempt | None = None) -> flow.Wait:
    """Of the waits that share a flag, the one that the attempt had come to."""
    waits = [each for each in flow.WAITS.values() if each.flag == flag]
    if attempt is None:
        return waits[0]
    unmet = (each for each in waits if each.renewed or each.awaited not in attempt.tracks)
    return next(unmet, waits[0])


def _first_stop(attempt: Attempt) -> Received | None:
    stops = [attempt.tracks[each] for each in ("BST", "CST") if each in attempt.tracks]
    first = min(stops, key=lambda track: track.order).first if stops else None
    return first if isinstance(first, Received) else None


def _battery(charge: _Charge) -> Iterator[str]:
    for attempt in charge.attempts:
        event = attempt.tracks["BRM"].first if "BRM" in attempt.tracks else None
        if isinstance(event, Received) and event.readable:
            chemistry = m.CHEMISTRIES.get(event.chemistry, "unknown chemistry")
            yield f"Battery: {chemistry}, {event.rated_capacity} Ah, {event.rated_voltage} V."
            return
