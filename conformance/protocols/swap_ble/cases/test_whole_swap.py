"""One battery over Bluetooth and CAN: what a handheld writes decides what happens on the bus."""

import asyncio
from contextlib import suppress

from conformance.core.bench import Bench
from conformance.core.cases import hazard, needs, observes, verifies
from conformance.core.controls import POWER_CYCLE, Hazard
from conformance.core.errors import Inconclusive, NotRun
from conformance.core.requirements import Requirement
from conformance.j1939.events import Received, is_message
from conformance.protocols.swap.fields import SUCCESS
from conformance.protocols.swap.pack import CHARGE_MODE, DRIVE_MODE
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_ble import requirements as r
from conformance.protocols.swap_ble.can_testers import SwapCharger, SwapVehicle
from conformance.protocols.swap_ble.cases.steps import establish, expect_association
from conformance.protocols.swap_ble.handheld_tester import Association, HandheldTester
from conformance.protocols.swap_charging import flow
from conformance.protocols.swap_charging import messages as charging
from conformance.protocols.swap_driving import messages as driving

pytestmark = [needs(c.CAN_LINK), hazard(Hazard.WRITE_SETTINGS)]

_DRIVE = 3.0
_ONE_TIME_RECORDS = 6
_OPENINGS = {DRIVE_MODE: (driving.BAC, driving.BMR), CHARGE_MODE: (charging.BBC,)}
_PROTOCOLS = {DRIVE_MODE: "driving", CHARGE_MODE: "charging"}
_BOTH_WOULD_SHOW = 2.0
_ENERGY_DRIFT = 0.05


@observes(r.OWN_VEHICLE, r.OTHER_VEHICLE, r.SAME_BIN, r.SAME_UFD, r.KEEPS_LOG, r.SHOWS_DRIVE_MODE)
async def test_whole_swap(bench: Bench, handheld: HandheldTester) -> None:
    """It is issued, drives, refuses another vehicle, is returned, charges, and drives again."""
    await handheld.preserve_association()
    vehicle, issued = SwapVehicle(bench), _fresh_association(bench)
    own_bin = (await handheld.fields(c.BIN))["bin"]

    await _place(bench, handheld, issued)
    hello = await _drive(bench, vehicle, issued)
    _compare(bench, r.SAME_BIN, hello, "bin", own_bin)

    await vehicle.switch_on(issued["vin"][:-1] + "X")
    accepted, answer = await vehicle.greeting()
    with bench.judging(r.OTHER_VEHICLE):
        bench.check(not accepted, "BHM with status FFh", "status AAh", answer)
    await vehicle.switch_off()

    await _place(bench, handheld, issued | {"mode": CHARGE_MODE})
    charger = SwapCharger(bench)
    charger.role.most_records = _ONE_TIME_RECORDS
    hello = await charger.run_until(charging.BMH, lambda readable: True)
    _compare(bench, r.SAME_BIN, hello, "bin", own_bin)
    _compare(bench, r.SAME_UFD, hello, "ufd", issued["ufd"])
    await charger.run_until(charging.CCP)
    _judge_log(bench, charger, issued["vin"])

    changed = await charger.run_until(charging.BCM, lambda readable: True)
    if changed.status != SUCCESS:
        raise Inconclusive("blocked: it refused the charger's change to drive mode")
    await asyncio.sleep(_DRIVE)
    await handheld.connect()
    with bench.judging(r.SHOWS_DRIVE_MODE):
        for row in (c.MODE, c.STATISTICS):
            mode = (await handheld.fields(row))["mode"]
            handheld.check(mode == DRIVE_MODE, f"mode 01h in {row}", f"{mode:02X}h")

    issued = _fresh_association(bench)
    await _place(bench, handheld, issued)
    await _drive(bench, vehicle, issued)


@verifies(r.MODE_SELECTS)
async def test_mode_selects_the_protocol(bench: Bench, handheld: HandheldTester) -> None:
    await handheld.preserve_association()
    vehicle, issued, spoken = SwapVehicle(bench), _fresh_association(bench), {}
    for mode in _OPENINGS:
        await _place(bench, handheld, issued | {"mode": mode})
        spoken[mode] = await _openings(bench, vehicle, issued["vin"])
    if not any(spoken.values()):
        raise Inconclusive(
            "it sends nothing on the CAN link in either mode. Check [adapters.can]: channel, "
            "bit rate and wiring"
        )
    for mode, heard in spoken.items():
        if list(heard) != [mode]:
            # It may choose its protocol only when it is plugged in.
            bench.require(POWER_CYCLE)
        wrong = next((event for each, event in heard.items() if each != mode), None)
        observed = " and ".join(f"the {_PROTOCOLS[each]} protocol" for each in heard) or "silence"
        expected = f"only the {_PROTOCOLS[mode]} protocol in mode {mode:02X}h"
        bench.check(list(heard) == [mode], expected, observed, wrong)


