"""The vehicle's planted faults."""

from collections.abc import Callable, Iterator
from typing import Any

from conformance.core.faults import Fault, Plant, setting, wrapping
from conformance.j1939.events import Received
from conformance.j1939.faults import altering, editing
from conformance.protocols.swap.fields import SUCCESS
from conformance.protocols.swap.plants import always
from conformance.protocols.swap.suspension import PeerLeft
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need
from conformance.protocols.swap_driving.faults.shared import shared_faults
from conformance.protocols.swap_driving.slot import Slot
from conformance.protocols.swap_driving.vehicle import Vehicle

_FIRST, _SECOND = m.ADDRESSES[:2]


def vehicle_faults() -> Iterator[Fault]:
    yield from shared_faults(m.VEHICLE)
    version = {number: by_role[m.VEHICLE] for number, by_role in need.VERSION_CASE.items()}
    needs_all = setting("roll_call_is_over", lambda present, waited: len(present) >= 3)
    for name, requirement, plant in (
        ("confirms-another-address", need.OFFERS_ADDRESS, altering(m.VAS, address=0x94)),
        ("confirms-to-both", need.SETTLES_COLLISION, altering(m.VAS, status=SUCCESS)),
        ("ignores-decline", need.RESPECTS_DECLINE, always("is_accepted", True)),
        ("forgets-addresses-in-use", need.KEEPS_ADDRESS_UNIQUE, _overlooking_kept_addresses),
        ("gives-a-sixth-address", need.KEEPS_TO_RANGE, _one_more_address()),
        ("elects-the-highest", need.ELECTS, setting("elect", max)),
        ("elects-the-first-to-answer", need.ELECTS, setting("elect", lambda present: present[0])),
        ("makes-all-master", need.ELECTS, setting("master_for", lambda slot: slot.address)),
        ("ignores-role-requests", need.ANSWERS_RESTART, _ignoring_role_requests()),
        ("always-elects-90h", need.REPLACES_MASTER, always("elect", _FIRST)),
        ("reinstates-old-master", need.DEMOTES_OLD_MASTER, _reinstating()),
        ("needs-every-battery", need.DRIVES_WITH_FEWER, needs_all),
        ("talks-to-a-slave", need.TALKS_TO_MASTER, editing(m.VPM, destination=_SECOND)),
        ("announces-another-vin", need.ANNOUNCES_VIN, setting("vin", "MA1REFC2XR1000043")),
        ("ignores-vin-refusal", need.HEEDS_VIN_REFUSAL, always("is_right_vehicle", True)),
        ("authenticates-only-the-master", need.AUTHENTICATES_EACH, _trusting_slaves()),
        ("stops-in-silence", need.BROADCASTS_STOP, always("stop_after", PeerLeft())),
        ("refuses-own-version", version[1], always("speaks", False)),
        ("refuses-declared-version", version[2], setting("speaks", lambda each: each == "0.9.0")),
        ("accepts-any-older-version", version[3], setting("speaks", lambda each: each != "0.10.0")),
        ("refuses-newer-battery", version[4], _refusing_newer_batteries),
        ("takes-any-version-of-a-slave", version[5], _matching_only_the_masters_version),
        ("accepts-newer-version", version[5], setting("speaks", lambda each: each != "0.7.0")),
    ):
        yield Fault(name, requirement, plant)


def _overlooking_kept_addresses(vehicle: Any) -> None:
    def free_address(claim: Received) -> int:
        claimed = [each for each, slot in vehicle.slots.items() if slot.opening.message is m.BAC]
        return _FIRST + len(claimed)

    vehicle.free_address = free_address


def _one_more_address() -> Plant:
    return wrapping("free_address", lambda usual, claim: usual(claim) or m.ADDRESSES.stop)


def _ignoring_role_requests() -> Plant:
    def open_slot(usual: Callable[[int, Received], None], address: int, opening: Received) -> None:
        if opening.message is not m.BMR:
            usual(address, opening)

    return wrapping("open_slot", open_slot)


def _reinstating() -> Plant:
    return wrapping("master_for", lambda usual, slot: min(slot.address, usual(slot)))


def _trusting_slaves() -> Plant:
    def authenticates(usual: Callable[..., bool], slot: Slot, *numbers: int) -> bool:
        return slot.address != slot.vehicle.master or usual(slot, *numbers)

    return wrapping("authenticates", authenticates)


def _matching_only_the_masters_version(vehicle: Vehicle) -> None:
    def speaks(usual: Callable[[str], bool], version: str) -> bool:
        masters = vehicle.slots[vehicle.master or _FIRST].talk.latest.get(m.BPC)
        return masters is None or usual(masters.version)

    wrapping("speaks", speaks)(vehicle)


def _refusing_newer_batteries(vehicle: Vehicle) -> None:
    def announce(batterys: str) -> str:
        vehicle.versions = [vehicle.version] if batterys == vehicle.version else []
        return vehicle.version

    setting("version_to_announce", announce)(vehicle)
