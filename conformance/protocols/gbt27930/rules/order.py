"""Judges when one side's messages start, go on and stop."""

from math import inf

from conformance.core.timing import Window, duration
from conformance.protocols.gbt27930 import flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930 import requirements as need
from conformance.protocols.gbt27930.flow import Sending
from conformance.protocols.gbt27930.readings import EDITION
from conformance.protocols.gbt27930.rules.findings import BROKEN, HOLDS, Observation
from conformance.protocols.gbt27930.rules.side import BEGINS_LATE, Side
from conformance.protocols.gbt27930.rules.timeline import Attempt, Track

_STOPS = ("BST", "CST")
# The other side's timer starts a little before the event that makes the answer due.
_NEARLY = 0.9


def judge_order(side: Side, following: Attempt | None) -> None:
    tangled = side.role == m.BMS and side.attempt.restarted_within()
    for row in flow.SENDINGS.values():
        if row.message.sender != side.role:
            continue
        _judge_start(side, row)
        if row.stops and not tangled and (track := side.attempt.sent(row.mark)):
            _judge_stop(side, row, track)
            if row.mark in need.CONTINUES:
                _judge_persistence(side, row, track)
    if side.report and not tangled:
        _judge_quiet(side, side.report.event.time)
    if following:
        _judge_leftovers(side, following)
    if side.role == m.CHARGER:
        _judge_alarms(side)


def _judge_start(side: Side, row: Sending) -> None:
    attempt, requirement = side.attempt, need.STARTS[row.mark]
    track = attempt.sent(row.mark)
    if not row.starts:
        if row.mark == "CRM" and track and attempt.came_first("CHM", "CRM"):
            side.note(Observation(requirement, HOLDS, "", "", track.first, by_absence=False))
    elif row.mark in _STOPS and not attempt.came_first(row.starts[0], row.mark):
        return
    elif not attempt.shows_start_of(row.mark):
        if track:
            side.findings.unshown(requirement, BEGINS_LATE)
    elif not (track and _came_too_soon(side, row, track)):
        _judge_delay(side, row, track)


def _came_too_soon(side: Side, row: Sending, track: Track) -> bool:
    attempt, readings, doubt = side.attempt, side.context.readings, ""
    lacking = [
        each
        for each in row.starts
        if each not in attempt.tracks or attempt.tracks[each].order > track.order
    ]
    if row.mark == "CCS" and lacking == ["BCS"]:
        if flow.is_2023(readings):
            return False
        if not (side.context.live or readings.is_declared(EDITION)):
            doubt = "the 2023 edition allows that: give a --profile with readings.edition"
    if not lacking:
        return False
    lead = attempt.time_of(lacking[0]) - track.first.time
    if not side.context.live and lead <= 1.2 * (flow.message_of(lacking[0]).period or 0):
        doubt = f"the logger may have missed one {lacking[0]}"
    whole = "a whole " * flow.message_of(lacking[0]).is_long
    expected = f"no {row.mark} before {' and '.join(row.starts)}"
    observed = f"{row.mark} came without {whole}{lacking[0]} before it"
    seen = Observation(need.STARTS[row.mark], BROKEN, expected, observed, track.first, doubt=doubt)
    # A BMS that took no faulty CRM is still answering an earlier CHM.
    side.note(seen, *row.starts, *(["CRM"] if row.mark == "BHM" else []))
    return True


def _judge_delay(side: Side, row: Sending, track: Track | None) -> None:
    attempt, requirement = side.attempt, need.STARTS[row.mark]
    due, closing = attempt.time_of_all(row.starts), row.mark in flow.CLOSING_WAITS
    limit, cause = row.within, " and ".join(row.starts)
    expected = f"{row.mark} within {duration(limit)} of {cause}"
    excused = min(attempt.broken_off(closing=closing), _stop_time(attempt, row))
    if track and (row.message.optional or due == inf):
        side.note(Observation(requirement, HOLDS, "", "", track.first, by_absence=False))
    elif track and track.first.time <= excused + flow.grace(row.message):
        delay = track.first.time - due
        observed = f"{row.mark} came {duration(delay)} after {cause}"
        seen = Observation(
            requirement, delay - limit, expected, observed, track.first, by_absence=delay > limit
        )
        side.note(seen, *row.starts)
    elif row.mark == "BST" and not track and attempt.charged and attempt.time_of("BSD") < inf:
        moved_on = attempt.tracks["BSD"].first
        side.note(Observation(requirement, BROKEN, expected, "BSD came without a BST", moved_on))
    elif due < inf and not row.message.optional and (attempt.charged or not closing):
        waited = min(excused, side.answerable_until(row.mark)) - due
        miss = waited - limit * (_NEARLY if side.is_missed(row.mark) else 1)
        if miss > 0 and any(_is_uncalled_for(attempt, each) for each in row.starts):
            side.findings.unshown(requirement, f"the {cause} that it would answer came out of turn")
        elif miss > 0:
            trigger = max((attempt.tracks[each] for each in row.starts), key=lambda t: t.order)
            observed = f"no {row.mark} came for {duration(waited)} after {cause}"
            seen = Observation(requirement, miss, expected, observed, trigger.first)
            side.note(seen, *row.starts)


