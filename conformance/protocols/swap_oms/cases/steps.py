"""Steps that several cases share."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from conformance.core.bench import Bench
from conformance.core.controls import POWER_CYCLE
from conformance.core.errors import Inconclusive, Violation
from conformance.core.ledger import Finding
from conformance.core.requirements import Requirement
from conformance.core.restoring import preserve
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import requirements as need
from conformance.protocols.swap_oms.battery_tester import BatteryTester
from conformance.protocols.swap_oms.bodies import Values, quoted
from conformance.protocols.swap_oms.events import Asked, Spoken
from conformance.protocols.swap_oms.oms_tester import OmsTester
from conformance.protocols.swap_oms.slot import CAN_LINK

SHOWN_BY_REQUEST = {each: need.shown_by(each.request) for each in op.OPERATIONS}
SHOWN_BY_RESPONSE = {e: need.shown_by(e.response) for e in op.OPERATIONS if e.response}


def shown_by_notice(operation: op.Operation) -> list[Requirement]:
    """What `notice` gives evidence for."""
    return [*SHOWN_BY_REQUEST[operation], need.URL, need.NAMES_ITSELF]


async def notice(oms: OmsTester, operation: op.Operation, since: float, longer: float = 0) -> Asked:
    """The charger sends this, about itself and the test connector."""
    with oms.bench.judging(need.MESSAGE[operation.request]):
        found = await oms.expect_preferably(operation, oms.is_own, since=since, longer=longer)
    await judge_sender(oms, found)
    return found


async def judge_sender(oms: OmsTester, message: Asked) -> None:
    own: Values = {"serialnumber": await oms.serial()}
    if message.operation.request.has("connectorid"):
        own["connectorid"] = oms.connector
    compare(oms.bench, need.NAMES_ITSELF, message, own)


def compare(bench: Bench, requirement: Requirement, event: Spoken, expected: Values) -> None:
    """Judge these keys, and let the case go on. One without a legal value decides nothing."""
    for key, value in expected.items():
        if key in event.values:
            found = event.values[key]
            wanted, observed = f"{key} = {quoted(value)}", f"{quoted(found)} in {event.name}"
            bench.ledger.judge(requirement, found == value, wanted, observed, event)
        else:
            bench.ledger.undecided(requirement, f"{event.name} has no legal {key}")


def charge(bench: Bench, requirement: Requirement, violation: Violation) -> None:
    finding = Finding(violation.expected, violation.observed, violation.event)
    bench.ledger.charge(requirement, finding)


async def preserve_parameters(oms: OmsTester) -> tuple[Values, Callable[[], Awaitable[Values]]]:
    """The test connector's parameters as CAN shows them, and the way to read them again."""
    battery = BatteryTester(oms.bench)

    async def read() -> Values:
        found = await battery.read_parameters()
        await oms.until_idle()
        return found

    async def write(values: Values) -> None:
        await oms.command(op.SET_PARAMETERS, connectorid=oms.connector, **values)

    return await preserve(oms.bench, "the connector's parameters", read, write), read


async def parameters_to_vary(oms: OmsTester) -> Values:
    """The declared ones. Where CAN can read the true ones, those are what the case leaves."""
    if CAN_LINK in oms.bench.links:
        with suppress(Inconclusive):
            await preserve_parameters(oms)
    return oms.usual_parameters()


async def reboot(oms: OmsTester, *, grant: int = 1) -> Asked:
    oms.role.heartbeat_interval = grant
    since = await oms.bench.control(POWER_CYCLE)
    with oms.bench.preparing():
        return await oms.expect(op.BOOTED, since=since, longer=oms.bench.declared.startup_s)


async def check_clock_runs(bench: Bench, ask: Callable[[], Awaitable[Spoken]]) -> None:
    """Neither its time zone nor its accuracy is prescribed, and it may count in whole seconds."""
    first = (await ask()).value("ts")
    await asyncio.sleep(2)
    later = await ask()
    bench.check(later.value("ts") != first, "another ts after 2 s", f"{first} again", later)
