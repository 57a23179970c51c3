"""Judges one side's time-outs: each that fell due is reported, in time, and no other."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from conformance.core.timing import Window, duration
from conformance.core.trace import Event
from conformance.protocols.gbt27930 import flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930 import requirements as need
from conformance.protocols.gbt27930.flow import Wait
from conformance.protocols.gbt27930.rules.findings import BROKEN, Observation
from conformance.protocols.gbt27930.rules.side import BEGINS_LATE, Side
from conformance.protocols.gbt27930.rules.timeline import Report

# A timer starts when a frame is queued, a little before the bus shows that frame.
_QUEUEING = 0.01
# A message this close before the report may have crossed it.
_CROSSING = 0.05


@dataclass(frozen=True)
class _Spell:
    """One stretch of waiting."""

    wait: Wait
    window: Window
    origin: Event
    latest: float
    """The last moment at which the timer may have started."""
    met: float
    lapsed: float
    """When something else made the wait pointless."""

    def earliness(self, time: float) -> float:
        return self.window.low - (time - self.origin.time + _QUEUEING)

    def lateness(self, time: float) -> float:
        return time - self.latest - self.window.high

    def is_open_at(self, time: float) -> bool:
        ran_out = self.earliness(self.met) <= 0 and time - self.met < 0.5
        return self.origin.time <= time < min(self.met + _CROSSING, self.lapsed + 0.5) or (
            ran_out and self.met <= time < self.lapsed
        )

    @property
    def what(self) -> str:
        wait = self.wait
        return f"the {'last' if wait.renewed else 'first'} {wait.since}"


def judge_timeouts(side: Side) -> None:
    waits = flow.waits_of(side.role, side.context.readings)
    spells = [spell for wait in waits for spell in _spells(side, wait)]
    reported = _judge_report(side, side.report, spells) if side.report else []
    for spell in spells:
        if spell not in reported:
            _judge_patience(side, spell)


def _spells(side: Side, wait: Wait) -> Iterator[_Spell]:
    attempt, context = side.attempt, side.context
    window = context.tolerances.timeout(wait.limit)
    if wait.name == "first-CCS" and flow.first_ccs_is_open(context.readings):
        window = Window(window.low, inf)
    stops = () if wait.name in flow.CLOSING_WAITS else ("BST", "CST")
    lapsed = min(attempt.time_of(wait.until, *stops), attempt.withdrawn)
    before = side.report.before if side.report else {}
    if wait.renewed:
        if track := attempt.tracks.get(wait.awaited):
            if start := track.gap_start:
                yield _Spell(wait, window, start, start.time, start.time + track.gap, lapsed)
            last = before.get(wait.awaited, track.last)
            yield _Spell(wait, window, last, last.time, inf, lapsed)
    elif track := attempt.sent(wait.since):
        latest = track.first.time
        if wait.since == "CHM":
            latest = before.get("CHM", track.last).time
        elif wait.since in attempt.offers and wait.since in attempt.tracks:
            latest = attempt.time_of(wait.since)
        yield _Spell(wait, window, track.first, latest, attempt.time_of(wait.awaited), lapsed)


def _judge_report(side: Side, report: Report, spells: list[_Spell]) -> list[_Spell]:
    """Returns the spells that it has dealt with."""
    time, flags = report.event.time, report.flags
    waiting = sorted(
        (e for e in spells if e.is_open_at(time)),
        key=lambda e: (e.earliness(time), not e.wait.renewed),
    )
    named = {flag: next((e for e in waiting if e.wait.flag == flag), None) for flag in flags}
    # Allowing for the clock here only picks the requirement; the verdict comes at the end.
    slack = side.context.evidence.uncertainty + 0.1
    due = [e for e in waiting if e.earliness(time) <= slack]
    founded = [spell for spell in named.values() if spell in due and spell]
    provoked = side.attempt.came_first(m.REPORT_OF[side.peer].code, report.event.name)
    if due and not founded and not provoked and not _only_optional_errors(report, side):
        _misnamed(side, report, due[0])
        return due
    for flag, spell in named.items():
        if spell and (spell in founded or not founded):
            _judge_moment(side, report, spell, provoked=provoked)
        elif not provoked:
            _unfounded(side, report, flag)
    if founded and len(founded) == len(flags):
        requirement = need.STARTS[report.event.name]
        miss = max(each.earliness(time) for each in founded)
        if miss <= 0:
            side.note(Observation(requirement, miss, "", "", report.event))
    return [spell for spell in waiting if spell.wait.flag in flags]


def _only_optional_errors(report: Report, side: Side) -> bool:
    """The maker's own bits may explain a report that names no time-out."""
    return not report.flags and not side.context.live