def _is_uncalled_for(attempt: Attempt, mark: str) -> bool:
    causes = flow.SENDINGS[mark].starts if mark in flow.SENDINGS and mark not in _STOPS else ()
    unseen = attempt.tracks.keys().isdisjoint(causes)
    return bool(causes) and unseen and attempt.shows_start_of(mark)


def _stop_conditions(attempt: Attempt, row: Sending) -> tuple[flow.Marks, ...]:
    return (("CST",),) if row.mark == "BST" and attempt.came_first("BST", "CST") else row.stops


def _stop_time(attempt: Attempt, row: Sending) -> float:
    return min(map(attempt.time_of_all, _stop_conditions(attempt, row)), default=inf)


def _judge_stop(side: Side, row: Sending, track: Track) -> None:
    marks = min(_stop_conditions(side.attempt, row), key=side.attempt.time_of_all)
    if (since := side.attempt.time_of_all(marks)) < inf:
        _judge_overrun(side, row.mark, track, marks, since, side.attempt.end)


def _judge_leftovers(side: Side, following: Attempt) -> None:
    for message in flow.UNTIL_NEXT_HANDSHAKE:
        track = side.attempt.tracks.get(message.code)
        cause = "BRM" if message is m.CEM else "CRM"
        since = following.time_of(cause)
        if track and message.sender == side.role and since < inf:
            _judge_overrun(side, message.code, track, (cause,), since, following.end)


def _judge_overrun(
    side: Side, mark: str, track: Track, marks: flow.Marks, since: float, watched_until: float
) -> None:
    message, cause = flow.message_of(mark), " and ".join(marks)
    overrun, grace = track.last.time - since, flow.grace(message)
    if overrun <= grace and 0 < watched_until < since + grace + (message.period or 0):
        side.findings.unshown(need.STOPS[mark], "the trace ends too soon to show it")
        return
    expected = f"no {mark} later than {duration(grace)} after {cause}"
    observed = f"{mark} went on for {duration(overrun)} after {cause}"
    seen = Observation(
        need.STOPS[mark], overrun - grace, expected, observed, track.last, overrun <= grace
    )
    side.note(seen, *marks)


def _judge_persistence(side: Side, row: Sending, track: Track) -> None:
    attempt = side.attempt
    released = min(_stop_time(attempt, row), attempt.broken_off(closing=row.mark in _STOPS))
    until = min(released, side.answerable_until(row.mark))
    limit = flow.longest_pause(row.message)
    silence, start = until - max(track.last.time, attempt.held_up.get(row.mark, -inf)), track.last
    if track.gap_start and (gap := min(track.gap, until - track.gap_start.time)) > silence:
        silence, start = gap, track.gap_start
    if silence > limit or (released < attempt.end and released > track.first.time):
        expected = f"{row.mark} until its stop condition"
        observed = f"{row.mark} ceased for {duration(max(0, silence))}"
        requirement = need.CONTINUES[row.mark]
        seen = Observation(requirement, silence - limit, expected, observed, start, silence > limit)
        side.note(seen, *(mark for marks in row.stops for mark in marks))


def _judge_quiet(side: Side, reported: float) -> None:
    attempt, report = side.attempt, m.REPORT_OF[side.role]
    own = [e for e in m.TABLE.sent_by(side.role) if e is not report and attempt.sent(e.code)]
    for message in own:
        track, grace = attempt.sent(message.code), flow.grace(message)
        assert track
        overrun = track.last.time - reported
        if overrun > grace or attempt.end > reported + 1.25:
            expected = f"no {message} later than {duration(grace)} after {report}"
            observed = f"{message} went on for {duration(overrun)} after {report}"
            requirement = need.QUIET_AFTER_TIMEOUT[side.role]
            absent = overrun <= grace
            side.note(
                Observation(requirement, overrun - grace, expected, observed, track.last, absent)
            )


def _judge_alarms(side: Side) -> None:
    attempt, window = side.attempt, Window(0, flow.DEFAULT_LIMIT)
    for alarm, event in attempt.alarms.items():
        over = attempt.broken_off(closing=False)
        waited = min(over, side.present_until) - event.time
        obeyed = attempt.came_first("CST", "BST") and event.time <= over == attempt.time_of("CST")
        if obeyed or waited > window.high:
            expected = f"CST within {duration(window.high)} of the alarm"
            observed = f"it went on for {duration(waited)} after BSM said: {alarm.text}"
            side.note(
                Observation(
                    need.OBEYS_ALARM[alarm],
                    waited - window.high,
                    expected,
                    observed,
                    event,
                    by_absence=not obeyed,
                    measured=("stop after the alarm", waited, window),
                )
            )
