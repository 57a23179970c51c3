"""What must follow a wait: a time-out at its limit, and none before."""

from typing import Any

from conformance.core.clock import sleep_until
from conformance.core.errors import Inconclusive
from conformance.protocols.swap.procedures.waiting import Waiting
from conformance.protocols.swap.readings import TIMEOUT
from conformance.protocols.swap.role import TIME_LIMIT

_JUST_INSIDE = 0.2
_AFTERMATH = 0.6
# A late time-out is watched for this much longer, so that the report can say how late it was.
_OVERTIME = 3.0


async def expect_timeout(waiting: Waiting[Any]) -> None:
    peer, wait = waiting.peer, waiting.wait
    bench = peer.bench
    report = await bench.expect(
        str(peer.timeout_report),
        waiting.is_report,
        within=peer.patience + _OVERTIME,
        since=waiting.since,
    )
    start = waiting.timer_start(report.time)
    bench.check_delay(
        f"wait for {wait.awaited}", report, start, bench.tolerances.timeout(TIME_LIMIT)
    )
    is_timeout_report = report.name == peer.timeout_report.code
    if is_timeout_report:
        form = peer.node.codec.form
        pfs = [(form(each).pgn or each.pgn) >> 8 for each in (wait.awaited, *wait.or_named)]
        expected = f"PF {pfs[0]:02X}h ({wait.awaited})"
        observed = report.shown_fields()["timed_out_pf"]
        bench.check(report.timed_out_pf in pfs, expected, observed, report)
    await peer.expect_none(
        *waiting.abandoned, during=_AFTERMATH * 2, since=report.time + _AFTERMATH
    )
    beside_it = peer.heard(peer.suspension, since=report.time - _AFTERMATH)
    await peer.expect_restart(since=report.time)
    if is_timeout_report and beside_it and not any(map(waiting.is_report, beside_it)):
        bench.saw(TIMEOUT, "with-suspension", report)


async def end_just_in_time(waiting: Waiting[Any]) -> None:
    peer, awaited = waiting.peer, waiting.wait.awaited
    bench = peer.bench
    limit = waiting.timer_start(bench.now).earliest + bench.tolerances.timeout(TIME_LIMIT).low
    await sleep_until(limit - _JUST_INSIDE)
    await peer.expect_none(peer.timeout_report, during=0, since=waiting.since)
    released = bench.now
    waiting.end()
    sent = await peer.run_until(awaited, lambda each: each.time >= released)
    if sent.time + bench.evidence.uncertainty > limit:
        raise Inconclusive(f"the tester's {awaited} was itself too late")
    endings = peer.matcher(peer.timeout_report, peer.suspension)
    during = waiting.timer_start(released).latest + peer.patience + _AFTERMATH - bench.now
    await bench.expect_none("time-out", endings, during=min(during, 3), since=released)
    await waiting.expect_it_to_go_on(sent.time)
