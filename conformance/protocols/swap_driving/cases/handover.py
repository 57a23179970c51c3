"""Puts a battery that was driven on a charger, and takes its driving logs."""

import asyncio
from dataclasses import dataclass
from typing import Any

from conformance.core.bench import Bench
from conformance.core.controls import POWER_CYCLE, Control
from conformance.core.errors import Inconclusive
from conformance.core.protocol import DeviceSetup
from conformance.protocols.swap_charging import flow as charging_flow
from conformance.protocols.swap_charging import messages as charging
from conformance.protocols.swap_charging.charger_session import ChargerSession
from conformance.protocols.swap_charging.charger_tester import PlayedCharger
from conformance.protocols.swap_charging.log_client import FetchedLog
from conformance.protocols.swap_driving import controls
from conformance.protocols.swap_driving.vehicle_tester import VehicleTester

GRANULARITY = 5
"""The charger takes one record in this many seconds."""

_POLL = 0.1


@dataclass
class Handover:
    battery: FetchedLog
    vehicle: FetchedLog

    def records(self, name: str) -> list[dict[str, Any]]:
        """Those of one type, such as VT2, in the order in which they were handed over."""
        log = self.vehicle if name.startswith("VT") else self.battery
        return [{"timestamp": each.stamp, **each.values} for each in log.entries[int(name[2:])]]


async def enter_mode(bench: Bench, mode: Control) -> None:
    """A battery may choose its protocol only at power-up."""
    await bench.control(mode)
    if bench.has(POWER_CYCLE):
        await bench.control(POWER_CYCLE)


async def empty_the_logs(vehicle: VehicleTester) -> None:
    """A battery clears them once a charger has been through them."""
    await hand_over(vehicle, most=1)
    if (await hand_over(vehicle, most=1)).battery.one_time:
        # It may not take a transfer that skips to the end for a complete one.
        await hand_over(vehicle)
        if (await hand_over(vehicle, most=1)).battery.one_time:
            raise Inconclusive("blocked: a charge does not clear its logs; run swap-charging")


async def hand_over(vehicle: VehicleTester, *, most: int | None = None) -> Handover:
    """Leaves the battery in drive mode. No charge is begun, and its clock is not set."""
    bench = vehicle.bench
    with bench.unjudged():
        await vehicle.leave()
        await enter_mode(bench, controls.CHARGE_MODE)
        bench.step("As a charger, fetch the driving logs")
        charger = PlayedCharger(
            DeviceSetup(bench.links, bench.declared, bench.readings, bench.random)
        )
        charger.timeout, charger.driving_granularity = vehicle.patience, GRANULARITY
        charger.most_records, charger.asks_everything = most, most is None
        try:
            session, is_complete = await _fetch(bench, charger)
        finally:
            await charger.stop()
        await enter_mode(bench, controls.DRIVE_MODE)
    logs = session.logs
    # The draft does not say that one who was never master must answer for the vehicle's log.
    was_not_answered = (
        charging_flow.VEHICLE_LOG in logs and charging.BRVO not in session.talk.latest
    )
    if not is_complete and not was_not_answered:
        last = next(reversed(session.talk.latest), charging.BBC)
        raise Inconclusive(f"blocked: the charger got no further than {last}; run swap-charging")
    return Handover(
        logs[charging_flow.BATTERY_LOG], logs.get(charging_flow.VEHICLE_LOG, FetchedLog())
    )


async def _fetch(bench: Bench, charger: PlayedCharger) -> tuple[ChargerSession, bool]:
    done = charger.steering.hold(charging.CTS).reached
    await charger.start()
    deadline = bench.now + bench.declared.startup_s
    session = None
    while not done.is_set():
        present = charger.sessions.get(charger.address)
        if session and session.addressed and present is not session:
            return session, False
        if not charger.served and bench.now > deadline:
            raise Inconclusive("blocked: in charge mode it takes no address from a charger")
        session = present
        await asyncio.sleep(_POLL)
    return charger.sessions[charger.address], True