def _judge_moment(side: Side, report: Report, spell: _Spell, *, provoked: bool) -> None:
    wait, time = spell.wait, report.event.time
    requirement = need.TIMES_OUT[wait.name]
    early, late = spell.earliness(time), spell.lateness(time)
    if max(early, late) > 0 and (provoked or _ready_messages_ceased(report, wait)):
        return
    start_shown = wait.renewed or side.context.live or side.attempt.shows_start_of(wait.since)
    if late <= 0 and not start_shown:
        side.findings.unshown(requirement, BEGINS_LATE)
        return
    if early <= 0 and spell.window.high == inf:
        return
    waited = time - (spell.origin.time if late <= 0 else spell.latest)
    window = Window(spell.window.low, min(spell.window.high, flow.READY_LIMIT + 60))
    limits = f"{duration(window.low)} or more" if spell.window.high == inf else str(window)
    side.note(
        Observation(
            requirement,
            max(early, late),
            f"{wait.report} with SPN {wait.spn} {limits} after {spell.what}",
            f"{wait.report} reported SPN {wait.spn} {duration(waited)} after {spell.what}",
            report.event,
            measured=(f"time-out of {wait.awaited}", waited, window),
        ),
        wait.awaited,
    )


def _ready_messages_ceased(report: Report, wait: Wait) -> bool:
    """While it waits 60 s for AAh, a side may well give up 5 s after the last 00h."""
    last = report.before.get(wait.awaited[:3])
    silence = report.event.time - last.time if last else 0.0
    return wait.limit == flow.READY_LIMIT and silence >= flow.DEFAULT_LIMIT - _CROSSING


def _misnamed(side: Side, report: Report, spell: _Spell) -> None:
    wait = spell.wait
    if spell.window.high < inf:
        expected = f"{wait.report} with SPN {wait.spn} set"
        observed = f"{report.event!r} did not name the missing {wait.awaited}"
        seen = Observation(need.TIMES_OUT[wait.name], BROKEN, expected, observed, report.event)
        side.note(seen, wait.awaited)


def _unfounded(side: Side, report: Report, flag: str) -> None:
    attempt, name = side.attempt, report.event.name
    waits = [each for each in flow.WAITS.values() if each.flag == flag]
    # The wait for CRM also runs from power-up and from the end of a charge, which no mark shows.
    if flag == "crm_timeout" and (not attempt.tracks.get("CRM") or attempt.charged):
        return
    if not any(
        each.awaited in report.before if each.renewed else attempt.shows_start_of(each.since)
        for each in waits
    ):
        side.findings.unshown(need.STARTS[name], BEGINS_LATE)
        return
    observed = f"{name} reported SPN {waits[0].spn}, though {waits[0].awaited} was not overdue"
    seen = Observation(need.STARTS[name], BROKEN, "only overdue messages", observed, report.event)
    side.note(seen, waits[0].awaited)


def _judge_patience(side: Side, spell: _Spell) -> None:
    attempt, wait = side.attempt, spell.wait
    if wait.name in flow.CLOSING_WAITS and not attempt.charged:
        return
    if not (wait.renewed or side.context.live or attempt.shows_start_of(wait.awaited)):
        return
    still_reporting = attempt.previous_reports.get(wait.report.code)
    if still_reporting and spell.earliness(still_reporting.last.time) <= 0:
        return
    until = min(spell.met, spell.lapsed, attempt.broken_off(closing=True), side.present_until)
    if (late := spell.lateness(until)) > 0:
        waited = duration(until - spell.latest)
        expected = f"{wait.report} with SPN {wait.spn} {spell.window} after {spell.what}"
        observed = f"no {wait.report} came, though {wait.awaited} was missing for {waited}"
        seen = Observation(need.TIMES_OUT[wait.name], late, expected, observed, spell.origin)
        side.note(seen, wait.awaited)
