"""A Hypothesis state machine: NMT commands and SDO transfers in any order, against a model."""

import zlib
from collections.abc import Coroutine
from typing import Any

from hypothesis import Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

from conformance.core.bench import Bench
from conformance.core.cases import verifies
from conformance.core.controls import Hazard
from conformance.core.errors import Violation
from conformance.core.explore import exploring_settings
from conformance.protocols.cia418 import objects as o
from conformance.protocols.cia418 import requirements as need
from conformance.protocols.cia418 import wire
from conformance.protocols.cia418.entries import Entry
from conformance.protocols.cia418.master import Master
from conformance.protocols.cia418.wire import Abort, Command, Request, State

_STEPS = 14
_CONSTANTS = (o.DEVICE_TYPE, o.IDENTITY[2], o.BATTERY_TYPE, o.CELLS)
_WRITABLE = (o.CHARGER_SOC, o.SINCE_EQUALIZATION, o.EQUALIZATION_DATE[1])


class _Ended(BaseException):
    """Passes through Hypothesis, which could not replay a real device's failure to shrink it."""


class _Model:
    """What the device's state and entries must be by now."""

    def __init__(self, master: Master) -> None:
        self.master = master
        self.state = State.PRE_OPERATIONAL
        self.values: dict[Entry, int] = {}
        self.writable: list[Entry] = []
        self.other_node = 0
        self.history: list[str] = []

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

    async def command(self, command: Command) -> None:
        self.history.append(f"NMT {command}")
        self.master.command(command)
        self.state = wire.LEADS_TO[command]
        await self.master.expect_state(self.state)

    async def command_other_node(self, command: Command) -> None:
        self.history.append(f"NMT {command} to another node")
        self.master.command(command, self.other_node)
        await self.master.expect_to_stay(self.state)

    async def reset_communication(self) -> None:
        if self.master.bench.profile.allows(Hazard.RESTART):
            self.history.append("NMT reset-communication")
            since = self.master.just_now
            self.master.command(Command.RESET_COMMUNICATION)
            await self.master.expect_boot_up(since)
            await self.master.watch_state()
            await self.command(Command.PRE_OPERATIONAL)
            self.values |= {entry: await self.master.get(entry) for entry in self.writable}

    async def read(self, entry: Entry) -> None:
        self.history.append(f"read {entry.address}")
        if not await self._ignored(wire.initiate(Request.READ, self.master.address(entry))):
            found, wanted = await self.master.read(entry), self.values[entry]
            expected = f"{entry.address} to be {entry.show(wanted)}"
            self.master.bench.check(found == wanted, expected, f"it is {entry.show(found)}")

    async def write(self, entry: Entry, value: int) -> None:
        self.history.append(f"write {value} to {entry.address}")
        address, data = self.master.address(entry), entry.kind.pack(value)
        if not await self._ignored(wire.expedited(Request.WRITE, address, data)):
            await self.master.write(entry, value)
            self.values[entry] = value

    async def read_nothing(self) -> None:
        self.history.append(f"read {o.NOWHERE}")
        if not await self._ignored(wire.initiate(Request.READ, o.NOWHERE)):
            attempt = self.master.sdo.read(o.NOWHERE)
            codes = [each for each in Abort if each in self.master.survey.absent_codes]
            await self.master.expect_abort(f"the read of {o.NOWHERE}", attempt, *codes)

    async def abandon_read(self) -> None:
        self.history.append(f"begin to read {o.STRINGS[0]} and abort")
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


def _machine(bench: Bench, model: _Model) -> type[RuleBasedStateMachine]:
    def take(step: Coroutine[Any, Any, None]) -> None:
        try:
            bench.run(step)
        except Exception as error:
            raise _Ended from error

    commands = st.sampled_from(list(wire.LEADS_TO))

    class Machine(RuleBasedStateMachine):
        def __init__(self) -> None:
            super().__init__()
            model.history[:] = [f"({model.state})"]

        @rule(command=commands)
        def command(self, command: Command) -> None:
            take(model.command(command))

        @rule(command=commands)
        def command_other_node(self, command: Command) -> None:
            take(model.command_other_node(command))

        @rule()
        def reset_communication(self) -> None:
            take(model.reset_communication())

        @rule(entry=st.sampled_from(list(model.values)))
        def read(self, entry: Entry) -> None:
            take(model.read(entry))

        @rule(choice=st.integers(0, len(_WRITABLE)), value=st.integers(0, 100))
        def write(self, choice: int, value: int) -> None:
            if model.writable:
                take(model.write(model.writable[choice % len(model.writable)], value))

        @rule()
        def read_nothing(self) -> None:
            take(model.read_nothing())

        @rule()
        def abandon_read(self) -> None:
            take(model.abandon_read())

    return Machine


@verifies(need.SEQUENCES)
def test_any_sequence_follows_the_model(bench: Bench, master: Master) -> None:
    model = _Model(master)

    async def closing_sequence() -> None:
        for command in (Command.START, Command.STOP, Command.PRE_OPERATIONAL):
            await model.command(command)
            for entry in model.values:
                await model.read(entry)

    bench.run(model.learn())
    machine = seed(zlib.crc32(bench.seed.encode()))(_machine(bench, model))
    bounded = settings(
        exploring_settings(bench), stateful_step_count=_STEPS, phases=[Phase.generate]
    )
    try:
        try:
            run_state_machine_as_test(machine, settings=bounded)
        except _Ended as ended:
            raise ended.__cause__ or ended from None
        bench.run(closing_sequence())
    except Violation as violation:
        observed = f"{violation.observed}, after: {', '.join(model.history)}"
        raise Violation(violation.expected, observed, violation.event) from None
