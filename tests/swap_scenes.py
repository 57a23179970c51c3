"""A charger and several batteries on one bus, recorded. Run it to write the fixture anew."""

import asyncio
from random import Random

from helpers import ROOT

from conformance.adapters.can.memory import memory_bus
from conformance.core.clock import close_loop, new_loop
from conformance.core.protocol import MAIN_LINK, DeviceSetup
from conformance.core.readings import Readings
from conformance.core.rules import RuleContext, RuleSet
from conformance.protocols.swap_charging.battery import Battery
from conformance.protocols.swap_charging.charger import Charger
from conformance.protocols.swap_charging.declarations import BatteryDeclaration, ChargerDeclaration

FIXTURE = ROOT / "fixtures" / "swap-charging" / "five-batteries.log"
EPOCH = 1_710_408_413


def on_virtual_time(work):
    loop = new_loop(virtual=True)
    try:
        return loop.run_until_complete(work)
    finally:
        close_loop(loop)


def tallies_of(protocol, frames, evidence):
    context = RuleContext(evidence)
    decoder, rules = protocol.decoder(context), RuleSet(protocol.rules(context), context)
    for frame in frames:
        for event in decoder.feed(frame):
            rules.observe(event)
    rules.finish(frames[-1].time if frames else 0)
    return context.ledger.tallies


async def five_batteries(plant_in_charger=None, plant_in_batteries=None):
    """One charges to the end, one steps down, one is too old, one is pulled; the charger stops."""
    bus, frames = memory_bus(500_000)[0], []
    bus.tap = lambda frame: frames.append(frame.stamped(frame.time, by_tester=False))

    def setup(declared, seed):
        return DeviceSetup({MAIN_LINK: bus}, declared, Readings(), Random(seed))

    charger = Charger(setup(ChargerDeclaration(versions=["0.9.0", "0.8.0"]), 0))
    charger.driving_granularity = 2
    if plant_in_charger:
        plant_in_charger(charger)
    await charger.start()
    batteries = []
    for number, versions in enumerate(
        (["0.9.0"], ["0.10.0", "0.9.0"], ["0.7.0"], ["0.8.0"], ["0.9.0"]), 1
    ):
        battery = Battery(setup(BatteryDeclaration(versions=versions), number))
        battery.pack.bin = f"91BMSREF0107C140010{number}"
        battery.pack.cells, battery.pack.sensors = 4, 2
        if plant_in_batteries:
            plant_in_batteries(battery)
        batteries.append(battery)
    finisher, _, too_old, pulled, _ = batteries
    finisher.pack.load_log("2024-02-29T23:59:58", 5)
    pulled.pack.load_log("2024-03-13T18:00:00", 1, mode="slave")

    for battery in batteries:
        await battery.start()
        await asyncio.sleep(1.63)
        if battery is too_old:
            await battery.stop()
    await asyncio.sleep(3)
    await pulled.stop()
    await asyncio.sleep(9)
    finisher.pack.soc = 100
    await asyncio.sleep(4)
    await charger.stop()
    await asyncio.sleep(8)
    return frames


def write_log(path, frames):
    lines = (f"({EPOCH + each.time:.6f}) can0 {each!r}\n" for each in frames)
    path.write_text("".join(lines), encoding="ascii", newline="\n")
    return path


if __name__ == "__main__":
    write_log(FIXTURE, on_virtual_time(five_batteries()))
