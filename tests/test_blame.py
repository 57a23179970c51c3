"""In a capture of two reference devices, a fault in one never fails the other."""

import asyncio
from random import Random

import pytest
from swap_scenes import on_virtual_time, tallies_of

from conformance.adapters.can.memory import memory_bus
from conformance.core import registry
from conformance.core.profile_loader import load_profile
from conformance.core.protocol import MAIN_LINK
from conformance.core.timing import Clock, Evidence
from conformance.core.verdicts import Verdict
from conformance.runner.reference import start_device

PAIRS = [
    ("gbt27930-bms", "gbt27930-charger"),
    ("swap-charging-battery", "swap-charging-charger"),
    ("swap-driving-battery", "swap-driving-vehicle"),
]
SECONDS = 20


async def recorded(faulty, fault, sound):
    bus, frames = memory_bus(500_000)[0], []
    bus.tap = lambda frame: frames.append(frame.stamped(frame.time, by_tester=False))
    await start_device(faulty, {MAIN_LINK: bus}, Random(1), fault.plant)
    await start_device(sound, {MAIN_LINK: bus}, Random(2), None)
    await asyncio.sleep(SECONDS)
    return frames


def failures(protocol, frames):
    tallies = tallies_of(protocol, frames, Evidence(Clock.HARDWARE))
    return {
        requirement: tally.breach.observed
        for requirement, tally in tallies.items()
        if tally.verdict(requirement) is Verdict.FAIL
    }


@pytest.mark.parametrize(("name", "other"), [*PAIRS, *(pair[::-1] for pair in PAIRS)])
def test_no_fault_is_charged_to_the_other_side(name, other):
    profile, sound = load_profile(name), load_profile(other)
    shown, misplaced = 0, []
    for fault in registry.faults(profile.protocol, profile.role):
        faulty = load_profile(name, fault.profile) if fault.profile else profile
        found = failures(profile.protocol, on_virtual_time(recorded(faulty, fault, sound)))
        shown += fault.requirement in found
        misplaced += [
            f"{fault.name}: {each.id}: {observed}"
            for each, observed in found.items()
            if each.role == sound.role.name
        ]
    assert shown > 20, "the captures are too short to show the faults"
    assert not misplaced
