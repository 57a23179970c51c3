"""The short exchange that shows a device to be there, and understood, before any case runs."""

from contextlib import suppress
from typing import Any

from conformance.core.bench import Bench
from conformance.core.controls import Hazard
from conformance.core.errors import Inconclusive
from conformance.j1939.table import Message
from conformance.protocols.swap.authenticity_rule import OTHER_BYTE_ORDER
from conformance.protocols.swap.fields import SUCCESS
from conformance.protocols.swap.readings import BYTE_ORDER
from conformance.protocols.swap_driving import controls
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving.battery_tester import BatteryTester
from conformance.protocols.swap_driving.tester import Tester
from conformance.protocols.swap_driving.vehicle_tester import VehicleTester

# Halving it carries a bit from one byte to the next, so the answer shows the byte order.
_TELLING_CHALLENGE = 0x13579BDF


async def probe_battery(bench: Bench) -> None:
    vehicle = VehicleTester(bench)
    if bench.has(controls.DRIVE_MODE) and bench.profile.allows(Hazard.WRITE_SETTINGS):
        await bench.control(controls.DRIVE_MODE)
    vehicle.alter(m.VAR, challenge=_TELLING_CHALLENGE)
    vehicle.steering.hold(m.VRA)
    await vehicle.begin()
    await bench.expect(
        "BMR or BAC in answer to VSM",
        vehicle.matcher(*vehicle.openings),
        within=bench.declared.startup_s,
    )
    await _check_byte_order(vehicle, m.BAR)
    if any(each.fields.get("status", SUCCESS) != SUCCESS for each in vehicle.heard(m.BHM)) and (
        vehicle.heard(m.BST)
    ):
        raise Inconclusive(
            f"The battery refuses the VIN {vehicle.role.vin}. "
            "Set declare.vin in the profile to the VIN that it was given."
        )


async def probe_vehicle(bench: Bench) -> None:
    batteries = BatteryTester(bench)
    batteries.alter(m.BRA, challenge=_TELLING_CHALLENGE)
    batteries.steering.hold(m.BPV)
    await batteries.begin()
    await batteries.expect(m.VSM)
    await _check_byte_order(batteries, m.VRA)
    if batteries.heard(m.VST) and not bench.readings.is_declared(BYTE_ORDER):
        # A vehicle challenges first, and one of the other byte order has refused the tester.
        for module in batteries.modules:
            module.response_to = bench.declared.authenticity.other_order_answer  # type: ignore[method-assign]
        await batteries.begin()
        await _check_byte_order(batteries, m.VRA)


async def _check_byte_order(tester: Tester[Any], response: Message) -> None:
    with suppress(Inconclusive):
        await tester.run_until(response)
    if tester.bench.readings.is_declared(BYTE_ORDER):
        return
    algorithm = tester.bench.declared.authenticity
    for answer in tester.heard(response)[:1]:
        if answer.readable and algorithm.fits_other_byte_order(_TELLING_CHALLENGE, answer.response):
            raise Inconclusive(OTHER_BYTE_ORDER)