@verifies(r.FORGETS_ADDRESS)
async def test_charge_mode_resets_the_address(bench: Bench, handheld: HandheldTester) -> None:
    await handheld.preserve_association()
    vehicle, issued = SwapVehicle(bench), _fresh_association(bench)
    await _place(bench, handheld, issued)
    await vehicle.switch_on(issued["vin"])
    await vehicle.first(driving.BEV)
    await vehicle.switch_on(issued["vin"])
    if (await vehicle.first(driving.BAC, driving.BMR)).message is driving.BAC:
        raise Inconclusive("blocked: it keeps no address from one ignition to the next")
    await vehicle.first(driving.BEV)
    await vehicle.switch_off()

    # No power cycle here: it might clear the address in the mode's stead.
    await establish(handheld, issued | {"mode": CHARGE_MODE})
    await establish(handheld, issued)
    await vehicle.switch_on(issued["vin"])
    opening = await vehicle.first(driving.BAC, driving.BMR)
    observed = f"BMR from {opening.source:02X}h"
    bench.check(opening.message is driving.BAC, "a new claim, BAC", observed, opening)


@verifies(r.SAME_ENERGY)
async def test_energy_is_what_a_vehicle_gets(bench: Bench, handheld: HandheldTester) -> None:
    """The energy that a handheld reads is at least that in BEV, which holds back a reserve."""
    await handheld.preserve_association()
    vehicle, issued = SwapVehicle(bench), _fresh_association(bench)
    await _place(bench, handheld, issued)
    read = (await handheld.fields(c.ENERGY))["energy"]
    await handheld.disconnect()
    await vehicle.switch_on(issued["vin"])
    state = await vehicle.first(driving.BEV)
    expected = f"at least the {state.energy} Wh in BEV"
    bench.check(read >= state.energy * (1 - _ENERGY_DRIFT), expected, f"{read} Wh", state)


def _fresh_association(bench: Bench) -> Association:
    """No log that an earlier run left in the battery can hold these."""
    serial, drive = bench.random.randrange(10**6), bench.random.getrandbits(28)
    return {"mode": DRIVE_MODE, "vin": f"MB8TSTD7LS2{serial:06d}", "ufd": f"S{drive:07X}"}


async def _place(bench: Bench, handheld: HandheldTester, association: Association) -> None:
    """Program the battery and plug it in. What goes wrong here blocks the case."""
    with bench.preparing():
        await handheld.associate(association)
        await handheld.disconnect()
        with suppress(NotRun):
            await bench.control(POWER_CYCLE)
        await expect_association(handheld, association)
        await handheld.disconnect()


async def _drive(bench: Bench, vehicle: SwapVehicle, issued: Association) -> Received:
    await vehicle.switch_on(issued["vin"])
    accepted, answer = await vehicle.greeting()
    with bench.judging(r.OWN_VEHICLE):
        bench.check(accepted, "BHM with status AAh", f"a refusal in {answer.name}", answer)
    await vehicle.first(driving.BEV)
    await asyncio.sleep(_DRIVE)
    await vehicle.switch_off()
    return answer


async def _openings(bench: Bench, vehicle: SwapVehicle, vin: str) -> dict[int, Received]:
    """The protocols that the battery opens beside a running vehicle, by their mode."""
    await vehicle.switch_on(vin)
    anything = is_message(*(each for messages in _OPENINGS.values() for each in messages))
    await bench.first(anything, within=bench.declared.startup_s, since=vehicle.since)
    await asyncio.sleep(_BOTH_WOULD_SHOW)
    heard = {
        mode: event
        for mode, messages in _OPENINGS.items()
        for event in bench.watch.since(vehicle.since)
        if isinstance(event, Received) and is_message(*messages)(event)
    }
    await vehicle.switch_off()
    return heard


def _compare(
    bench: Bench, requirement: Requirement, message: Received, field: str, expected: str
) -> None:
    """The swap goes on whatever this finds."""
    given = message.fields[field]
    bench.step(f"Check: {message.name} carries the {field} {expected!a}")
    bench.ledger.judge(requirement, given == expected, ascii(expected), ascii(given), message)


def _judge_log(bench: Bench, charger: SwapCharger, vin: str) -> None:
    log = charger.role.sessions[charger.role.address].logs[flow.BATTERY_LOG]
    vins = [each.fields.get("vin") for each in log.one_time]
    bench.step(f"Check: BBDO tells of the drive in {vin}")
    ended = any(each.is_terminator for each in charger.heard(charging.BBDO))
    if vin not in vins and not ended:
        why = f"the log starts with {len(vins)} older drives: hand it to a charger, and run again"
        bench.ledger.undecided(r.KEEPS_LOG, why)
    else:
        observed = f"only drives in {', '.join(map(ascii, vins))}" if vins else "an empty log"
        last = charger.heard(charging.BBDO)[-1]
        bench.ledger.judge(r.KEEPS_LOG, vin in vins, f"a drive in {vin}", observed, last)
