"""The faults that a battery and a vehicle can both have."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from conformance.core.faults import Fault, Plant, together, wrapping
from conformance.j1939.events import Received
from conformance.j1939.faults import altering, editing, table_faults, waiting, withholding
from conformance.j1939.table import Message
from conformance.j1939.transport_faults import transport_faults
from conformance.protocols.swap import plants
from conformance.protocols.swap.suspension import Code, Severity, Suspending
from conformance.protocols.swap_driving import codes, flow
from conformance.protocols.swap_driving import messages as m
from conformance.protocols.swap_driving import requirements as need
from conformance.protocols.swap_driving.role import DrivingRole


def shared_faults(role: str) -> Iterator[Fault]:
    def own(*messages: Message) -> Message:
        return next(each for each in messages if each.sender == role)

    for fault in table_faults(need.ROWS, role):
        # A transfer to nobody is never granted, and so never seen.
        to_one = editing(m.VST, destination=m.ADDRESSES[0])
        yield replace(fault, plant=to_one) if fault.name == "VST-wrong-destination" else fault
    yield from transport_faults(need.TRANSPORT, role)
    yield from _order_faults(role, own(m.BCA, m.VAS), own(m.BAR, m.VAR))
    yield from _timeout_faults(role, own(m.BTM, m.VTM))
    yield from _suspension_faults(role, own(m.BST, m.VST))
    old_version = altering(own(m.BPV, m.VPV), version="0.8.0")
    for name, requirements, plant in (
        ("halves-as-signed", need.RESPONDS, plants.halving_as_signed),
        ("same-challenge-after-power-up", need.CHALLENGES_AFRESH, plants.unseeded),
        ("announces-old-version", need.ANNOUNCES_VERSION, old_version),
        ("ignores-timeout-report", need.HEEDS_TIMEOUT, _stopping(None, False)),
        ("stops-for-own-warning", need.WARNS_AND_DRIVES_ON, plants.always("is_warning", False)),
        ("reports-an-error-once", need.ERROR_BLOCKS_START, _reporting_once),
    ):
        yield Fault(name, requirements[role], plant)
    # Shrinking a failing input takes many sessions, which one battery keeps short.
    alone = {"declare": {"batteries": 1}} if role == m.VEHICLE else {}
    choking, hanging = plants.choking_on_high_firmware, plants.hanging_on_11_bits
    yield Fault("chokes-on-firmware-version", need.LEGAL_VALUES[role], choking, alone)
    yield Fault("hangs-on-short-identifier", need.NOISE[role], hanging, alone)


def _order_faults(role: str, last_of_claim: Message, carrier: Message) -> Iterator[Fault]:
    order = {stage: by_role[role] for stage, by_role in need.ORDER.items()}
    yield Fault("address-stage-unfinished", order[flow.ADDRESS], withholding(last_of_claim))
    early = (m.BPC, m.BDR, m.BEV) if role == m.BATTERY else (m.VPC, m.VPE, m.VDS)
    for message in early:
        plant = plants.also_sending(carrier, message)
        yield Fault(f"{message}-out-of-turn", order[flow.STAGE_OF[message]], plant)


def _timeout_faults(role: str, report: Message) -> Iterator[Fault]:
    own = {str(wait): wait for wait in flow.WAITS if wait.awaited.sender != role}
    for name, wait in own.items():
        impatient = [waiting(each, 3.7) for each in (wait.awaited, *wait.or_named)]
        yield Fault(f"{name}-timeout-early", need.TIMES_OUT[wait], together(*impatient))
        if wait.under_way:
            yield Fault(f"{name}-unnoticed", need.TIMES_OUT[wait], waiting(wait.awaited, 3600))
    wait = own["VPC" if role == m.BATTERY else "BPC"]
    for fault in plants.timeout_faults(need.TIMES_OUT[wait], report, wait.awaited):
        # A vehicle may wait for its key, unless its maker says that it does not.
        by_itself = role == m.VEHICLE and fault.name == "timeout-without-restart"
        yield replace(fault, profile={"readings": {"restart": "by-itself"}} if by_itself else {})


def _suspension_faults(role: str, own: Message) -> Iterator[Fault]:
    theirs = m.VST if own is m.BST else m.BST
    yield from plants.wrong_value_faults(own, need.SUSPENSION_VALUES)
    for code, requirement in need.SUSPENDS.items():
        if requirement.role == role:
            yield Fault(f"{own}-{code.value:04X}-never-sent", requirement, _never_sending(code))
    for code, requirement in need.REACTS.items():
        if requirement.role == role:
            warns = code.severity is Severity.WARNING
            name = f"{theirs}-{code.value:04X}-{'stops-it' if warns else 'ignored'}"
            yield Fault(name, requirement, _stopping(code, warns))


def _never_sending(code: Code) -> Plant:
    def provoke(usual: Callable[..., None], provoked: Code, *values: int) -> None:
        if provoked is not code:
            usual(provoked, *values)

    if code is codes.SWITCHED_OFF:
        return plants.always("switch_off", None)
    return together(plants.overlooking(code), wrapping("provoke", provoke))


def _stopping(code: Code | None, stops: bool) -> Plant:
    """None stands for a time-out report, which has no code."""

    def stops_for(usual: Callable[[Received], bool], ending: Received) -> bool:
        return stops if ending.fields.get("code") == (code and code.value) else usual(ending)

    return wrapping("stops_for", stops_for)


def _reporting_once(device: DrivingRole) -> None:
    reported: set[Code] = set()

    def suspend_for(usual: Callable[[Suspending], None], reason: Suspending) -> None:
        if reason.code not in reported:
            reported.add(reason.code)
            usual(reason)

    wrapping("suspend_for", suspend_for)(device)
