"""The GUI that tests a board."""

import asyncio
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from conformance.core.bench import Bench
from conformance.core.controls import Hazard
from conformance.core.errors import Inconclusive, NotRun, Violation
from conformance.core.serial import SerialLink
from conformance.core.timing import duration
from conformance.core.trace import Event
from conformance.protocols.adi import chip, frames
from conformance.protocols.adi import messages as m
from conformance.protocols.adi.events import Told
from conformance.protocols.adi.fault_table import ALL_GROUPS
from conformance.protocols.adi.frames import BOARD, Frame
from conformance.protocols.adi.messages import Command, Configuration, Mode, Opcode, Response
from conformance.protocols.adi.readings import TYPE_ORDER, to_try

CONNECT, DISCONNECT = Command(Opcode.CONNECT), Command(Opcode.DISCONNECT)
STOP = Command(Opcode.READ, 1, 1, Mode.STOP)
INTERVAL = 0.2
_PATIENCE = 1.0
_LULL = 0.05


class Answer(NamedTuple):
    event: Event
    response: Response


def is_heard(event: Event) -> bool:
    return event.sender == BOARD


class Gui:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.timeout: float = bench.declared.response_s
        self.chips = list(range(1, bench.declared.chips + 1))
        self.link = bench.link(SerialLink)
        self.link.frame_with(frames.SHAPE, _PATIENCE)
        self.sent = bench.now
        """When the last command left."""
        self._stream: Command | None = None
        self._type_orders = to_try(bench.readings, TYPE_ORDER)
        self._seen = 0
        self._leaving = False

    # Commands

    def command(self, opcode: int, data: bytes = b"", chips: Iterable[int] = (1,)) -> Command:
        mask = m.mask_of(chips)
        return Command(opcode, mask.bit_count(), mask, Mode.ONCE, data)

    def reading(self, code: int = chip.READ_CONFIG_A, chips: Iterable[int] = (1,)) -> Command:
        return self.command(Opcode.READ, chip.command(code), chips)

    def writing(self, content: bytes) -> Command:
        """To configuration group A of the first chip."""
        return self.command(
            Opcode.WRITE, chip.command(chip.WRITE_CONFIG_A) + chip.with_pec(content)
        )

    def fault_detection(self, chips: Iterable[int] = (1,), interval: float = INTERVAL) -> Command:
        return self.command(Opcode.FAULTS, round(interval * 1000).to_bytes(2), chips)

    def configuration(self, types: list[int] | None = None, **changes: int) -> Command:
        """A board passes the thresholds on to its chips, so they are never ours to choose."""
        self.bench.require(Hazard.WRITE_SETTINGS)
        declared = self.bench.declared
        if None in (volts := (declared.undervoltage, declared.overvoltage)):
            raise NotRun(
                "a configuration sets the cells' thresholds: add declare.undervoltage and "
                "declare.overvoltage to the profile"
            )
        low, high = (round(each * chip.STEPS_A_VOLT) for each in volts)
        data = Configuration(round(INTERVAL * 1000), low, high, ALL_GROUPS)
        types = [chip.TYPES[each] for each in declared.chain] if types is None else types
        array = m.type_array(types, first_chip_last=self._type_orders[0] == TYPE_ORDER.default)
        chips = range(1, len(types) + 1)
        return replace(
            self.command(Opcode.CONFIGURE, bytes(data._replace(**changes)), chips), types=array
        )

    # The line

    def send(self, *packets: Command | Frame | bytes) -> None:
        if not self._leaving:
            self._leaving = True
            self.bench.on_exit(self.leave)
        for each in packets:
            if isinstance(each, Command):
                self.bench.step(f"Send {Opcode.show(each.opcode)} ({Mode.show(each.mode)})")
                self._stream = each if each.streams else self._stream
        self.mark()
        self.link.send(b"".join(bytes(e.frame if isinstance(e, Command) else e) for e in packets))

    def mark(self) -> None:
        """What was heard so far is no answer to what follows."""
        self.sent, self._seen = self.bench.now, len(self.bench.watch.events)

    async def next_heard(self, within: float | None = None) -> Event | None:
        """The board's packets one after another, sound or not."""
        bench, events = self.bench, self.bench.watch.events
        deadline = bench.now + (self.timeout if within is None else within)
        while True:
            while self._seen < len(events):
                self._seen += 1
                if is_heard(events[self._seen - 1]):
                    return events[self._seen - 1]
            if bench.now >= deadline:
                return None
            grew = await bench.first(
                lambda _: len(events) > self._seen, within=deadline - bench.now, since=self.sent
            )
            if grew is None:
                deadline = bench.now
                if within is None:
                    await asyncio.sleep(bench.evidence.uncertainty)
                    self.link.flush()

    async def next_answer(
        self, wanted: Callable[[Response], bool] = lambda _: True, within: float | None = None
    ) -> Answer | None:
        """A damaged packet is charged by the rules, and tells a case nothing."""
        deadline = self.bench.now + (self.timeout if within is None else within)
        while event := await self.next_heard(within and max(0.0, deadline - self.bench.now)):
            if not (isinstance(event, Told) and event.frame.sound and event.response):
                raise Inconclusive("blocked: the board's response is damaged")
            if wanted(event.response):
                return Answer(event, event.response)
            if self.bench.now > deadline:
                break
        return None

    async def expect(
        self, what: str, wanted: Callable[[Response], bool] = lambda _: True, extra: float = 0
    ) -> Answer:
        answer = await self.next_answer(wanted, self.timeout + extra if extra else None)
        if answer is None:
            raise Violation(f"{what} within {duration(self.timeout + extra)}", self.silence())
        return answer

    def silence(self) -> str:
        events = self.bench.watch.since(self.sent)
        heard = [
            repr(e) if is_heard(e) else e.name
            for e in events
            if not e.by_tester or e.name == "echo"
        ]
        return f"only {', '.join(list(dict.fromkeys(heard))[:4])}" if heard else "silence"

    async def lull(self, quiet: float = _LULL) -> list[Event]:
        """What still comes, until the line is quiet or time is up."""
        deadline, heard = self.bench.now + self.timeout, []
        while self.bench.now < deadline and (event := await self.next_heard(quiet)):
            heard.append(event)
        return heard

    # Exchanges

    async def ask(self, command: Command) -> Answer:
        """Its first response, accepting or not."""
        self.send(command)
        name = Opcode.show(command.opcode)
        return await self.expect(
            f"a response to {name}", lambda it: it.opcode == command.opcode or not it.accepted
        )

    async def demand(self, command: Command) -> Answer:
        answer = await self.ask(command)
        self.check_accepted(answer)
        return answer

    def check_accepted(self, answer: Answer) -> None:
        if not answer.response.accepted:
            raise Violation(m.code(m.Status.ACCEPTED), repr(answer.event), answer.event)

    async def data(self, opcode: int, number: int = 1, extra: float = 0) -> Answer:
        """The next response for this chip that has data, unless a refusal comes first."""

        def wanted(it: Response) -> bool:
            holds = bool(it.data) or opcode == Opcode.WRITE
            return it.opcode == opcode and (
                not it.accepted or (holds and it.mask == 1 << number - 1)
            )

        answer = await self.expect(
            f"a {Opcode.show(opcode)} response for chip {number}", wanted, extra
        )
        self.check_accepted(answer)
        return answer

    async def round(
        self, opcode: int, chips: list[int], first: Answer | None = None, extra: float = 0
    ) -> dict[int, Answer]:
        """One response with data from each of these chips, in whatever order they come."""
        found: dict[int, Answer] = {}

        def is_new(it: Response) -> bool:
            named = set(m.chips_in(it.mask or 0))
            return it.opcode == opcode and bool(
                it.data and named.intersection(chips) - found.keys()
            )

        answer = first if first and is_new(first.response) else None
        while missing := [each for each in chips if each not in found]:
            what = f"a {Opcode.show(opcode)} response for chips {missing}"
            answer = answer or await self.expect(what, is_new, extra)
            found |= dict.fromkeys(m.chips_in(answer.response.mask or 0), answer)
            answer = None
        return found

    async def read(self, code: int = chip.READ_CONFIG_A) -> bytes:
        """A register group of the first chip, without its PEC."""
        self.send(self.reading(code))
        group = (await self.data(Opcode.READ)).response.data
        if len(group) != chip.GROUP_SIZE or not chip.has_good_pec(group):
            raise Inconclusive("blocked: a read does not return one sound register group")
        return group[:-2]

    async def connect(self) -> None:
        # Whether a second connect is refused is not specified.
        if not (await self.ask(CONNECT)).response.accepted:
            await self.leave()
            await self.demand(CONNECT)

    async def configure(self, **changes: int) -> Answer:
        answer = await self.ask(self.configuration(None, **changes))
        if not answer.response.accepted and self.try_other_type_order():
            answer = await self.ask(self.configuration(None, **changes))
        self.check_accepted(answer)
        del self._type_orders[1:]
        self.bench.ledger.readings_seen[TYPE_ORDER.id].add(self._type_orders[0])
        return answer

    def try_other_type_order(self) -> bool:
        if untried := len(self._type_orders) > 1:
            self._type_orders.pop(0)
        return untried

    async def begin(self) -> None:
        with self.bench.preparing():
            await self.connect()
            await self.configure()

    async def stop(self) -> None:
        """Ends whatever streams, without judging how."""
        stream, self._stream = self._stream, None
        if stream:
            self.send(self.stop_for(stream))
            await self._await_empty_response()
            await self.lull()

    @staticmethod
    def stop_for(stream: Command) -> Command:
        if stream.opcode == Opcode.MEASURE:
            return replace(STOP, count=stream.count, mask=stream.mask)
        return replace(stream, mode=Mode.STOP)

    async def _await_empty_response(self) -> None:
        deadline = self.bench.now + self.timeout
        while self.bench.now < deadline and (event := await self.next_heard()):
            response = event.response if isinstance(event, Told) else None
            if response is None or not response.data:
                return

    async def leave(self) -> None:
        await self.stop()
        self.send(DISCONNECT)
        await self._await_empty_response()
        self.link.flush()

    async def await_start(self) -> None:
        """Polls with a read, which changes nothing."""
        deadline = self.bench.now + self.bench.declared.restart_s
        self._stream = None
        # What a board sends while its supply comes up is no packet of the protocol.
        with self.bench.unjudged():
            while self.bench.now < deadline:
                await asyncio.sleep(INTERVAL + _LULL)
                self.link.flush()
                self.send(self.reading())
                event = await self.next_heard(min(_PATIENCE, self.timeout))
                if isinstance(event, Told) and event.frame.sound and event.response:
                    await self.lull()
                    return
        raise Inconclusive("blocked: it answers nothing after the power cycle")
