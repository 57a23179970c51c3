"""The handheld that tests a battery."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from conformance.core.bench import Bench
from conformance.core.errors import Inconclusive, NotApplicable, NotRun, Violation
from conformance.core.gatt import DEFAULT_MTU, LARGE_MTU, CentralLink, Refused, Unreachable
from conformance.core.restoring import preserve
from conformance.core.trace import Event
from conformance.protocols.swap_ble import characteristics as c
from conformance.protocols.swap_ble.client import BatteryClient, blocked_by_security
from conformance.protocols.swap_ble.decoder import GattEvent
from conformance.protocols.swap_ble.rules import unreadable

Association = dict[str, Any]

# The draft sets no time for storing an association, and a write to flash takes some.
_TIME_TO_STORE, _POLL = 3.0, 0.25
# On the air, an attempt to connect now and then fails at once, and the next one succeeds.
_RETRY_AFTER, _RETRY_FOR = 1.0, 5.0


class HandheldTester:
    """Connects when it needs to. A refusal is a violation, unless it asks for pairing."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.link = bench.link(CentralLink)
        self._battery: BatteryClient | None = None
        self._mtu = LARGE_MTU
        bench.on_exit(self.disconnect)

    async def connect(self, mtu: int = LARGE_MTU) -> BatteryClient:
        await self.disconnect()
        self._mtu = mtu
        address, pair = self.link.peer_address, self.bench.declared.pairing
        self.bench.step(f"Connect to {address}" + " at the default MTU" * (mtu == DEFAULT_MTU))
        started = self.bench.now
        while True:
            try:
                self._battery = BatteryClient(await self.link.connect(address, mtu=mtu, pair=pair))
                return self._battery
            except Unreachable:
                if self.bench.now - started >= _RETRY_FOR:
                    raise
                await asyncio.sleep(_RETRY_AFTER)

    async def battery(self) -> BatteryClient:
        if self._battery and self._battery.connection.is_open:
            return self._battery
        return await self.connect(self._mtu)

    async def disconnect(self) -> None:
        if battery := self._battery:
            self._battery = None
            await battery.connection.close()

    def require_transparent_link(self, because: str) -> None:
        if not self.link.transparent:
            raise NotRun(f'needs an HCI dongle, as adapter.transport = "usb:0": {because}')

    async def require(self, row: c.Row) -> BatteryClient:
        """A missing characteristic is charged to its presence alone."""
        battery = await self.battery()
        if row.optional and battery.service and row not in battery.found:
            raise NotApplicable(f"it does not offer {row}, which is optional")
        with self.bench.preparing():
            battery.characteristic(row)
        return battery

    @property
    def last_answer(self) -> Event | None:
        events = reversed(self.bench.watch.events)
        return next((e for e in events if isinstance(e, GattEvent) and not e.by_tester), None)

    def check(self, holds: bool, expected: str, observed: str) -> None:
        self.bench.check(holds, expected, observed, self.last_answer)

    # Reading

    async def read(self, row: c.Row) -> bytes:
        battery = await self.require(row)
        self.bench.step(f"Read {row}")
        with self._answered(row, f"the value of {row}"):
            return await battery.read(row)

    async def fields(self, row: c.Row) -> dict[str, Any]:
        """What goes wrong here blocks the case."""
        with self.bench.preparing():
            data = await self.read(row)
        if not row.is_readable(data):
            raise Inconclusive(unreadable(row, data))
        return row.decode(data)

    async def association(self) -> Association:
        ufd = (await self.fields(c.STATISTICS))["ufd"]
        return {**await self.fields(c.MODE), **await self.fields(c.VIN), "ufd": ufd}

    # Writing

    async def preserve_association(self) -> Association:
        async def read_afresh() -> Association:
            await self.connect()
            return await self.association()

        await self.require(c.ASSOCIATION)
        return await preserve(self.bench, "the association", read_afresh, self.associate)

    async def associate(self, association: Association) -> None:
        """Ends on a new connection, so that a value kept only for the last one does not count."""
        battery = await self.require(c.ASSOCIATION)
        self.bench.step(f"Associate: {shown(association)}")
        with self._answered(c.ASSOCIATION, "that it takes the association"):
            await battery.associate(c.ASSOCIATION.encode(association))
        deadline = self.bench.now + _TIME_TO_STORE
        # A write without response must leave before the connection ends.
        await asyncio.sleep(_POLL)
        await self.connect()
        while self.bench.now < deadline and not await self._shows(association):
            await asyncio.sleep(_POLL)

    async def _shows(self, association: Association) -> bool:
        statistics = await self.fields(c.STATISTICS)
        return association.items() <= statistics.items() and await self.association() == association

    async def attempt_write(self, row: c.Row, data: bytes, *, response: bool = True) -> bool:
        """Whether the write went through without a refusal."""
        battery = await self.require(row)
        self.bench.step(f"Write to {row}" + " without response" * (not response))
        taken = True
        try:
            await battery.write(row, data, response=response)
        except Refused as refusal:
            if refusal.wants_security:
                raise blocked_by_security(refusal, row) from None
            taken = False
        await asyncio.sleep(_TIME_TO_STORE if taken else _POLL)
        await self.disconnect()
        return taken

    @contextmanager
    def _answered(self, row: c.Row, expected: str) -> Iterator[None]:
        try:
            yield
        except Refused as refusal:
            if refusal.wants_security:
                raise blocked_by_security(refusal, row) from None
            raise Violation(expected, str(refusal), self.last_answer) from None


def shown(association: Association) -> str:
    assert c.ASSOCIATION.layout
    return ", ".join(
        f"{key} {text}" for key, text in c.ASSOCIATION.layout.show(association).items()
    )
