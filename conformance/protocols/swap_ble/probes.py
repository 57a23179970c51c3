"""The short exchange that shows a device to be there, and understood, before any case runs."""

from conformance.core.bench import Bench
from conformance.core.errors import Inconclusive, Violation
from conformance.core.gatt import Unreachable
from conformance.protocols.swap_ble import controls
from conformance.protocols.swap_ble.battery_tester import BatteryTester
from conformance.protocols.swap_ble.handheld_tester import HandheldTester


async def probe_battery(bench: Bench) -> None:
    try:
        await HandheldTester(bench).connect()
    except Unreachable as error:
        raise Violation("a connection", str(error)) from None


async def probe_handheld(bench: Bench) -> None:
    bench.require(*controls.HANDHELD_CONTROLS)
    batteries = BatteryTester(bench)
    await bench.control(controls.NEW_SWAP)
    visit = await batteries.offer_discharged(0, bench.declared.test_vins[0])
    try:
        await batteries.scan(visit, controls.RETURN_BATTERY)
    except Inconclusive as silence:
        raise Violation("a connection", str(silence)) from None
    if not any(event.row for event in visit.events):
        raise Inconclusive(
            "The handheld connects, but uses no characteristic. The draft misprints the service's "
            f"UUID, and the tester offered {bench.declared.service_uuid}: set declare.service_uuid "
            "to the one that the app looks for"
        )
