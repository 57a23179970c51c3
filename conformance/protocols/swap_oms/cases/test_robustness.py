"""Hypothesis against the device: legal values, and bodies that it must survive."""

from collections.abc import Awaitable, Callable

from hypothesis import strategies as st

from conformance.core.bench import Bench
from conformance.core.cases import hazard, observes, verifies
from conformance.core.controls import Hazard
from conformance.core.errors import Violation
from conformance.core.explore import explore
from conformance.core.http import Request
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import requirements as need
from conformance.protocols.swap_oms.bodies import Values, json_object, quoted
from conformance.protocols.swap_oms.cases.steps import parameters_to_vary
from conformance.protocols.swap_oms.cases.strategies import (
    NOT_AN_OBJECT,
    legal_values,
    malformed_bodies,
)
from conformance.protocols.swap_oms.charger_tester import ChargerTester
from conformance.protocols.swap_oms.data_types import ALL_CONNECTORS
from conformance.protocols.swap_oms.events import Answered
from conformance.protocols.swap_oms.oms_tester import OmsTester
from conformance.protocols.swap_oms.tester import Tester
from conformance.protocols.swap_oms.wire import OK


async def _legal_requests(tester: Tester, typical: dict[op.Operation, Values]) -> list[Request]:
    """In the spelling that the device has shown it takes."""
    requests = []
    for operation, values in typical.items():
        await tester.ask(operation, **values)
        requests.append(tester.wire.request(operation, values))
    return requests


def _explore_malformed(
    tester: Tester, requests: list[Request], check_up: Callable[[], Awaitable[Answered]]
) -> None:
    bench = tester.bench
    sane = need.SANE[bench.profile.role.name]

    fatal: dict[tuple[int, bytes], Violation] = {}

    async def send(index: int, body: bytes) -> None:
        legal, shown = requests[index], quoted(body.decode(errors="replace"))
        request = Request(legal.method, legal.url, body=body, headers=legal.headers)
        with bench.unjudged():
            response = await tester.wire.link.send(request)
        if 0 < response.status < 500:
            bench.ledger.held(sane)
        elif response.connected:
            observed = response.failure or f"HTTP {response.status}"
            bench.ledger.broke(sane, "an answer that is no server error", f"{observed} to {shown}")
        after = await check_up()
        observed = f"{after!r}, after {shown} was sent to {legal.path}"
        bench.check(after.is_the_response, "an answer to a legal request", observed, after)

    async def attempt(example: tuple[int, bytes]) -> None:
        """A dead device fails on any input, so only the one that killed it may count."""
        try:
            if not fatal:
                await send(*example)
        except Violation as violation:
            fatal[example] = violation
        if example in fatal:
            raise fatal[example]

    for body in NOT_AN_OBJECT:
        bench.run(send(0, body))
    damaged = (
        st.tuples(st.just(index), malformed_bodies(json_object(each.body) or {}))
        for index, each in enumerate(requests)
    )
    explore(bench, st.one_of(*damaged), attempt)


@verifies(need.SURVIVES[op.CHARGER])
@observes(need.SANE[op.CHARGER])
def test_charger_survives_malformed_queries(bench: Bench, oms: OmsTester) -> None:
    requests = bench.run(_legal_requests(oms, {each: {} for each in op.QUERIES}))
    _explore_malformed(oms, requests, lambda: oms.exchange(op.GET_BASIC_CONFIG, {}))


@verifies(need.SURVIVES[op.CHARGER])
@observes(need.SANE[op.CHARGER])
@hazard(Hazard.WRITE_SETTINGS)
def test_charger_survives_malformed_parameters(bench: Bench, oms: OmsTester) -> None:
    typical = bench.run(parameters_to_vary(oms))
    # A charger may take a damaged connectorid for 0, so all connectors are written back.
    oms.usual_parameters(ALL_CONNECTORS)
    requests = bench.run(_legal_requests(oms, {op.SET_PARAMETERS: typical}))
    _explore_malformed(oms, requests, lambda: oms.exchange(op.SET_PARAMETERS, typical))


@verifies(need.LEGAL_VALUES[op.CHARGER])
@hazard(Hazard.WRITE_SETTINGS)
def test_charger_answers_any_legal_parameters(bench: Bench, oms: OmsTester) -> None:
    async def attempt(values: Values) -> None:
        # It may have limits of its own, such as a lowest target, but must say so properly.
        answer = await oms.exchange(op.SET_PARAMETERS, values)
        oms.require_evidence(answer)
        bench.check(answer.is_the_response, "its response", repr(answer), answer)

    usual = bench.run(parameters_to_vary(oms))
    bench.run(oms.command(op.SET_PARAMETERS, **usual))
    keys = tuple(key for key in op.SET_PARAMETERS.request.keys if key.name in usual)
    explore(bench, legal_values(keys, usual), attempt)


async def _typical_messages(charger: ChargerTester) -> dict[op.Operation, Values]:
    """Without the completion, after which an OMS may take no more of the session."""
    await charger.lead_up_to(op.COMPLETED)
    return {each: charger.typical(each) for each in op.OF_THE_CHARGER if each is not op.COMPLETED}


@verifies(need.SURVIVES[op.SERVER])
@observes(need.SANE[op.SERVER])
def test_oms_survives_malformed_messages(bench: Bench, charger: ChargerTester) -> None:
    typical = bench.run(_typical_messages(charger))
    requests = bench.run(_legal_requests(charger, typical))
    _explore_malformed(charger, requests, lambda: charger.exchange(op.BOOTED, typical[op.BOOTED]))


@verifies(need.LEGAL_VALUES[op.SERVER])
def test_oms_accepts_any_legal_values(bench: Bench, charger: ChargerTester) -> None:
    async def attempt(messages: dict[op.Operation, Values]) -> None:
        for operation, values in messages.items():
            answer = await charger.exchange(operation, values)
            charger.require_evidence(answer)
            bench.check(
                answer.record.status == OK, f"HTTP 200 to {operation}", repr(answer), answer
            )

    typical = bench.run(_typical_messages(charger))
    bench.run(_legal_requests(charger, typical))
    # The OMS is left with the charger's usual description.
    bench.on_exit(lambda: charger.exchange(op.BOOTED, typical[op.BOOTED]))
    legal = {each: legal_values(each.request.keys, values) for each, values in typical.items()}
    explore(bench, st.fixed_dictionaries({}, optional=legal).filter(bool), attempt)


@verifies(need.LEGAL_VALUES[op.SERVER])
async def test_oms_accepts_the_longest_texts(bench: Bench, charger: ChargerTester) -> None:
    texts = {
        op.BOOTED: {"make": 250, "model": 250, "swversion": 50, "hwversion": 50},
        op.CHARGER_TESTED: {"selfteststatusobservations": 500},
    }
    bench.on_exit(lambda: charger.exchange(op.BOOTED, charger.typical(op.BOOTED)))
    for operation, lengths in texts.items():
        await charger.send(operation)
        longest = {key: "x" * length for key, length in lengths.items()}
        answer = await charger.exchange(operation, charger.typical(operation) | longest)
        charger.require_evidence(answer)
        bench.check(answer.record.status == OK, f"HTTP 200 to {operation}", repr(answer), answer)
