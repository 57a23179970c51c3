"""A planted fault for every requirement that swap-charging judges."""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any

from conformance.core.clock import now
from conformance.core.faults import Fault, Plant, setting, together, wrapping
from conformance.j1939.events import Received
from conformance.j1939.faults import (
    altering,
    table_faults,
    waiting,
    withholding,
)
from conformance.j1939.transport_faults import transport_faults
from conformance.protocols.swap import plants
from conformance.protocols.swap.fields import FAILURE, SUCCESS
from conformance.protocols.swap.logbook import Values
from conformance.protocols.swap.plants import always
from conformance.protocols.swap.suspension import Code, Severity
from conformance.protocols.swap_charging import bulk_faults, flow, log_faults
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging import requirements as need
from conformance.protocols.swap_charging.role import Reaction

_RAMP = 8.0


def battery_faults() -> Iterator[Fault]:
    yield from _shared_faults(m.BATTERY)
    yield from log_faults.battery_faults()
    version = {number: by_role[m.BATTERY] for number, by_role in need.VERSION_CASE.items()}
    stuck_on_refusal = always("is_acknowledged", False)
    for name, requirement, plant in (
        ("confirms-another-address", need.TAKES_ADDRESS, altering(m.BSA, address=0x95)),
        ("takes-any-offer", need.IGNORES_OTHERS, always("is_for_me", True)),
        ("zero-is-no-refusal", need.CLAIMS_AGAIN, setting("is_granted", lambda s: s != FAILURE)),
        ("takes-any-address", need.DECLINES_UNUSABLE, always("can_use", True)),
        ("same-claims-after-power-up", need.RANDOM_CLAIMS, plants.unseeded),
        ("announces-another-bin", need.ANNOUNCES_BIN, setting("pack.bin", "91BMSREF0107C1400203")),
        ("confirms-no-version", version[1], always("version_to_confirm", "0.0.0")),
        ("never-steps-down", version[2], setting("versions", [])),
        ("confirms-any-version", version[3], setting("version_to_confirm", lambda theirs: theirs)),
        ("ignores-version-refusal", version[4], always("is_acknowledged", True)),
        ("stops-though-acknowledged", version[5], stuck_on_refusal),
        ("bulk-above-maximum", need.CONSISTENT_LIMITS, altering(m.BCP, bulk_current=40.0)),
        ("demand-above-maximum", need.DEMANDS_WITHIN_LIMITS, altering(m.BCP, max_voltage=54.0)),
        ("ignores-time", need.SETS_CLOCK, always("pack.set_time", None)),
        ("stays-in-charge-mode", need.ENTERS_DRIVE_MODE, always("change_mode", True)),
        ("hides-mode-failure", need.REPORTS_MODE_FAILURE, altering(m.BCM, status=SUCCESS)),
    ):
        yield Fault(name, requirement, plant)


def charger_faults() -> Iterator[Fault]:
    yield from _shared_faults(m.CHARGER)
    yield from log_faults.charger_faults()
    yield from bulk_faults.charger_faults()
    version = {number: by_role[m.CHARGER] for number, by_role in need.VERSION_CASE.items()}
    for name, requirement, plant in (
        ("confirms-another-address", need.OFFERS_ADDRESS, altering(m.CAS, address=0xA0)),
        ("confirms-to-both", need.SETTLES_COLLISION, altering(m.CAS, status=SUCCESS)),
        ("ignores-decline", need.RESPECTS_DECLINE, always("is_accepted", True)),
        ("one-address-for-all", need.KEEPS_ADDRESS_UNIQUE, always("free_address", 0x95)),
        ("refuses-own-version", version[1], always("speaks", False)),
        ("refuses-newer-battery", version[2], _refusing_newer_batteries),
        ("accepts-newer-version", version[3], _speaking(lambda each: each != "0.7.0")),
        ("accepts-any-older-version", version[4], _speaking(lambda each: each != "0.10.0")),
        ("refuses-declared-version", version[5], _speaking(lambda each: each == "0.9.0")),
        ("clock-stands-still", need.CLOCK_RUNS, always("time", datetime(2024, 1, 1))),
        ("holds-its-current", need.FOLLOWS_DEMAND, altering(m.CCS, current=20.0)),
        ("ramps-past-the-demand", need.FOLLOWS_DEMAND, soft_start(following=False)),
        ("dips-and-rises-again", need.FOLLOWS_DEMAND, _following_briefly),
        ("ignores-mode-failure", need.SUSPENDS_ON_MODE_FAILURE, always("mode_was_changed", True)),
    ):
        yield Fault(name, requirement, plant)


