"""One PDO as a case configures, feeds and watches it."""

import asyncio
from contextlib import suppress

from conformance.core.errors import Inconclusive, NotApplicable, Violation
from conformance.core.trace import Event
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.entries import Entry, Pdo
from conformance.protocols.cia418.master import Master
from conformance.protocols.cia418.sdo_client import Aborted
from conformance.protocols.cia418.wire import State

_GRACE = 1.0


class PdoTester:
    def __init__(self, master: Master, pdo: Pdo) -> None:
        self.master = master
        self.bench = master.bench
        self.pdo = pdo
        self.cob_id = 0
        self._content_kept = False
        self.has: set[Entry] = set()
        """Its writable parameters that exist."""

    @classmethod
    async def of(cls, master: Master, pdo: Pdo) -> "PdoTester":
        master.require_claim(pdo.communication)
        tester = cls(master, pdo)
        tester.cob_id = await master.get(pdo.cob_id)
        writable = [each for each in pdo.communication.entries[2:] if each.access == "rw"]
        for entry in (*writable, pdo.mapping.entry):
            if await master.find(entry) is not None:
                tester.has.add(entry)
        return tester

    @property
    def enabled(self) -> bool:
        return not self.cob_id & wire.DISABLED

    @property
    def identifier(self) -> int:
        return self.cob_id & wire.CAN_ID

    async def keep(self) -> None:
        """The parameters go back together, as some can change only while the PDO is disabled."""
        master, cob_id = self.master, self.pdo.cob_id
        others = sorted(self.has, key=lambda each: each.address)

        async def read() -> dict[str, int]:
            return {str(entry.address): await master.read(entry) for entry in (cob_id, *others)}

        async def write(originals: dict[str, int]) -> None:
            current = await read()
            with suppress(Aborted):
                await master.write(cob_id, current[str(cob_id.address)] | wire.DISABLED)
            for entry in others:
                if current[str(entry.address)] != originals[str(entry.address)]:
                    await master.write(entry, originals[str(entry.address)])
            original = originals[str(cob_id.address)]
            for value in dict.fromkeys((original | wire.DISABLED, original)):
                with suppress(Aborted):
                    await master.write(cob_id, value)

        await master.preserve(f"the parameters of {self.pdo}", read, write)

    async def write_cob_id(self, value: int) -> Event:
        await self.keep()
        reply = await self.master.write(self.pdo.cob_id, value)
        self.cob_id = value
        return reply

    async def enable(self) -> None:
        if not self.enabled:
            with self.bench.preparing():
                await self.write_cob_id(self.cob_id & ~wire.DISABLED)
            await self.master.confirm(self.pdo.cob_id, self.cob_id)

    async def try_to_disable(self) -> bool:
        with self.bench.preparing(), suppress(Aborted):
            if self.enabled:
                await self.write_cob_id(self.cob_id | wire.DISABLED)
                await self.master.confirm(self.pdo.cob_id, self.cob_id)
        return not self.enabled

    async def disable(self) -> None:
        if not await self.try_to_disable():
            raise NotApplicable(f"{self.pdo} cannot be disabled, which 7.2 allows")

    async def put(self, entry: Entry, value: int) -> None:
        if entry not in self.has:
            raise NotApplicable(f"it has no {entry.address} ({entry.name})")
        if await self.master.get(entry) != value:
            await self.keep()
            with self.bench.preparing():
                await self.master.write(entry, value)
            await self.master.confirm(entry, value)

    async def run(self) -> None:
        """Enabled with the default timing, in a device that is operational."""
        await self.master.watch_state()
        inhibit = self.pdo.communication[3] if self.pdo.transmitted else None
        if inhibit and inhibit in self.has and await self.master.get(inhibit):
            await self.disable()
            await self.put(inhibit, 0)
        if self.pdo.timer in self.has:
            await self.put(self.pdo.timer, self.pdo.timer.default or 0)
        await self.enable()
        await self.master.enter(State.OPERATIONAL)

    # A TPDO

    def is_sent(self, event: Event) -> bool:
        return self.master.frames(self.identifier)(event)

    async def next(self, period: float = o.EVENT_TIMER_MS / 1000) -> Event:
        within = 2 * period + (_GRACE if self.pdo.timer in self.has else 5 * _GRACE)
        return await self.bench.expect(
            f"{self.pdo} on {self.identifier:03X}h",
            self.is_sent,
            within=within,
            since=self.master.just_now,
        )

    async def run_cyclic(self) -> None:
        """As `run`, and it has been seen."""
        await self.run()
        if self.pdo.timer not in self.has and self.pdo is not o.TPDO1:
            await self.sample()
        else:
            with self.bench.preparing():
                await self.next()

    async def sample(self) -> Event:
        """One transmission. An optional TPDO without a timer may come only on request."""
        try:
            return await self.next()
        except Violation:
            if self.pdo.timer in self.has or self.pdo is o.TPDO1:
                raise
        answer = await self.request(_GRACE) if not self.cob_id & wire.NO_REMOTE_REQUESTS else None
        if answer is None:
            raise Inconclusive(f"{self.pdo} has no timer and answers no request: it never came")
        return answer

    async def request(self, within: float) -> Event | None:
        self.bench.step(f"Ask for {self.pdo} with a remote frame")
        since = self.master.just_now
        self.master.link.send(wire.frame(self.identifier, bytes(self.pdo.length), remote=True))
        return await self.bench.first(self.is_sent, within=within, since=since)

    async def expect_silence(self, why: str) -> None:
        await asyncio.sleep(self.master.declared.reaction_s)
        since = self.master.just_now
        if not self.cob_id & wire.NO_REMOTE_REQUESTS:
            await self.request(self.master.declared.reaction_s)
        during = 3 * o.EVENT_TIMER_MS / 1000
        await self.bench.expect_none(f"{self.pdo} {why}", self.is_sent, during=during, since=since)

    # An RPDO

    async def held_values(self) -> dict[Entry, int]:
        return {entry: await self.master.get(entry) for entry in self.pdo.content}

    async def new_values(self, *, every_byte: bool = False) -> dict[Entry, int]:
        """Legal values that differ from those held, which are kept."""
        if not self._content_kept:
            self._content_kept = True
            for entry, held in (await self.held_values()).items():
                # What SDO cannot write could not be put back.
                await self.master.put(entry, held)
        values = (await self.held_values()).items()
        return {each: other_value(each, held, every_byte=every_byte) for each, held in values}

    async def feed(self, data: bytes) -> None:
        self.bench.step(f"Send {self.pdo}: {data.hex(' ').upper() or 'no bytes'}")
        self.master.link.send(wire.frame(self.identifier, data))
        await asyncio.sleep(self.master.declared.reaction_s)

    async def expect_values(self, wanted: dict[Entry, int], why: str) -> None:
        for entry, held in (await self.held_values()).items():
            expected = f"{entry.address} to be {entry.show(wanted[entry])} {why}"
            self.bench.check(held == wanted[entry], expected, f"it is {entry.show(held)}")


# Small amounts, as a battery may add what is written to 6052h to its lifetime total.
_TRIAL_VALUES = {
    o.CHARGER_STATUS: (1, 0),
    o.CHARGER_SOC: (57, 58),
    o.ERROR_BEHAVIOUR[1]: (1, 0),
    o.CONSUMER[1]: (0x007F_0000, 0x007E_0000),
    o.HEARTBEAT_TIME: (300, 260),
    **{pdo.timer: (30_000, 30_001) for pdo in o.PDOS},
}


def other_value(entry: Entry, held: int, *, every_byte: bool = False) -> int:
    """A harmless, legal value for a writable entry."""
    if entry.per_node:
        return held ^ wire.DISABLED
    if every_byte and entry.kind is o.U16 and entry.address.object in o.APPLICATION:
        return 0x0203 if held >> 8 == 1 else 0x0102
    return next(each for each in _TRIAL_VALUES.get(entry, (2, 3)) if each != held)
