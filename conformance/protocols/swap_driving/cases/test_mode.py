"""The lock-smart mode chooses the protocol (6.1 and 7)."""

import asyncio

from conformance.core.bench import Bench
from conformance.core.cases import hazard, needs, verifies
from conformance.core.controls import Hazard
from conformance.core.trace import Event
from conformance.j1939.events import is_message
from conformance.j1939.identifier import NULL_ADDRESS
from conformance.protocols.swap_charging import messages as charging
from conformance.protocols.swap_driving import controls
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need
from conformance.protocols.swap_driving.cases.handover import enter_mode
from conformance.protocols.swap_driving.vehicle_tester import VehicleTester

pytestmark = [needs(controls.CHARGE_MODE), hazard(Hazard.WRITE_SETTINGS)]

_SILENCE = 2.0
_BBC_ROUTE = f"{charging.BBC.pf:02X}{charging.CHARGER_ADDRESS:02X}{NULL_ADDRESS:02X}"


def _calls_a_charger(event: Event) -> bool:
    return event.foreign and not event.by_tester and event.route.endswith(_BBC_ROUTE)


@verifies(need.OBEYS_MODE)
async def test_mode_chooses_the_protocol(bench: Bench, vehicle: VehicleTester) -> None:
    startup = bench.declared.startup_s
    await vehicle.run_until_driving()
    await vehicle.leave()
    await enter_mode(bench, controls.CHARGE_MODE)
    await bench.expect("the charging protocol's BBC", _calls_a_charger, within=startup)
    bench.step("Send VSM")
    await vehicle.start_playing()
    await bench.expect_none("answer to VSM", is_message(m.BAC, m.BMR), during=_SILENCE)
    await vehicle.stop_playing()
    await enter_mode(bench, controls.DRIVE_MODE)
    await vehicle.restart()
    answer = await bench.expect("an answer to VSM", is_message(m.BAC, m.BMR), within=startup)
    during = vehicle.patience + _SILENCE
    await bench.expect_none("BBC", _calls_a_charger, during=during, since=answer.time)


@verifies(need.FORGETS_ADDRESS)
async def test_charge_mode_resets_the_address(bench: Bench, vehicle: VehicleTester) -> None:
    await vehicle.run_until_driving()
    await vehicle.leave()
    await enter_mode(bench, controls.CHARGE_MODE)
    await asyncio.sleep(_SILENCE)
    await enter_mode(bench, controls.DRIVE_MODE)
    await vehicle.restart()
    with bench.preparing():
        first = await bench.expect(
            "an answer to VSM", is_message(m.BAC, m.BMR), within=bench.declared.startup_s
        )
    bench.check(first.name == m.BAC.code, "BAC", f"{first.name} as {first.route}", first)
