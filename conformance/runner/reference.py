"""Builds a profile's reference device, with a planted fault if one is named."""

from collections.abc import Mapping
from random import Random

from conformance.core import registry
from conformance.core.errors import UserError, suggest
from conformance.core.faults import Fault, Plant
from conformance.core.links import Link
from conformance.core.profile import Profile
from conformance.core.profile_loader import load_profile
from conformance.core.protocol import Device, DeviceSetup


def with_fault(source: str, fault_name: str | None) -> tuple[Profile, Fault | None]:
    profile = load_profile(source)
    if not fault_name:
        return profile, None
    faults = {
        fault.name.lower(): fault for fault in registry.faults(profile.protocol, profile.role)
    }
    fault = faults.get(fault_name.lower())
    if fault is None:
        fix = suggest(fault_name, [each.name for each in faults.values()])
        raise UserError(
            f"{profile.name} has no fault '{fault_name}'. {fix} `bmscheck list faults` shows all."
        )
    return load_profile(source, fault.profile), fault


async def start_device(
    profile: Profile, links: Mapping[str, Link], random: Random, plant: Plant | None
) -> Device:
    device = profile.role.device(DeviceSetup(links, profile.declared, profile.readings, random))
    if plant:
        plant(device)
    await device.start()
    return device
