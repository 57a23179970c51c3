"""Every row of the message and parameter tables. The rules judge; these bring the message about."""

from typing import cast

from conformance.core.bench import Bench
from conformance.core.cases import for_each, observes
from conformance.core.errors import NotApplicable, NotRun
from conformance.core.trace import Event
from conformance.j1939.events import Received
from conformance.j1939.requirements import FieldRow
from conformance.j1939.table import Message
from conformance.protocols.swap.procedures.repeats import watch_repeats
from conformance.protocols.swap_charging import flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.cases.steps import Peer, obtain, prompt
from conformance.protocols.swap_charging.requirements import ROWS


async def _with_content(peer: Peer, message: Message) -> Received:
    """A terminator shows nothing of a log message's length or fields."""

    def has_content(event: Event) -> bool:
        return peer.matcher(message)(event) and not cast(Received, event).is_terminator

    event = await peer.bench.first(has_content, within=peer.patience, since=peer.began)
    if event is None:
        raise NotRun("the battery's log is empty: add [controls.record_drive] to the profile")
    return cast(Received, event)


@observes(ROWS.format)
@for_each("message", m.TABLE.messages)
async def test_format(bench: Bench, peer: Peer, message: Message) -> None:
    """{message} has its identifier, addresses and length."""
    await prompt(peer, message)
    if message.final:
        # Whether it comes at all is for the time-out and suspension cases to judge.
        await peer.run_until(message)
    with bench.judging(ROWS.identifier[message]):
        await peer.expect(message)
    await _with_content(peer, message)


@observes(ROWS.fields)
@for_each("row", ROWS.fields)
async def test_field(peer: Peer, row: FieldRow) -> None:
    """{row.message}: {row.field} is {row.check.expected}."""
    await obtain(peer, row.message)
    event = await _with_content(peer, row.message)
    if event.fit.whole and row.field.name not in event.fields:
        raise NotApplicable(f"its {row.message} follows the reading '{event.fit.form.option}'")


@observes(ROWS.period)
@for_each("message", m.TABLE.messages)
async def test_period(bench: Bench, peer: Peer, message: Message) -> None:
    """{message} repeats at its period."""
    if message not in flow.CHARGING.messages:
        bench.step(f"Leave {message} unanswered")
        peer.ignore(message)
    first = await obtain(peer, message)
    once = message in flow.HANDING_OVER
    await watch_repeats(peer, first, ROWS.period[message], may_come_once=once)
