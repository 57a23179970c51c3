"""Many played batteries at once, for a bulk charger."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from random import Random
from string import hexdigits

from conformance.core.bench import Bench
from conformance.core.protocol import DeviceSetup
from conformance.core.trace import Event
from conformance.j1939.conversation import Conversation
from conformance.j1939.events import Received
from conformance.j1939.identifier import NULL_ADDRESS
from conformance.j1939.repeater import Values
from conformance.j1939.steering import Steering
from conformance.j1939.table import Message
from conformance.protocols.swap.role import TIME_LIMIT
from conformance.protocols.swap.suspension import Suspending
from conformance.protocols.swap_charging import messages as m
from conformance.protocols.swap_charging.battery_tester import PlayedBattery, played_battery

_FIRST_DRIVE = datetime(2022, 5, 9, 8)
_SERIALS = 0x1000
_FAREWELL = 0.5


class Member(PlayedBattery):
    """Differs from every other in BIN, demand and log, so that a mix-up shows."""

    drive_start = _FIRST_DRIVE
    challenge = 0
    gave_up: Message | None = None
    """What it waited for in vain."""

    def __init__(self, setup: DeviceSetup, steering: Steering | None = None) -> None:
        super().__init__(setup, steering)
        self._drawn: set[bytes] = set()
        self.steering.hearing = self._unless_anothers

    def random_number(self) -> int:
        number = super().random_number()
        self._drawn.add(number.to_bytes(4, self.claimer.codec.order))
        return number

    def _unless_anothers(self, event: Received) -> Received | None:
        """Sixty batteries would otherwise each decode, and keep, the offers to all the others."""
        anothers = event.message in (m.CAC, m.CAS) and event.data[:4] not in self._drawn
        return None if anothers else event

    def new_challenge(self) -> int:
        self.challenge = super().new_challenge()
        return self.challenge

    def timeout_messages(self, awaited: Message, talk: Conversation) -> Mapping[Message, Values]:
        self.gave_up = awaited
        return super().timeout_messages(awaited, talk)

    async def run(self) -> None:
        self.open_nodes()
        self.enter_charge_mode()
        self.pack.load_log(self.drive_start.isoformat(), 1, mode="slave")
        self.pack.battery_log.keep_only({8})
        # A battery whose address is refused claims again.
        while self.address == NULL_ADDRESS and not self.gave_up:
            await self.session()
        self.talk = None


@dataclass
class Course:
    """What one address has been sent."""

    messages: dict[str, list[Received]] = field(default_factory=dict)

    def of(self, *codes: str) -> list[Received]:
        return [each for code in codes for each in self.messages.get(code, ())]


def _serial_of(bin_text: str) -> int:
    digits = bin_text[-3:]
    return int(digits, 16) if all(each in hexdigits for each in digits) else 0


class Crowd:
    def __init__(self, bench: Bench, size: int) -> None:
        self.bench = bench
        self.members = [self._member(number, size) for number in range(size)]
        self.began = bench.now
        self._courses: dict[int, Course] = {}
        self._sorted = len(bench.watch.events)
        bench.on_exit(self._leave)

    def _member(self, number: int, size: int) -> Member:
        bench, declared = self.bench, self.bench.declared
        setup = DeviceSetup(bench.links, declared, bench.readings, Random(bench.random.random()))
        member = played_battery(Member, setup)
        serial = (_serial_of(declared.test_bin) + number) % _SERIALS
        own_bins = declared.test_bins[number : number + 1]
        member.pack.bin = own_bins[0] if own_bins else f"{declared.test_bin[:-3]}{serial:03X}"
        member.pack.bulk_current = round(declared.test_current * (1 - 0.8 * number / size), 2)
        member.drive_start = _FIRST_DRIVE + timedelta(minutes=number)
        member.timeout = bench.tolerances.timeout(TIME_LIMIT).high + bench.evidence.uncertainty
        return member

    async def plug_in(self) -> None:
        self.bench.step(f"Plug in {len(self.members)} batteries at once")
        for member in self.members:
            await member.start()

    def course_of(self, member: Member) -> Course:
        events: list[Event] = self.bench.watch.events[self._sorted :]
        self._sorted += len(events)
        for event in events:
            if isinstance(event, Received) and event.readable and not event.by_tester:
                course = self._courses.setdefault(event.destination, Course())
                course.messages.setdefault(event.name, []).append(event)
        return self._courses.get(member.address, Course())

    def suspend(self, member: Member) -> None:
        if talk := member.talk:
            talk.stop_all()
            values = member.suspension_values(Suspending(member.other_code))
            talk.node.send(m.BTS, talk.peer, values)

    async def _leave(self) -> None:
        for member in self.members:
            self.suspend(member)
        await asyncio.sleep(_FAREWELL)
        for member in self.members:
            await member.stop()
