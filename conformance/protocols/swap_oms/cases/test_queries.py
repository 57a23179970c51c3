"""What the charger says of itself."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, observes, verifies
from conformance.core.errors import NotApplicable
from conformance.protocols.swap.place_identifiers import judge_declared
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import requirements as need
from conformance.protocols.swap_oms.cases.steps import SHOWN_BY_RESPONSE, check_clock_runs
from conformance.protocols.swap_oms.oms_tester import OmsTester
from conformance.protocols.swap_oms.rules import claims_charger_id


@observes(SHOWN_BY_RESPONSE, need.HTTP_VERSION[op.CHARGER])
@for_each("query", op.QUERIES)
async def test_answers(oms: OmsTester, query: op.Operation) -> None:
    """The charger answers {query}."""
    await oms.ask(query)


@verifies(need.TS_IS_CURRENT[op.CHARGER])
async def test_chargers_clock_runs(bench: Bench, oms: OmsTester) -> None:
    """The charger's ts moves on."""
    await check_clock_runs(bench, lambda: oms.ask(op.GET_BASIC_CONFIG))


@observes(need.CHARGER_ID)
async def test_serial_number_is_a_charge_point_identifier(oms: OmsTester) -> None:
    if not claims_charger_id((await oms.ask(op.GET_BASIC_CONFIG)).value("serialnumber")):
        raise NotApplicable("its serial number is the maker's own")


@verifies(need.PLACES)
@for_each("key", need.PLACES)
def test_declared_identifier(bench: Bench, key: str) -> None:
    """The declared {key} has the form that clause 2.1 proposes."""
    judge_declared(bench, key)


@verifies(need.ALL_LISTED)
@observes(need.CONNECTOR_NUMBERS)
async def test_every_connector_is_listed(bench: Bench, oms: OmsTester) -> None:
    count = await oms.count_connectors()
    details = await oms.ask(op.GET_CONNECTORS)
    listed = len(details.value("connectorslist"))
    bench.check(listed == count, f"{count} connectors", f"{listed} in the list", details)
