"""The batteries that test a handheld. One radio plays them in turn, each at its own address."""

import asyncio
from dataclasses import dataclass, field
from typing import Any, cast

from conformance.core.bench import Bench
from conformance.core.controls import Control
from conformance.core.errors import Inconclusive
from conformance.core.gatt import LARGE_MTU, Operation, PeripheralLink
from conformance.core.timing import duration
from conformance.core.trace import Event
from conformance.protocols.swap.pack import DRIVE_MODE, Pack
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_ble import controls
from conformance.protocols.swap_ble.decoder import WRITES, GattEvent
from conformance.protocols.swap_ble.service import BatteryService

RETURNED_ADDRESS = "C2:B5:00:00:01:{:02X}"
ISSUED_ADDRESS = "C2:B5:00:00:02:{:02X}"
BYSTANDER_ADDRESS = "C2:B5:00:00:03:01"

# An app may connect more than once to a battery, or write in several steps.
_QUIET, _POLL = 1.5, 0.25
_FORMER_VIN, _FORMER_UFD = "MC4FRMRA1P3000777", "FORMER01"


@dataclass
class Visit:
    """What the handheld did to one played battery."""

    address: str
    pack: Pack
    since: float
    events: list[GattEvent] = field(default_factory=list)

    @property
    def writes(self) -> list[GattEvent]:
        return [e for e in self.events if e.operation in WRITES and e.row is c.ASSOCIATION]

    @property
    def last_event(self) -> GattEvent | None:
        return next((each for each in reversed(self.events) if not each.by_tester), None)

    def read_of(self, single: c.Row) -> GattEvent | None:
        """The answer that completed this value, alone or within the statistics."""
        for event in self.events:
            layout = event.row.layout if event.row else None
            if event.operation is Operation.VALUE and layout and single.name in layout.fields:
                last_byte = layout.starts[layout.fields[single.name]] // 8 + single.size - 1
                if event.offset <= last_byte < event.offset + len(event.data):
                    return event
        return None


@dataclass
class Swap:
    vin: str
    returned: list[Visit] = field(default_factory=list)
    issued: list[Visit] = field(default_factory=list)


class BatteryTester:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.link = bench.link(PeripheralLink)
        self.max_mtu = LARGE_MTU
        self.rows = list(c.ROWS)
        bench.on_exit(self.link.withdraw)

    async def swap(self, vehicle: int = 0) -> Swap:
        """Take every battery of one of the two test vehicles back, and issue as many."""
        count, swap = self.bench.declared.batteries, Swap(self.bench.declared.test_vins[vehicle])
        await self.bench.control(controls.NEW_SWAP)
        for number in range(count):
            visit = await self.offer_discharged(number, swap.vin)
            swap.returned.append(await self.scan(visit, controls.RETURN_BATTERY))
        for number in range(count):
            pack = Pack(bin=self.bench.declared.test_bins[count + number], lock_mode=DRIVE_MODE)
            pack.vin, pack.ufd, pack.energy = _FORMER_VIN, _FORMER_UFD, 1980
            visit = await self.offer(ISSUED_ADDRESS.format(number + 1), pack)
            swap.issued.append(await self.scan(visit, controls.ISSUE_BATTERY))
        return swap

    async def offer_discharged(self, number: int, vin: str, address: str = "") -> Visit:
        pack = Pack(bin=self.bench.declared.test_bins[number], vin=vin, lock_mode=DRIVE_MODE)
        pack.energy = 310 + 17 * number
        return await self.offer(address or RETURNED_ADDRESS.format(number + 1), pack)

    async def offer(self, address: str, pack: Pack) -> Visit:
        service = BatteryService(pack, self.bench.declared.service_uuid)
        service.max_mtu = self.max_mtu
        service.properties = {row: row.properties for row in self.rows}
        self.bench.step(f"Play battery {pack.bin} at {address}")
        await self.link.withdraw()
        visit = Visit(address, pack, self.bench.now)
        await self.link.advertise(address, service)
        return visit

    async def scan(self, visit: Visit, control: Control) -> Visit:
        await self.bench.control(control, address=visit.address, bin=visit.pack.bin)
        patience = self.bench.declared.patience_s
        await self.watch(visit, patience)
        if not visit.events:
            raise Inconclusive(f"nothing connected to {visit.address} within {duration(patience)}")
        return visit

    async def watch(self, visit: Visit, patience: float) -> None:
        """Wait for a write, and then until the handheld has hung up and stayed away."""

        def is_own(event: Event) -> bool:
            return isinstance(event, GattEvent) and event.address == visit.address

        def is_association(event: Any) -> bool:
            return is_own(event) and event.operation in WRITES and event.row is c.ASSOCIATION

        bench = self.bench
        await bench.first(is_association, within=patience, since=visit.since)
        deadline = bench.now + patience
        while True:
            visit.events = cast(list[GattEvent], [*filter(is_own, bench.watch.since(visit.since))])
            last = visit.events[-1] if visit.events else None
            if last is None or bench.now >= deadline:
                return
            if last.operation is Operation.DISCONNECT and bench.now >= last.time + _QUIET:
                return
            await asyncio.sleep(_POLL)
