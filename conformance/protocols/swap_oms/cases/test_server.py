"""The OMS under test."""

from conformance.core.bench import Bench
from conformance.core.cases import for_each, needs, observes, verifies
from conformance.core.errors import NotApplicable, NotRun
from conformance.protocols.swap_oms import operations as op
from conformance.protocols.swap_oms import requirements as need
from conformance.protocols.swap_oms.cases.steps import (
    SHOWN_BY_REQUEST,
    SHOWN_BY_RESPONSE,
    check_clock_runs,
)
from conformance.protocols.swap_oms.charger_tester import ChargerTester
from conformance.protocols.swap_oms.controls import SEND_REQUEST
from conformance.protocols.swap_oms.wire import FORBIDDEN

_NO_RESPONSE = {each: need.NO_RESPONSE for each in op.OF_THE_CHARGER if not each.response}
_ABOUT_A_BIN = (need.ECHOES_BIN, need.STATUS_RULE[op.SERVER])


@verifies(need.ACCEPTS)
@observes(SHOWN_BY_RESPONSE, _NO_RESPONSE, need.HTTP_VERSION[op.SERVER])
@for_each("message", op.OF_THE_CHARGER)
async def test_accepts(charger: ChargerTester, message: op.Operation) -> None:
    """The OMS accepts {message} from a registered charger."""
    await charger.lead_up_to(message)
    await charger.send(message)


@verifies(need.TS_IS_CURRENT[op.SERVER])
async def test_clock_runs(bench: Bench, charger: ChargerTester) -> None:
    """The OMS's ts moves on."""
    await check_clock_runs(bench, lambda: charger.send(op.BOOTED))


@verifies(need.FORBIDS)
@for_each("message", op.OF_THE_CHARGER)
async def test_forbids(bench: Bench, charger: ChargerTester, message: op.Operation) -> None:
    """The OMS answers {message} from an unregistered charger with 403."""
    if not bench.declared.knows_serials:
        raise NotRun("the tester can pose as another charger only by its serial number")
    # A server that forbids this message to everybody would prove nothing.
    await charger.lead_up_to(message)
    await charger.send(message)
    values = charger.typical(message, bench.declared.unknown_serial)
    answer = await charger.exchange(message, values)
    charger.require_evidence(answer)
    expected = "HTTP 403 for declare.unknown_serial (see also declare.knows_serials)"
    bench.check(answer.record.status == FORBIDDEN, expected, repr(answer), answer)


@verifies(need.ALLOWS_BIN)
@observes(_ABOUT_A_BIN)
async def test_allowed_bin_is_allowed(bench: Bench, charger: ChargerTester) -> None:
    if "allowed_bin" not in bench.declared.model_fields_set:
        raise NotRun("needs a BIN that the OMS authorises: name it in declare.allowed_bin")
    await charger.lead_up_to(op.ASK_ABOUT_BATTERY)
    answer = await charger.send(op.ASK_ABOUT_BATTERY)
    bench.check(answer.value("statuscode") == 0, "statuscode 0", repr(answer), answer)


@verifies(need.DENIES_BIN)
@observes(_ABOUT_A_BIN)
async def test_refused_bin_is_refused(bench: Bench, charger: ChargerTester) -> None:
    if bench.declared.refused_bin is None:
        raise NotRun("needs a BIN that the OMS refuses: name it in declare.refused_bin")
    await charger.lead_up_to(op.ASK_ABOUT_BATTERY)
    answer = await charger.send(op.ASK_ABOUT_BATTERY, bin=bench.declared.refused_bin)
    bench.check(answer.value("statuscode") != 0, "a statuscode other than 0", repr(answer), answer)


@observes(SHOWN_BY_REQUEST, need.HTTP_VERSION[op.SERVER])
@needs(SEND_REQUEST)
@for_each("operation", op.OF_THE_SERVER)
async def test_sends(bench: Bench, charger: ChargerTester, operation: op.Operation) -> None:
    """The OMS sends a well-formed {operation}."""
    await charger.lead_up_to(operation)
    since = await bench.control(SEND_REQUEST, operation=str(operation))
    with bench.judging(need.MESSAGE[operation.request]):
        await charger.expect(operation, since=since)


@observes(need.WINDOW_IN_ORDER)
@needs(SEND_REQUEST)
async def test_sends_a_window_that_opens_first(bench: Bench, charger: ChargerTester) -> None:
    await charger.lead_up_to(op.UPDATE_SOFTWARE)
    since = await bench.control(SEND_REQUEST, operation=str(op.UPDATE_SOFTWARE))
    with bench.preparing():
        order = await charger.expect(op.UPDATE_SOFTWARE, since=since)
    if order.content.sound and not {"startdate", "enddate"} <= order.values.keys():
        raise NotApplicable("the OMS gave no window, which is optional")
