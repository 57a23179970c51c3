"""Planted faults and legal variants that suit a role of either swap CAN protocol."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from conformance.core.can import Frame
from conformance.core.faults import Fault, Plant, Variant, setting, together, wrapping
from conformance.core.requirements import Requirement
from conformance.j1939.events import Received
from conformance.j1939.faults import (
    altering,
    hearing,
    on_each_node,
    repeating,
    steered,
    waiting,
    withholding,
)
from conformance.j1939.steering import Outgoing
from conformance.j1939.table import Message, Table
from conformance.protocols.swap.role import SwapRole
from conformance.protocols.swap.suspension import Carries, Code, Suspending


def always(name: str, result: Any) -> Plant:
    return setting(name, lambda *arguments: result)


def unseeded(device: SwapRole) -> None:
    def power_up(start: Callable[[], Any]) -> Any:
        device.random.seed(0)
        return start()

    wrapping("start", power_up)(device)


halving_as_signed = setting("response_to", lambda number: number >> 1 | number & 0x80000000)


def _unless_high_firmware(event: Received) -> Received | None:
    return None if int(event.fields.get("firmware", "0").split(".")[0]) > 9 else event


choking_on_high_firmware = hearing(_unless_high_firmware)


def _hang_on_11_bits(node: Any) -> None:
    def listen(frame: Frame) -> None:
        if not frame.extended:
            node.close()

    node.link.listen(listen)


hanging_on_11_bits = on_each_node(_hang_on_11_bits)


def also_sending(carrier: Message, extra: Message) -> Plant:
    data = extra.layout.encode({})

    def edit(sent: Outgoing) -> list[Outgoing]:
        return [replace(sent, pgn=extra.pgn, priority=extra.priority, data=data), sent]

    return steered(lambda steering: steering.edits[carrier].append(edit))


def timeout_faults(requirement: Requirement, report: Message, awaited: Message) -> Iterator[Fault]:
    """The ways to get one wait wrong."""
    yield Fault("timeout-just-early", requirement, waiting(awaited, 4.95))
    yield Fault("timeout-late", requirement, waiting(awaited, 5.6))
    yield Fault("timeout-unreported", requirement, withholding(report))
    neighbour = altering(report, timed_out_pf=lambda pf: pf - 3)
    yield Fault("timeout-names-neighbour", requirement, neighbour)
    yield Fault("timeout-without-restart", requirement, wrapping("announce", _then_hanging))
    yield Fault("accepts-cut-message", requirement, hearing(_filled_up))


async def _then_hanging(announce: Any, talk: Any, *arguments: Any) -> None:
    await announce(talk, *arguments)
    talk.node.close()
    await asyncio.sleep(3600)


def _filled_up(event: Received) -> Received:
    event.data = event.data.ljust(event.message.layout.shortest, b"\0")
    return event


def overlooking(code: Code) -> Plant:
    def suspend_for(original: Callable[[Suspending], None], reason: Suspending) -> None:
        if reason.code is not code:
            original(reason)

    return wrapping("suspend_for", suspend_for)


def wrong_value_faults(own: Message, values: Mapping[Code, Requirement]) -> Iterator[Fault]:
    for code, requirement in values.items():
        if requirement.role == own.sender:
            breach = 0 if code.carries is Carries.EXCESS else 7
            wrong = altering(own, threshold=0x7001, breach=breach)
            yield Fault(f"{own}-{code.value:04X}-wrong-values", requirement, wrong)
            if code.carries is Carries.CURRENT:
                yield Fault(
                    f"{own}-{code.value:04X}-no-excess", requirement, altering(own, breach=1)
                )


def tolerance_variants(table: Table, role: str) -> Iterator[Variant]:
    for name, factor in (("fast", 0.905), ("slow", 1.095)):
        own = table.sent_by(role)
        edge = together(*(repeating(each, (each.period or 0) * factor) for each in own))
        yield Variant(f"periods-at-the-{name}-edge", edge, cases="messages/period")
    yield Variant("timeout-at-5.0-s", setting("timeout", 5.0), cases="timeouts/(withheld|just)")
    yield Variant("timeout-at-5.49-s", setting("timeout", 5.49), cases="timeouts/withheld")
