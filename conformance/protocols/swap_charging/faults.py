"""A planted fault for every requirement that swap-charging judges."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any

from conformance.core.can import Frame
from conformance.core.faults import Fault, Plant, setting, together, wrapping
from conformance.j1939.events import Received
from conformance.j1939.faults import (
    altering,
    hearing,
    on_each_node,
    steered,
    table_faults,
    waiting,
    withholding,
)
from conformance.j1939.steering import Outgoing
from conformance.j1939.table import Message
from conformance.j1939.transport_faults import transport_faults
from conformance.protocols.swap.fields import FAILURE, SUCCESS
from conformance.protocols.swap.suspension import Carries, Code, Severity, Suspending
from conformance.protocols.swap_charging import flow
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging import requirements as need
from conformance.protocols.swap_charging.role import ChargingRole, Reaction


def _always(name: str, result: Any) -> Plant:
    return setting(name, lambda *arguments: result)


def battery_faults() -> Iterator[Fault]:
    yield from _shared_faults(m.BATTERY)
    version = {number: by_role[m.BATTERY] for number, by_role in need.VERSION_CASE.items()}
    stuck_on_refusal = _always("is_acknowledged", False)
    for name, requirement, plant in (
        ("confirms-another-address", need.TAKES_ADDRESS, altering(m.BSA, address=0x95)),
        ("takes-any-offer", need.IGNORES_OTHERS, _always("is_for_me", True)),
        ("zero-is-no-refusal", need.CLAIMS_AGAIN, setting("is_granted", lambda s: s != FAILURE)),
        ("takes-any-address", need.DECLINES_UNUSABLE, _always("can_use", True)),
        ("same-claims-after-power-up", need.RANDOM_CLAIMS, _unseeded()),
        ("announces-another-bin", need.ANNOUNCES_BIN, setting("pack.bin", "91BMSREF0107C1400203")),
        ("confirms-no-version", version[1], _always("version_to_confirm", "0.0.0")),
        ("never-steps-down", version[2], setting("versions", [])),
        ("confirms-any-version", version[3], setting("version_to_confirm", lambda theirs: theirs)),
        ("ignores-version-refusal", version[4], _always("is_acknowledged", True)),
        ("stops-though-acknowledged", version[5], stuck_on_refusal),
        ("bulk-above-maximum", need.CONSISTENT_LIMITS, altering(m.BCP, bulk_current=40.0)),
        ("demand-above-maximum", need.DEMANDS_WITHIN_LIMITS, altering(m.BCP, max_voltage=54.0)),
        ("ignores-time", need.SETS_CLOCK, _always("pack.set_time", None)),
        ("stays-in-charge-mode", need.ENTERS_DRIVE_MODE, _always("change_mode", True)),
        ("hides-mode-failure", need.REPORTS_MODE_FAILURE, altering(m.BCM, status=SUCCESS)),
    ):
        yield Fault(name, requirement, plant)


def charger_faults() -> Iterator[Fault]:
    yield from _shared_faults(m.CHARGER)
    version = {number: by_role[m.CHARGER] for number, by_role in need.VERSION_CASE.items()}
    for name, requirement, plant in (
        ("confirms-another-address", need.OFFERS_ADDRESS, altering(m.CAS, address=0xA0)),
        ("confirms-to-both", need.SETTLES_COLLISION, altering(m.CAS, status=SUCCESS)),
        ("ignores-decline", need.RESPECTS_DECLINE, _always("is_accepted", True)),
        ("one-address-for-all", need.KEEPS_ADDRESS_UNIQUE, _always("free_address", 0x95)),
        ("refuses-own-version", version[1], _always("speaks", False)),
        ("refuses-newer-battery", version[2], _refusing_newer_batteries),
        ("accepts-newer-version", version[3], _speaking(lambda each: each != "0.7.0")),
        ("accepts-any-older-version", version[4], _speaking(lambda each: each != "0.10.0")),
        ("refuses-declared-version", version[5], _speaking(lambda each: each == "0.9.0")),
        ("clock-stands-still", need.CLOCK_RUNS, _always("time", datetime(2024, 1, 1))),
        ("holds-its-current", need.FOLLOWS_DEMAND, altering(m.CCS, current=20.0)),
        ("ignores-mode-failure", need.SUSPENDS_ON_MODE_FAILURE, _always("mode_was_changed", True)),
    ):
        yield Fault(name, requirement, plant)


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
    signed = setting("response_to", lambda number: number >> 1 | number & 0x80000000)
    hello = m.BMH if role == m.BATTERY else m.CHM
    yield Fault("halves-as-signed", need.RESPONDS[role], signed)
    yield Fault("same-challenge-after-power-up", need.CHALLENGES_AFRESH[role], _unseeded())
    yield Fault(
        "announces-old-version", need.ANNOUNCES_VERSION[role], altering(hello, version="0.8.0")
    )
    yield Fault(
        "chokes-on-firmware-version", need.LEGAL_VALUES[role], hearing(_unless_high_firmware)
    )
    yield Fault("hangs-on-short-identifier", need.NOISE[role], on_each_node(_hanging_on_11_bits))


def _unseeded() -> Plant:
    def plant(device: ChargingRole) -> None:
        def power_up(start: Callable[[], Any]) -> Any:
            device.random.seed(0)
            return start()

        wrapping("start", power_up)(device)

    return plant


def _unless_high_firmware(event: Received) -> Received | None:
    is_high = (
        event.message in (m.BMH, m.CHM) and int(event.fields.get("firmware", "0").split(".")[0]) > 9
    )
    return None if is_high else event


def _hanging_on_11_bits(node: Any) -> None:
    def listen(frame: Frame) -> None:
        if not frame.extended:
            node.close()

    node.link.listen(listen)


def _order_faults(role: str) -> Iterator[Fault]:
    first_addressed = m.BMH if role == m.BATTERY else m.CHM
    silent = withholding(m.BCC if role == m.BATTERY else m.CAS)
    yield Fault("address-stage-unfinished", need.ORDER[flow.ADDRESS][role], silent)
    for stage in flow.STAGES[1:]:
        early = [each for each in stage.messages if each.sender == role][-1]
        if stage is flow.DRIVING_LOG and role == m.BATTERY:
            early = m.BBBL
        yield Fault(
            f"{early}-out-of-turn", need.ORDER[stage][role], _also_sending(first_addressed, early)
        )


def _also_sending(carrier: Message, extra: Message) -> Plant:
    data = extra.layout.encode({})

    def edit(sent: Outgoing) -> list[Outgoing]:
        return [replace(sent, pgn=extra.pgn, priority=extra.priority, data=data), sent]

    return steered(lambda steering: steering.edits[carrier].append(edit))


def _timeout_faults(role: str) -> Iterator[Fault]:
    waits = {str(wait): need.TIMES_OUT[wait] for wait in flow.WAITS if wait.waiter == role}
    for wait in flow.WAITS:
        if wait.waiter == role:
            impatient = [waiting(each, 3.7) for each in (wait.awaited, *wait.or_named)]
            yield Fault(f"{wait}-timeout-early", need.TIMES_OUT[wait], together(*impatient))
    report, awaited = (m.BMT, m.CPV) if role == m.BATTERY else (m.CTM, m.BVP)
    requirement = waits[awaited.code]
    yield Fault("timeout-just-early", requirement, waiting(awaited, 4.95))
    yield Fault("timeout-late", requirement, waiting(awaited, 5.6))
    yield Fault("timeout-unreported", requirement, withholding(report))
    yield Fault(
        "timeout-names-neighbour", requirement, altering(report, timed_out_pf=lambda pf: pf - 2)
    )
    yield Fault("timeout-without-restart", requirement, wrapping("announce", _then_hanging))
    yield Fault("accepts-cut-message", requirement, hearing(_filled_up))


async def _then_hanging(announce: Any, talk: Any, *arguments: Any) -> None:
    await announce(talk, *arguments)
    talk.node.close()
    await talk.pause(3600)


def _filled_up(event: Received) -> Received:
    event.data = event.data.ljust(event.message.layout.shortest, b"\0")
    return event


def _suspension_faults(role: str) -> Iterator[Fault]:
    own, theirs = (m.BTS, m.CST) if role == m.BATTERY else (m.CST, m.BTS)
    for code, requirement in need.SUSPENDS.items():
        if requirement.role == role:
            yield Fault(f"{own}-{code.value:04X}-never-sent", requirement, _overlooking(code))
    for code, requirement in need.SUSPENSION_VALUES.items():
        if requirement.role == role:
            wrong = altering(
                own, threshold=0x7001, breach=0 if code.carries is Carries.EXCESS else 7
            )
            yield Fault(f"{own}-{code.value:04X}-wrong-values", requirement, wrong)
    for code, requirement in need.REACTS.items():
        if requirement.role == role:
            name = f"{theirs}-{code.value:04X}"
            yield Fault(f"{name}-ignored", requirement, _reacting(code, Reaction.IGNORE))
            other = Reaction.RESET if code.severity is Severity.NORMAL else Reaction.FINISH
            yield Fault(f"{name}-mistaken", requirement, _reacting(code, other))


def _overlooking(code: Code) -> Plant:
    def suspend_for(original: Callable[[Suspending], None], reason: Suspending) -> None:
        if reason.code is not code:
            original(reason)

    return wrapping("suspend_for", suspend_for)


def _reacting(code: Code, reaction: Reaction) -> Plant:
    return wrapping(
        "reaction_to", lambda usual, value: reaction if value == code.value else usual(value)
    )
