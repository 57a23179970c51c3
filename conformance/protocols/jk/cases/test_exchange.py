"""Frames, timing, sleep and reports."""

from dataclasses import replace

from conformance.core.bench import Bench
from conformance.core.cases import for_each, needs, observes, verifies
from conformance.core.errors import Inconclusive, NotApplicable, NotRun, Violation
from conformance.core.timing import Window
from conformance.core.trace import Event
from conformance.protocols.jk import controls, frames
from conformance.protocols.jk import registers as r
from conformance.protocols.jk import requirements as need
from conformance.protocols.jk.events import Packet
from conformance.protocols.jk.frames import BMS, GAP, REPLY_LIMIT
from conformance.protocols.jk.host import Host, is_answer
from conformance.protocols.jk.readings import ACTIVATION_PAYLOAD, RECORD_NUMBER

_HOSTS = {name: code for code, name in frames.SOURCES.items() if code != frames.FROM_BMS}


@observes([each[BMS] for each in need.FRAME], need.REPEATS_COMMAND, need.GAP[BMS])
async def test_frames(host: Host) -> None:
    """Its replies are well-formed frames, one to a request."""
    for request in (host.reading(), host.reading(r.SOC), host.reading()):
        await host.try_awake(request)
        await host.bench.first(lambda _: False, within=GAP)


@verifies(need.READ_ALL)
@observes(need.RECORDS)
async def test_read_all(bench: Bench, host: Host) -> None:
    """Command 06h draws records that follow the table."""
    reply = await host.read_all()
    bench.check(bool(reply.frame.information), "values", "none", reply)


@verifies(need.REPLY_TIME)
async def test_reply_time(bench: Bench, host: Host) -> None:
    """Each reply comes within 5 s."""
    with bench.preparing():
        await host.read_all()
    for request in (host.reading(), host.reading(), host.reading(r.SOC)):
        sent = await host.send(request)
        reply = await host.answer(sent, within=2 * REPLY_LIMIT)
        # A single read that is never answered is held against that register alone.
        if reply is None and request.command == frames.Command.READ_ALL:
            raise Violation("a reply within 5 s", host.silence())
        if reply:
            bench.check_delay("the reply", reply, sent, Window(0, REPLY_LIMIT))


@verifies(need.KEEPS_UP)
async def test_shortest_gap(bench: Bench, host: Host) -> None:
    """Requests that follow its last reply by 100 ms are all answered."""
    with bench.preparing():
        await host.read_all()
    host.gap = GAP
    for _ in range(8):
        answer = await host.attempt(host.reading())
        bench.check(answer is not None, "a reply to each request", host.silence())


@verifies(need.OWN_TERMINAL)
async def test_terminal_number(bench: Bench, host: Host) -> None:
    """Its terminal number is always the same, and the declared one."""
    with bench.preparing():
        replies = [await host.read_all() for _ in range(3)]
    own = bench.declared.terminal
    own = replies[0].frame.terminal if own is None else own
    for reply in replies:
        bench.check(reply.frame.terminal == own, f"terminal {own:08X}h", f"{reply.route}h", reply)


@verifies(need.ANY_SOURCE)
@for_each("source", _HOSTS)
async def test_source(host: Host, source: str) -> None:
    """It answers a {source} host."""
    await host.ask(replace(host.reading(), source=_HOSTS[source]))


@verifies(need.ANY_RECORD)
async def test_record_number(bench: Bench, host: Host) -> None:
    """It answers a request with any record number."""
    # The last holds the start mark and the end mark.
    for number in (0x00000001, 0xA5FFFFFF, 0x4E576800):
        reply = await host.ask(replace(host.reading(), record=number))
        repeated = reply.frame.record & 0xFFFFFF == number & 0xFFFFFF
        if number > 1:
            bench.saw(RECORD_NUMBER, "repeated" if repeated else "own", reply)


@verifies(need.IN_PIECES)
async def test_request_in_pieces(bench: Bench, host: Host) -> None:
    """It answers a request that comes in three pieces."""
    with bench.preparing():
        await host.read_all()
    await host.take_turn()
    sent = bench.now
    await host.link.trickle(bytes(host.reading()), size=7, pause=0.01)
    bench.check(await host.answer(sent) is not None, "a reply", host.silence())


@verifies(need.WAKES)
@needs(controls.SLEEP)
async def test_activation(bench: Bench, host: Host) -> None:
    """Command 01h wakes it."""
    with bench.preparing():
        await host.read_all()
    await bench.control(controls.SLEEP)
    bench.step("Send the activation")
    answered = await host.attempt(host.activation())
    awake = await host.attempt(host.reading())
    if not (answered or awake or bench.readings.is_declared(ACTIVATION_PAYLOAD)):
        raise Inconclusive(
            "it stays asleep, but the activation's content is a guess: declare the reading "
            f"{ACTIVATION_PAYLOAD.id}"
        )
    bench.check(answered is not None, "a reply to the activation", "silence")
    bench.check(awake is not None, "a reply to the read after it", host.silence())


@verifies(need.REPORTS)
async def test_report(bench: Bench, host: Host) -> None:
    """A frame that it sends unasked is a report."""

    def unasked(event: Event) -> bool:
        return is_answer(event) or (isinstance(event, Packet) and event.sender == BMS)

    if not bench.declared.reports:
        raise NotApplicable("the profile does not declare `reports`")
    with bench.preparing():
        await host.read_all()
    await host.take_turn()
    since = bench.now
    if prompted := bench.has(controls.SEND_REPORT):
        await bench.control(controls.SEND_REPORT)
    report = await bench.first(unasked, within=bench.declared.report_wait_s, since=since)
    if report is None and not prompted:
        raise NotRun("no report came: raise declare.report_wait_s, or add [controls.send_report]")
    bench.check(report is not None, "a report", "silence")
    if not (isinstance(report, Packet) and report.frame.sound):
        raise Inconclusive("blocked: the report is damaged")
    kind = report.frame.kind
    bench.check(kind == frames.Kind.REPORT, "type 2", f"type {kind}", report)
