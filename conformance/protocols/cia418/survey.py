"""Finds the device on the bus, and learns once what every case needs to know about it."""

import asyncio
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from conformance.core.bench import Bench
from conformance.core.can import CanLink
from conformance.core.errors import Inconclusive, Violation
from conformance.core.links import Link
from conformance.protocols.cia418 import decoder as d
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.claims import (
    OFFSETS,
    Claims,
    has_several_devices,
    is_battery,
    profile_text,
    type_address,
)
from conformance.protocols.cia418.sdo_client import Aborted, SdoClient
from conformance.protocols.cia418.wire import Abort, Address, Command, Request, State

_SCAN_GAP = 0.003


@dataclass
class Survey:
    node: int
    claims: Claims
    absent_codes: frozenset[int]
    """The abort codes by which this device says that an entry does not exist."""
    neighbours: set[int] | None = None
    stored_eds: bytes | None = None


_SURVEYS: WeakKeyDictionary[Link, Survey] = WeakKeyDictionary()


def survey_of(bench: Bench) -> Survey:
    return _SURVEYS[bench.link(CanLink)]


async def probe(bench: Bench) -> None:
    link = bench.link(CanLink)
    known = _SURVEYS.get(link)
    node = known.node if known else bench.declared.node_id or await _find_node(bench)
    sdo = SdoClient(bench, node)
    device_type = await _first_contact(bench, sdo, node)
    if known is None:
        _SURVEYS[link] = await _survey(sdo, node, device_type)


async def scan(bench: Bench, skipping: int = 0) -> dict[int, int | None]:
    """Every node that is heard, with its device type if it gives one."""
    bench.step("Ask every node id for its device type")
    link, began = bench.link(CanLink), bench.now
    for node in wire.NODES:
        if node != skipping and not link.failure:
            request = wire.initiate(Request.READ, o.DEVICE_TYPE.address)
            link.send(wire.frame(wire.SDO_REQUEST + node, request))
            await asyncio.sleep(_SCAN_GAP)
    await asyncio.sleep(bench.declared.sdo_timeout_s)
    found: dict[int, int | None] = {}
    for event in bench.watch.since(began):
        if isinstance(event, d.Message) and event.name in (d.REPLY, d.HEARTBEAT, d.BOOT_UP):
            found.setdefault(event.node, None)
            if event.transfer and event.transfer.address == o.DEVICE_TYPE.address:
                found[event.node] = event.transfer.value
    found.pop(skipping, None)
    return found


async def _find_node(bench: Bench) -> int:
    found = await scan(bench)
    if not found:
        await asyncio.sleep(bench.declared.boot_s)
        found = await scan(bench)
    if not found:
        raise Violation("an SDO reply or a heartbeat from one of the node ids 1 to 127", "none")
    candidates = [node for node, kind in found.items() if is_battery(kind or 0)] or list(found)
    if len(candidates) > 1:
        listed = "; ".join(
            f"node {node}" + (f", {profile_text(kind)}" if kind is not None else "")
            for node, kind in sorted(found.items())
        )
        raise Inconclusive(f"Cannot tell which node to test ({listed}). Set declare.node_id.")
    return candidates[0]


async def _first_contact(bench: Bench, sdo: SdoClient, node: int) -> int:
    deadline = bench.now + bench.declared.boot_s
    while True:
        try:
            return wire.number((await sdo.read(o.DEVICE_TYPE.address)).data)
        except Violation as violation:
            if isinstance(violation, Aborted) or bench.now > deadline:
                expected = f"node {node} to give its device type (1000h)"
                raise Violation(expected, violation.observed) from None
        beats = [e for e in bench.watch.events if e.name == d.HEARTBEAT and _node(e) == node]
        if beats and beats[-1].data == bytes([State.STOPPED]):
            bench.link(CanLink).send(wire.frame(wire.NMT, bytes([Command.PRE_OPERATIONAL, node])))
        await asyncio.sleep(bench.declared.reaction_s)


def _node(event: object) -> int | None:
    return event.node if isinstance(event, d.Message) else None


async def _survey(sdo: SdoClient, node: int, device_type: int) -> Survey:
    async def value(address: Address) -> int | None:
        # Whether absence is told in the right way is for the cases to judge.
        try:
            return wire.number((await sdo.read(address)).data)
        except Violation:
            return None

    absent_codes = {int(Abort.NO_OBJECT), int(Abort.NO_SUB_INDEX), int(Abort.GENERAL_ERROR)}
    for address in (o.NOWHERE, Address(o.IDENTITY.index, 0xFE)):
        reply = await sdo.reply_to(wire.initiate(Request.READ, address))
        if reply and reply.data[:1] == bytes([wire.Reply.ABORT]):
            absent_codes.add(wire.number(reply.data[4:8]))
    offsets = OFFSETS if has_several_devices(device_type) else ()
    logical = {each: found for each in offsets if (found := await value(type_address(each)))}
    present = [pdo for pdo in o.PDOS if await value(pdo.cob_id.address) is not None]
    return Survey(node, Claims(device_type, logical, present), frozenset(absent_codes))
