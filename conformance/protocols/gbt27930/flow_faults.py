"""Planted faults in when a device starts, goes on, stops and times out."""

from collections.abc import Callable, Iterator
from typing import Any

from conformance.core.clock import now
from conformance.core.faults import Fault, Plant, setting, together, wrapping
from conformance.j1939.events import Received
from conformance.j1939.faults import altering, hearing, withholding
from conformance.j1939.repeater import Repeater
from conformance.j1939.table import Message
from conformance.protocols.gbt27930 import flow
from conformance.protocols.gbt27930 import messages as m
from conformance.protocols.gbt27930 import requirements as need
from conformance.protocols.gbt27930.reasons import SET
from conformance.protocols.gbt27930.role import Side

IN_2023 = {"readings": {"edition": "2023"}}

_TOO_SOON = {
    "BRM": "BHM",
    "BCP": "BRM",
    "CTS": flow.IDENTIFIED,
    "CML": flow.IDENTIFIED,
    "BRO": "BCP",
    "CRO": "BRO",
    "BCL": "CRO",
    "BCS": "CRO",
    "CCS": "BCL",
    "BSM": "BCL",
    "BMV": "BCL",
    "BMT": "BCL",
    "BSP": "BCL",
    "BSD": "BSM",
    "CSD": "CST",
}
"""The mark just before each message's true condition."""

Decision = Callable[[Side, bool], bool]
"""Gets the device, and what it would have decided."""


def _deciding(method: str, message: Message, decide: Decision) -> Plant:
    def plant(device: Side) -> None:
        def wrapper(usual: Callable[[Message], bool], each: Message) -> bool:
            return decide(device, usual(each)) if each is message else usual(each)

        wrapping(method, wrapper)(device)

    return plant


def _starting_on(message: Message, mark: str) -> Plant:
    return _deciding("may_start", message, lambda device, usual: device.has(mark))


def _never_stopping(message: Message) -> Plant:
    return _deciding("is_due", message, lambda device, usual: usual or device.has(message.code))


def _ceasing(message: Message) -> Plant:
    def plant(device: Side) -> None:
        def is_fresh() -> bool:
            return now() - device.first.get(message.code, now()) < 0.1

        device.steering.edits[message].append(lambda sent: [sent] if is_fresh() else [])

    return plant


def _outliving_the_attempt(message: Message) -> Plant:
    def plant(device: Side) -> None:
        def reset(usual: Callable[[], None]) -> None:
            node, running = device.node, device.has(message.code)
            values = device.content(message) if running else {}
            usual()
            if node and running:
                Repeater(node, message, min(message.destinations), values).start()

        wrapping("reset", reset)(device)

    return plant


def limit(wait: str, seconds: float) -> Plant:
    return lambda device: device.limits.update({wait: seconds})


def flow_faults(role: str) -> Iterator[Fault]:
    yield from _start_faults(role)
    yield from _stop_faults(role)
    yield from _timeout_faults(role)


def _start_faults(role: str) -> Iterator[Fault]:
    for mark, row in flow.SENDINGS.items():
        if row.message.sender == role and mark != flow.IDENTIFIED:
            yield Fault(f"{mark}-never-sent", need.STARTS[mark], withholding(row.message))
            if mark in _TOO_SOON:
                early = _starting_on(row.message, _TOO_SOON[mark])
                yield Fault(f"{mark}-too-soon", need.STARTS[mark], early)
    if role == m.BMS:
        yield Fault("BHM-too-soon", need.STARTS["BHM"], _greeting_first)
        yield Fault("BEM-names-too-much", need.STARTS["BEM"], altering(m.BEM, csd_timeout=SET))
    else:
        identified = need.STARTS[flow.IDENTIFIED]
        yield Fault("CRM-never-identifies", identified, setting("identify", lambda: None))
        yield Fault("CRM-identifies-too-soon", identified, altering(m.CRM, identified=m.YES))
        yield Fault("CEM-names-too-much", need.STARTS["CEM"], altering(m.CEM, bcs_timeout=SET))


def _greeting_first(bms: Any) -> None:
    def wake(usual: Callable[[], None]) -> None:
        usual()
        bms.note("CHM")

    wrapping("wake", wake)(bms)


def _stop_faults(role: str) -> Iterator[Fault]:
    for mark, requirement in need.STOPS.items():
        message = flow.message_of(mark)
        if requirement.role != role:
            continue
        if message is m.CSD:
            plant = together(*(setting(e, lambda: None) for e in ("end_charge", "unplug")))
        elif message in flow.UNTIL_NEXT_HANDSHAKE:
            plant = _outliving_the_attempt(message)
        else:
            plant = _never_stopping(message)
        yield Fault(f"{mark}-never-stops", requirement, plant)
    for mark, requirement in need.CONTINUES.items():
        if requirement.role == role:
            yield Fault(f"{mark}-ceases", requirement, _ceasing(flow.message_of(mark)))
    running = m.BCL if role == m.BMS else m.CCS
    unhalted = _deciding("is_halted", running, lambda device, usual: False)
    yield Fault(f"{running}-outlasts-the-timeout", need.QUIET_AFTER_TIMEOUT[role], unhalted)


def _timeout_faults(role: str) -> Iterator[Fault]:
    for name, wait in flow.WAITS.items():
        if wait.waiter == role:
            requirement, profile = need.TIMES_OUT[name], IN_2023 if name == "next-BSM" else {}
            late = wait.limit + (4 if wait.limit >= 10 else 0.6 if wait.limit >= 5 else 0.25)
            early = limit(name, wait.limit - 0.05)
            yield Fault(f"{name}-timeout-early", requirement, early, profile)
            yield Fault(f"{name}-timeout-late", requirement, limit(name, late), profile)
    report = m.REPORT_OF[role]
    name, neighbour = ("next-CCS", "cst_timeout") if role == m.BMS else ("next-BCL", "bst_timeout")
    requirement, flag = need.TIMES_OUT[name], flow.WAITS[name].flag
    yield Fault("timeout-unreported", requirement, withholding(report))
    yield Fault("timeout-wrong-bit", requirement, altering(report, **{flag: 0, neighbour: SET}))
    yield Fault("timeout-no-bit", requirement, altering(report, **{flag: 0}))
    yield Fault("accepts-cut-message", requirement, hearing(_filled_up))


def _filled_up(event: Received) -> Received:
    event.data = event.data.ljust(event.message.layout.shortest, b"\x01")
    return event
