"""The battery's planted faults."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from conformance.core.faults import Fault, Plant, setting, wrapping
from conformance.j1939.events import Received
from conformance.j1939.faults import altering, editing
from conformance.j1939.identifier import NULL_ADDRESS
from conformance.j1939.repeater import Values
from conformance.protocols.swap.fields import FAILURE
from conformance.protocols.swap.plants import also_sending, always, unseeded
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need
from conformance.protocols.swap_driving.battery import Battery
from conformance.protocols.swap_driving.faults.logs import log_faults
from conformance.protocols.swap_driving.faults.shared import shared_faults


def when_driving(plant: Plant) -> Plant:
    """For the half of the lock-smart battery that speaks this protocol."""
    return lambda battery: plant(battery.driving)


def battery_faults() -> Iterator[Fault]:
    for fault in (*shared_faults(m.BATTERY), *_own_faults(), *_role_faults()):
        yield replace(fault, plant=when_driving(fault.plant))
    yield from log_faults()


def _own_faults() -> Iterator[Fault]:
    version = {number: by_role[m.BATTERY] for number, by_role in need.VERSION_CASE.items()}
    same_maker = setting("is_my_vehicle", lambda vin: vin[:16] == "MA1REFC2XR100004")
    for name, requirement, plant in (
        ("confirms-another-address", need.TAKES_ADDRESS, altering(m.BAS, address=0x90)),
        ("claims-at-every-start", need.KEEPS_ADDRESS, _claiming_at_every_start),
        ("takes-any-offer", need.IGNORES_OTHERS, always("is_for_me", True)),
        ("zero-is-no-refusal", need.CLAIMS_AGAIN, setting("is_granted", lambda s: s != FAILURE)),
        ("takes-any-address", need.DECLINES_UNUSABLE, always("can_use", True)),
        ("same-claims-after-power-up", need.RANDOM_CLAIMS, unseeded),
        ("claims-at-once", need.DELAYS_CLAIM, always("claim_delay", 0.0)),
        ("claims-late", need.DELAYS_CLAIM, wrapping("claim_delay", lambda usual: usual() + 0.15)),
        ("claims-after-fixed-delay", need.DELAYS_CLAIM, always("claim_delay", 0.1)),
        ("announces-another-bin", need.ANNOUNCES_BIN, setting("pack.bin", "91BMSREF0107C1400203")),
        ("takes-any-vin", need.CHECKS_VIN, always("is_my_vehicle", True)),
        ("slave-takes-any-vin", need.CHECKS_VIN, _as_slave("is_my_vehicle", True)),
        ("compares-16-characters", need.CHECKS_VIN, same_maker),
        ("drives-though-vin-refused", need.CHECKS_VIN, always("suspend_for", None)),
        ("confirms-no-version", version[1], always("version_to_confirm", "0.0.0")),
        ("stops-though-acknowledged", version[2], always("is_acknowledged", False)),
        ("ignores-version-refusal", version[3], always("is_acknowledged", True)),
        ("never-steps-down", version[4], setting("versions", [])),
        ("confirms-any-version", version[5], setting("version_to_confirm", lambda theirs: theirs)),
    ):
        yield Fault(name, requirement, plant)


def _role_faults() -> Iterator[Fault]:
    discharge, regeneration = need.LIMITS_CURRENT.values()
    to_vehicle = always("destination_of", m.VEHICLE_ADDRESS)
    for name, requirement, plant in (
        ("slave-reports-to-vehicle", need.ACTS_ITS_ROLE, editing(m.BEV, destination=0x81)),
        ("master-is-always-90h", need.FOLLOWS_ROLE, always("master_named_by", m.ADDRESSES[0])),
        ("waits-for-vsm-after-failure", need.RESUMES, always("resumes", False)),
        ("slave-reports-every-250-ms", need.SLAVE_PERIOD, always("report_period", 0.25)),
        ("slave-suspends-to-vehicle", need.SLAVE_SUSPENDS, to_vehicle),
        ("slave-doubles-its-energy", need.SLAVE_VALUES, _doubling_as_slave("energy")),
        ("slave-doubles-its-limit", need.SLAVE_VALUES, _doubling_as_slave("max_current")),
        ("BPE-throughout-the-drive", need.SLAVE_ENDS_PARAMETERS, also_sending(m.BEV, m.BPE)),
        ("slave-ignores-vst", need.SLAVE_STOPS, _as_slave("stops_for", False)),
        ("slave-trusts-any-vehicle", need.SLAVE_AUTHENTICATES, _as_slave("is_authentic", True)),
        ("BPE-without-slaves", need.SUMS_PARAMETERS, altering(m.BPE, energy=820)),
        ("BEV-without-slaves", need.SUMS_ENERGY, _presenting_own("energy")),
        ("counts-two-slaves-at-most", need.SUMS_ENERGY, wrapping("slaves.present", _three)),
        ("adds-current-limits", discharge, setting("slaves.current", _added)),
        ("limit-not-multiplied", discharge, setting("slaves.current", min)),
        ("limit-ignores-the-master", discharge, wrapping("slaves.current", _without_own)),
        ("own-regeneration-limit", regeneration, _presenting_own("max_regeneration")),
        ("swallows-slaves-code", need.PASSES_ON, always("passes_on", False)),
        ("counts-suspended-slave", need.PASSES_ON, always("slaves.drop", None)),
        ("counts-silent-slave", need.NOTICES_LOST_SLAVE, setting("slaves.silence_limit", 3600)),
        ("net-current-always-zero", need.NET_CURRENT, always("net_current", 0)),
    ):
        yield Fault(name, requirement, plant)


def _claiming_at_every_start(battery: Battery) -> None:
    def session(usual: Callable[[], Any]) -> Any:
        battery.address = NULL_ADDRESS
        return usual()

    wrapping("session", session)(battery)


def _as_slave(decision: str, result: bool) -> Plant:
    def plant(battery: Battery) -> None:
        def decide(usual: Callable[..., bool], *arguments: Received | int) -> bool:
            is_slave = battery.master is not None and not battery.is_master
            return result if is_slave else usual(*arguments)

        wrapping(decision, decide)(battery)

    return plant


def _doubling_as_slave(field: str) -> Plant:
    def plant(battery: Battery) -> None:
        def own_state(usual: Callable[[], Values]) -> Values:
            state = usual()
            return state if battery.is_master else {**state, field: 2 * state[field]}

        wrapping("own_state", own_state)(battery)

    return plant


def _presenting_own(field: str) -> Plant:
    return wrapping("slaves.state", lambda usual, own: {**usual(own), field: own[field]})


def _three(usual: Callable[[Values], list[Values]], own: Values) -> list[Values]:
    return usual(own)[:3]


def _added(limits: list[float]) -> float:
    return min(655, sum(limits))


def _without_own(usual: Callable[[list[float]], float], limits: list[float]) -> float:
    return usual([limits[-1], *limits[1:]])
