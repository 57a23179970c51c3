"""Commands whose effect shows over HTTP alone."""

from contextlib import suppress

from conformance.core.bench import Bench
from conformance.core.cases import for_each, hazard, observes, verifies
from conformance.core.controls import Hazard
from conformance.core.errors import Inconclusive, Violation
from conformance.core.http import Address
from conformance.core.restoring import preserve
from conformance.protocols.swap_oms import data_types as t
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import requirements as need
from conformance.protocols.swap_oms.cases.steps import (
    SHOWN_BY_RESPONSE,
    notice,
    parameters_to_vary,
    shown_by_notice,
)
from conformance.protocols.swap_oms.oms_tester import OmsTester
from conformance.protocols.swap_oms.tester import is_request

_STATUS_RULE = need.STATUS_RULE[op.CHARGER]
_RESULT_OF = {op.TEST_CHARGER: op.CHARGER_TESTED, op.TEST_CONNECTOR: op.CONNECTOR_TESTED}
_GRANULARITIES = (t.DRIVING_GRANULARITY, t.CHARGING_GRANULARITY)


def _there_and_back(original: str) -> tuple[str, str]:
    return (t.DISABLED if original == t.ENABLED else t.ENABLED), original


@verifies(need.CHARGER_STATE)
@observes(SHOWN_BY_RESPONSE[op.SET_CHARGER_STATE], _STATUS_RULE)
@hazard(Hazard.WRITE_SETTINGS)
async def test_charger_state_reads_back(oms: OmsTester) -> None:
    for state in _there_and_back(await oms.preserve_charger_state()):
        await oms.set_charger_state(state)
        await oms.poll("the charger", oms.charger_state, state)


@verifies(need.CONNECTOR_STATE)
@observes(SHOWN_BY_RESPONSE[op.SET_CONNECTOR_STATE], _STATUS_RULE)
@hazard(Hazard.WRITE_SETTINGS)
async def test_connector_state_reads_back(bench: Bench, oms: OmsTester) -> None:
    original = await oms.preserve_connector_states()
    for state in _there_and_back(original[oms.connector]):
        await oms.set_connector_state(state)
        await oms.poll("the connector", oms.connector_state, state)
        present = await oms.connector_states() | {oms.connector: original[oms.connector]}
        changed = [number for number in original if present.get(number) != original[number]]
        bench.check(not changed, "no other connector changed", f"changes at {changed}")


@observes(SHOWN_BY_RESPONSE[op.STOP_TRANSACTION], _STATUS_RULE)
@hazard(Hazard.SWITCH_POWER)
async def test_stop_is_answered(oms: OmsTester) -> None:
    await oms.ask(op.STOP_TRANSACTION, connectorid=oms.connector)


@verifies(need.UNKNOWN_CONNECTOR)
@hazard({op.SET_CONNECTOR_STATE: Hazard.WRITE_SETTINGS, op.SET_PARAMETERS: Hazard.WRITE_SETTINGS})
@hazard({op.STOP_TRANSACTION: Hazard.SWITCH_POWER})
@for_each(
    "command", (op.TEST_CONNECTOR, op.STOP_TRANSACTION, op.SET_CONNECTOR_STATE, op.SET_PARAMETERS)
)
async def test_unknown_connector(bench: Bench, oms: OmsTester, command: op.Operation) -> None:
    """{command} fails for a connector that does not exist."""
    values = await parameters_to_vary(oms) if command is op.SET_PARAMETERS else {}
    if command is op.SET_CONNECTOR_STATE:
        enabled = (await oms.preserve_connector_states())[oms.connector] == t.ENABLED
        values = {"status": t.ENABLE if enabled else t.DISABLE}
    # A refusal shows something only if the charger knows the command.
    known = await oms.ask(command, **(values | {"connectorid": oms.connector}))
    if command is op.TEST_CONNECTOR and known.succeeded:
        # A charger that is still busy would refuse for that reason.
        result = is_request(op.CONNECTOR_TESTED, where=oms.is_own)
        await bench.first(result, within=oms.patience, since=known.asked.time)
    unknown = await oms.count_connectors() + 1
    refused, answer = await oms.is_refused(command, **(values | {"connectorid": unknown}))
    bench.check(refused, f"a failure for connector {unknown}", repr(answer), answer)


@observes(SHOWN_BY_RESPONSE, need.TIMES_IN_ORDER)
@observes({test: [*shown_by_notice(e), need.RESULT_RULE[e]] for test, e in _RESULT_OF.items()})
@for_each("test", _RESULT_OF)
async def test_result_follows(bench: Bench, oms: OmsTester, test: op.Operation) -> None:
    """{test} is followed by its result."""
    subject = {"connectorid": oms.connector} if test is op.TEST_CONNECTOR else {}
    answer = await oms.command(test, **subject)
    await notice(oms, _RESULT_OF[test], answer.asked.time)


@verifies(need.MOVES)
@observes(SHOWN_BY_RESPONSE[op.MOVE_OMS])
@hazard(Hazard.WRITE_SETTINGS)
async def test_charger_follows_the_oms_to_a_new_address(bench: Bench, oms: OmsTester) -> None:
    async def notified_address() -> str:
        since = (await oms.command(op.TEST_CHARGER)).asked.time
        return str(Address.of((await oms.expect(op.CHARGER_TESTED, since=since)).record.url))

    async def present_address() -> str:
        """A charger that has lost its way must still be sent back."""
        with suppress(*(Violation, Inconclusive) * has_moved):
            return await notified_address()
        return "nowhere"

    async def move(url: str) -> None:
        _, host, port = Address.of(url)
        await oms.command(op.MOVE_OMS, ipaddress=host, port=port)

    has_moved = False
    spare = str(await oms.wire.link.spare_address())
    original = await preserve(bench, "the OMS's address", present_address, move)
    has_moved = True
    for target in (spare, original):
        await move(target)
        await oms.poll("notifications at", notified_address, target)


@verifies(need.GRANULARITY_RANGE)
@observes(SHOWN_BY_RESPONSE[op.SET_PARAMETERS], _STATUS_RULE)
@hazard(Hazard.WRITE_SETTINGS)
@for_each("granularity", _GRANULARITIES)
async def test_limits_are_taken(bench: Bench, oms: OmsTester, granularity: t.DataType) -> None:
    """The charger takes 1 and 60 as {granularity}."""
    usual = await parameters_to_vary(oms)
    await oms.command(op.SET_PARAMETERS, **usual)
    for seconds in (1, 60):
        answer = await oms.ask(op.SET_PARAMETERS, **(usual | {granularity.name: seconds}))
        bench.check(answer.value("statuscode") == 0, f"{seconds} s taken", repr(answer), answer)


@verifies(need.GRANULARITY_LIMIT)
@hazard(Hazard.WRITE_SETTINGS)
@for_each("granularity", _GRANULARITIES)
async def test_excess_is_refused(bench: Bench, oms: OmsTester, granularity: t.DataType) -> None:
    """The charger refuses 0 and 61 as {granularity}."""
    usual = await parameters_to_vary(oms)
    await oms.command(op.SET_PARAMETERS, **usual)
    for seconds in (0, 61):
        values = usual | {granularity.name: seconds}
        refused, answer = await oms.is_refused(op.SET_PARAMETERS, **values)
        bench.check(refused, f"{seconds} s refused", repr(answer), answer)
