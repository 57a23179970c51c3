"""Every row of the message and parameter tables. The rules judge; these bring the message about."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, observes
from conformance.core.errors import NotApplicable
from conformance.j1939.requirements import FieldRow
from conformance.j1939.table import Message
from conformance.protocols.swap.procedures.repeats import watch_repeats
from conformance.protocols.swap_driving import flow
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving.cases.steps import Peer, await_optional, obtain, prompt
from conformance.protocols.swap_driving.requirements import ROWS


@observes(ROWS.format)
@for_each("message", m.TABLE.messages)
async def test_format(bench: Bench, peer: Peer, message: Message) -> None:
    """{message} has its identifier, addresses and length."""
    await prompt(peer, message)
    if message.final:
        # Whether it comes at all is for the time-out and suspension cases to judge.
        await peer.run_until(message)
    with bench.judging(ROWS.identifier[message]):
        await (await_optional(peer, message) if message.optional else peer.expect(message))


@observes(ROWS.fields)
@for_each("row", ROWS.fields)
async def test_field(peer: Peer, row: FieldRow) -> None:
    """{row.message}: {row.field} is {row.check.expected}."""
    event = await obtain(peer, row.message)
    if event.fit.whole and row.field.name not in event.fields:
        raise NotApplicable(f"its {row.message} follows the reading '{event.fit.form.option}'")


@observes(ROWS.period)
@for_each("message", m.TABLE.messages)
async def test_period(bench: Bench, peer: Peer, message: Message) -> None:
    """{message} repeats at its period."""
    if message not in flow.DRIVING.messages:
        bench.step(f"Leave {message} unanswered")
        peer.ignore(message)
    first = await obtain(peer, message)
    once = message in flow.HANDING_OVER
    await watch_repeats(peer, first, ROWS.period[message], may_come_once=once)
