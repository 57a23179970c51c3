"""NMT commands and SDO transfers in an order that Hypothesis picks, against a state machine."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from hypothesis import strategies as st

from conformance.core.bench import Bench
from conformance.core.cases import verifies
from conformance.core.controls import Hazard
from conformance.core.errors import Inconclusive, NotRun, Violation
from conformance.core.explore import explore
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import requirements as need
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.entries import Entry
from conformance.protocols.cia418.master import Master
from conformance.protocols.cia418.pdo_tester import other_value
from conformance.protocols.cia418.wire import Abort, Command, Request, State

_STEPS = 14
_CONSTANTS = (o.DEVICE_TYPE, o.IDENTITY[2], o.BATTERY_TYPE, o.CELLS)
_WRITABLE = (o.CHARGER_SOC, o.SINCE_EQUALIZATION, o.EQUALIZATION_DATE[1])


@dataclass(frozen=True)
class _Step:
    text: str
    take: Callable[[], Awaitable[None]]

    def __repr__(self) -> str:
        return self.text


class _Model:
    """What the device's state and entries must be by now."""

    def __init__(self, master: Master) -> None:
        self.master = master
        self.state = State.PRE_OPERATIONAL
        self.values: dict[Entry, int] = {}
        self.writable: list[Entry] = []
        self.other_node = 0
        self.upset = False

    async def learn(self) -> None:
        master = self.master
        self.other_node = await master.spare_node()
        self.values = {entry: await master.get(entry) for entry in _CONSTANTS}
        await master.enter(self.state)
        for entry in _WRITABLE if master.bench.profile.allows(Hazard.WRITE_SETTINGS) else ():
            if (held := await master.find(entry)) is not None:
                await master.keep(entry)
                self.values[entry] = held
                self.writable.append(entry)

    def steps(self) -> list[_Step]:
        steps = [_Step(f"read {each.address}", partial(self.read, each)) for each in self.values]
        steps += [_Step(f"write {e.address}", partial(self.write, e)) for e in self.writable]
        steps.append(_Step(f"read {o.NOWHERE}", self.read_nothing))
        steps.append(_Step(f"abandon a read of {o.STRINGS[0]}", self.abandon_read))
        for each in wire.LEADS_TO:
            steps.append(_Step(f"NMT {each}", partial(self.command, each)))
            steps.append(
                _Step(f"NMT {each} to another node", partial(self.command_other_node, each))
            )
        if self.master.bench.profile.allows(Hazard.RESTART):
            steps.append(_Step("NMT reset-communication", self.reset_communication))
        return steps

    async def follow(self, steps: list[_Step]) -> None:
        """From pre-operational and back to it, where every entry is checked."""
        if self.upset:
            await self._start_afresh()
        self.upset = True
        for step in steps:
            await step.take()
        if self.state is not State.PRE_OPERATIONAL:
            await self.command(Command.PRE_OPERATIONAL)
        for entry in self.values:
            await self.read(entry)
        self.upset = False

    async def _start_afresh(self) -> None:
        """What one failure left behind must not be blamed on a shorter sequence."""
        with suppress(NotRun, Inconclusive):
            await self.master.reset(Command.RESET_NODE)
            await self.master.watch_state()
        await self._take_stock()

    async def _take_stock(self) -> None:
        await self.command(Command.PRE_OPERATIONAL)
        self.values |= {entry: await self.master.read(entry) for entry in self.writable}

    async def command(self, command: Command) -> None:
        self.master.command(command)
        self.state = wire.LEADS_TO[command]
        await self.master.expect_state(self.state)

    async def command_other_node(self, command: Command) -> None:
        self.master.command(command, self.other_node)
        await self.master.expect_to_stay(self.state)

    async def reset_communication(self) -> None:
        since = self.master.just_now
        self.master.command(Command.RESET_COMMUNICATION)
        await self.master.expect_boot_up(since)
        await self.master.watch_state()
        await self._take_stock()

    async def read(self, entry: Entry) -> None:
        if not await self._ignored(wire.initiate(Request.READ, self.master.address(entry))):
            found, wanted = await self.master.read(entry), self.values[entry]
            expected = f"{entry.address} to be {entry.show(wanted)}"
            self.master.bench.check(found == wanted, expected, f"it is {entry.show(found)}")

    async def write(self, entry: Entry) -> None:
        value = other_value(entry, self.values[entry])
        address, data = self.master.address(entry), entry.kind.pack(value)
        if not await self._ignored(wire.expedited(Request.WRITE, address, data)):
            await self.master.write(entry, value)
            self.values[entry] = value

    async def read_nothing(self) -> None:
        if not await self._ignored(wire.initiate(Request.READ, o.NOWHERE)):
            attempt = self.master.sdo.read(o.NOWHERE)
            codes = [each for each in Abort if each in self.master.survey.absent_codes]
            await self.master.expect_abort(f"the read of {o.NOWHERE}", attempt, *codes)

    async def abandon_read(self) -> None:
        request = wire.initiate(Request.READ, o.STRINGS[0])
        if not await self._ignored(request):
            await self.master.sdo.reply_to(request)
            await self.master.sdo.abort(o.STRINGS[0])

    async def _ignored(self, request: bytes) -> bool:
        """While stopped, sends the request and makes sure that nothing comes of it."""
        if self.state is not State.STOPPED:
            return False
        within = 2 * self.master.declared.reaction_s
        if reply := await self.master.sdo.reply_to(request, within=within):
            raise Violation("no SDO reply while stopped", repr(reply), reply)
        return True


@verifies(need.SEQUENCES)
def test_any_sequence_follows_the_model(bench: Bench, master: Master) -> None:
    model = _Model(master)
    bench.run(model.learn())
    # Of a fixed length, as a real device gets few examples. Shrinking turns steps into None.
    slots = st.lists(st.sampled_from([None, *model.steps()]), min_size=_STEPS, max_size=_STEPS)
    explore(bench, slots.map(lambda steps: [each for each in steps if each]), model.follow)
    for command in (Command.START, Command.STOP):
        # Whatever the seed, it has been in each state.
        visit = [_Step(f"NMT {command}", partial(model.command, command))]
        explore(bench, st.just(visit), model.follow)