def soft_start(*, following: bool) -> Plant:
    """Its output takes some seconds to rise, to the present demand or to the session's first."""
    firsts: dict[int, Received] = {}

    def output_for(usual: Callable[[Received], Values], demand: Received) -> Values:
        first = firsts.setdefault(demand.source, demand)
        share = min(1.0, (now() - first.time) / _RAMP)
        return {key: value * share for key, value in usual(demand if following else first).items()}

    def plant(charger: Any) -> None:
        def free_address(usual: Callable[[], int]) -> int:
            firsts.pop(address := usual(), None)
            return address

        wrapping("free_address", free_address)(charger)
        wrapping("output_for", output_for)(charger)

    return plant


def _following_briefly(charger: Any) -> None:
    firsts: dict[bytes, Received] = {}

    def output_for(usual: Callable[[Received], Values], demand: Received) -> Values:
        is_new = now() - firsts.setdefault(demand.data, demand).time < _RAMP / 2
        return usual(demand if is_new else max(firsts.values(), key=lambda each: each.current))

    wrapping("output_for", output_for)(charger)


def _speaking(which: Callable[[str], bool]) -> Plant:
    return setting("speaks", which)


def _refusing_newer_batteries(charger: Any) -> None:
    def announce(batterys: str) -> str:
        charger.versions = [charger.version] if batterys == charger.version else []
        return str(charger.version)

    charger.version_to_announce = announce


def _shared_faults(role: str) -> Iterator[Fault]:
    yield from table_faults(need.ROWS, role)
    yield from transport_faults(need.TRANSPORT, role)
    yield from _order_faults(role)
    yield from _timeout_faults(role)
    yield from _suspension_faults(role)
    hello = m.BMH if role == m.BATTERY else m.CHM
    yield Fault("halves-as-signed", need.RESPONDS[role], plants.halving_as_signed)
    yield Fault("same-challenge-after-power-up", need.CHALLENGES_AFRESH[role], plants.unseeded)
    yield Fault(
        "announces-old-version", need.ANNOUNCES_VERSION[role], altering(hello, version="0.8.0")
    )
    yield Fault(
        "chokes-on-firmware-version", need.LEGAL_VALUES[role], plants.choking_on_high_firmware
    )
    yield Fault("hangs-on-short-identifier", need.NOISE[role], plants.hanging_on_11_bits)


def _order_faults(role: str) -> Iterator[Fault]:
    first_addressed = m.BMH if role == m.BATTERY else m.CHM
    silent = withholding(m.BCC if role == m.BATTERY else m.CAS)
    yield Fault("address-stage-unfinished", need.ORDER[flow.ADDRESS][role], silent)
    for stage in flow.STAGES[1:]:
        early = [each for each in stage.messages if each.sender == role][-1]
        if stage is flow.DRIVING_LOG and role == m.BATTERY:
            early = m.BBBL
        yield Fault(
            f"{early}-out-of-turn",
            need.ORDER[stage][role],
            plants.also_sending(first_addressed, early),
        )


def _timeout_faults(role: str) -> Iterator[Fault]:
    waits = {str(wait): need.TIMES_OUT[wait] for wait in flow.WAITS if flow.waiter(wait) == role}
    for wait in flow.WAITS:
        if flow.waiter(wait) == role:
            impatient = [waiting(each, 3.7) for each in (wait.awaited, *wait.or_named)]
            yield Fault(f"{wait}-timeout-early", need.TIMES_OUT[wait], together(*impatient))
    report, awaited = (m.BMT, m.CPV) if role == m.BATTERY else (m.CTM, m.BVP)
    yield from plants.timeout_faults(waits[awaited.code], report, awaited)


def _suspension_faults(role: str) -> Iterator[Fault]:
    own, theirs = (m.BTS, m.CST) if role == m.BATTERY else (m.CST, m.BTS)
    for code, requirement in need.SUSPENDS.items():
        if requirement.role == role:
            yield Fault(f"{own}-{code.value:04X}-never-sent", requirement, plants.overlooking(code))
    yield from plants.wrong_value_faults(own, need.SUSPENSION_VALUES)
    for code, requirement in need.REACTS.items():
        if requirement.role == role:
            name = f"{theirs}-{code.value:04X}"
            yield Fault(f"{name}-ignored", requirement, _reacting(code, Reaction.IGNORE))
            other = Reaction.RESET if code.severity is Severity.NORMAL else Reaction.FINISH
            yield Fault(f"{name}-mistaken", requirement, _reacting(code, other))


def _reacting(code: Code, reaction: Reaction) -> Plant:
    return wrapping(
        "reaction_to", lambda usual, value: reaction if value == code.value else usual(value)
    )
