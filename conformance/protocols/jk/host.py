"""The host that tests a BMS."""

import asyncio
from collections.abc import Callable
from typing import cast

from conformance.core.bench import Bench
from conformance.core.clock import sleep_until
from conformance.core.controls import Hazard
from conformance.core.errors import Inconclusive, Violation
from conformance.core.framing import Piece
from conformance.core.serial import SerialLink
from conformance.core.timing import duration
from conformance.core.trace import Event
from conformance.protocols.jk import frames
from conformance.protocols.jk import registers as r
from conformance.protocols.jk.events import Fragment, Packet
from conformance.protocols.jk.frames import (
    BMS,
    EVERYTHING,
    FROM_BMS,
    GAP,
    REPLY_LIMIT,
    Command,
    Frame,
    Kind,
)
from conformance.protocols.jk.masking import PasswordMask
from conformance.protocols.jk.readings import (
    ACTIVATION_PAYLOAD,
    PASSWORD_PAYLOAD,
    password_payload,
)
from conformance.protocols.jk.records import joined, walk
from conformance.protocols.jk.registers import Register
from conformance.protocols.jk.requirements import KEEPS_UP

_POLL = 0.4
# Sooner than this after its last frame, a silent BMS cannot have dozed off.
_WAKEFUL = 0.9
_HAZARDS = dict.fromkeys(r.SWITCHING, Hazard.SWITCH_POWER) | {
    r.RESTART: Hazard.RESTART,
    r.FACTORY_RESET: Hazard.RESET,
    r.START_UPGRADE: Hazard.UPDATE_FIRMWARE,
}


def hazard_of(register: Register) -> Hazard:
    return _HAZARDS.get(register, Hazard.WRITE_SETTINGS)


def is_answer(event: Event) -> bool:
    if isinstance(event, Packet):
        return event.is_reply
    return isinstance(event, Fragment) and event.sender == BMS


class Host:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.gap = GAP * 1.02
        self.link = bench.link(SerialLink)
        self.link.listener = self._note_password
        self.link.frame_with(frames.SHAPE, REPLY_LIMIT, PasswordMask)
        self.reported_password: bytes | None = None
        """Events show it masked, so it is taken from the line itself."""
        self.password: bytes | None = bench.declared.password_bytes
        self._heard_at = float("-inf")
        self._awaited_since: float | None = None
        self._restarted = False

    def _note_password(self, piece: Piece) -> None:
        frame = frames.parse(piece.data)
        if frame and frame.sound and (frame.kind != Kind.REQUEST or frame.source == FROM_BMS):
            self._heard_at = piece.ended
            for entry in walk(frame.information).entries:
                if entry.register is r.PASSWORD and frame.command != Command.PASSWORD:
                    self.reported_password = entry.data

    # Requests

    def request(self, command: int, information: bytes) -> Frame:
        return Frame(command, information, terminal=self.bench.declared.terminal or 0)

    def reading(self, register: Register | None = None) -> Frame:
        if register is None:
            return self.request(Command.READ_ALL, bytes([EVERYTHING]))
        return self.request(Command.READ, bytes([register.id]))

    def writing(self, register: Register, data: bytes) -> Frame:
        """Every write is built here, so none goes without consent, whatever a case's marks say."""
        self.bench.require(hazard_of(register))
        return self.request(Command.WRITE, joined([(register, data)]))

    def activation(self) -> Frame:
        empty = self.bench.readings.chosen(ACTIVATION_PAYLOAD) == "none"
        return self.request(Command.ACTIVATE, b"" if empty else bytes([EVERYTHING]))

    # Sending

    async def take_turn(self) -> None:
        # After Ctrl-C, the reply to the interrupted request must not be taken for the next one's.
        if self._awaited_since is not None:
            await self.answer(self._awaited_since)
        events = self.bench.watch.events
        latest = max((each.time for each in events[-3:]), default=self.bench.started)
        await sleep_until(latest + self.gap)

    async def send(self, data: Frame | bytes) -> float:
        await self.take_turn()
        sent = self.bench.now
        self.link.send(bytes(data))
        return sent

    async def answer(self, since: float, within: float = REPLY_LIMIT) -> Event | None:
        """Whatever comes back, sound or not."""
        bench, self._awaited_since = self.bench, since
        found = await bench.first(is_answer, within=within, since=since)
        if found is None and within >= REPLY_LIMIT:
            # The request's own time on the line does not count against the BMS.
            await bench.first(is_answer, within=GAP + bench.evidence.uncertainty, since=since)
            self.link.flush()
            found = await bench.first(is_answer, within=0, since=since)
        self._awaited_since = None
        return found

    async def attempt(self, request: Frame, within: float = REPLY_LIMIT) -> Event | None:
        return await self.answer(await self.send(request), within)

    async def try_awake(self, request: Frame, *, owed: bool = False) -> Event | None:
        """Tries again after an activation, which with `owed` counts against a wakeful BMS."""
        wakeful = self.bench.now - self._heard_at < _WAKEFUL
        if answer := await self.attempt(request):
            return answer
        gave_up = self.bench.now
        await self.attempt(self.activation())
        await asyncio.sleep(_POLL)
        heard = [each for each in self.bench.watch.since(gave_up) if isinstance(each, Packet)]
        late = any(each.is_reply and each.frame.command != Command.ACTIVATE for each in heard)
        answer = await self.attempt(request)
        if answer and owed and wakeful and not (late or self._restarted):
            self.bench.ledger.broke(
                KEEPS_UP, "a reply to each request", "one only to its repeat", answer
            )
        return answer

    async def ask(self, request: Frame) -> Packet:
        """A damaged reply is charged by the rules, and tells a case nothing."""
        what = frames.COMMANDS[request.command]
        if request.command in (Command.READ, Command.WRITE):
            what += f" of {request.information[0]:02X}h"
        self.bench.step(f"Send {what}")
        for _ in range(2):
            answer = await self.try_awake(request, owed=True)
            if answer is None:
                raise Violation(f"a reply to {what} within {duration(REPLY_LIMIT)}", self.silence())
            if isinstance(answer, Packet) and answer.frame.sound:
                return answer
        raise Inconclusive(f"blocked: the replies to {what} are damaged")

    def silence(self) -> str:
        events = self.bench.watch.since(self.bench.now - REPLY_LIMIT - 1)
        heard = {each.name for each in events if not each.by_tester or each.name == "echo"}
        return f"only {', '.join(sorted(heard))}" if heard else "silence"

    # What cases do with it

    async def read_all(self) -> Packet:
        return await self.ask(self.reading())

    async def read(self, register: Register) -> bytes:
        """Through a read of everything, which every BMS answers."""
        data = (await self.showing(register)).values[register]
        return cast(bytes, self.reported_password) if register is r.PASSWORD else data

    async def showing(self, register: Register) -> Packet:
        with self.bench.preparing():
            reply = await self.read_all()
        if register not in reply.values:
            raise Inconclusive(f"blocked: a read of everything does not show {register.label}")
        return reply

    async def poll(self, register: Register, until: Callable[[Packet], bool]) -> Packet:
        """The first full reply that satisfies `until`, or the last when time is up."""
        deadline = self.bench.now + self.bench.declared.reaction_s
        pause = _POLL
        while True:
            reply = await self.showing(register)
            if until(reply) or self.bench.now >= deadline:
                return reply
            await asyncio.sleep(min(pause, deadline - self.bench.now))
            pause = min(pause * 1.5, REPLY_LIMIT)

    async def await_start(self) -> None:
        limit = self.bench.declared.restart_s
        deadline = self.bench.now + limit
        self.bench.step("Wait for it to start")
        # It may yet answer once before it goes down.
        self._restarted = True
        # What a BMS sends while its supply comes up is no frame of the protocol.
        with self.bench.unjudged():
            await asyncio.sleep(_POLL)
            self.link.flush()
            while not isinstance(await self.try_awake(self.reading()), Packet):
                if self.bench.now > deadline:
                    raise Violation(f"a reply within {duration(limit)} of starting", self.silence())

    def login(self, password: bytes) -> Frame:
        payload = password_payload(self.bench.readings.chosen(PASSWORD_PAYLOAD), password)
        return self.request(Command.PASSWORD, payload)

    async def known_password(self) -> bytes:
        if self.password is None and self.reported_password is None:
            await self.read(r.PASSWORD)
        return self.password or cast(bytes, self.reported_password)

    async def unlock(self) -> None:
        """No reply to the password is laid out, so none is needed."""
        self.bench.step("Send the password")
        await self.attempt(self.login(await self.known_password()))

    async def write(self, register: Register, data: bytes) -> Event | None:
        """Only reading it back shows whether it took effect."""
        await self.unlock()
        self.bench.step(f"Write {register.show(data)} to {register.label}")
        return await self.attempt(self.writing(register, data))

    async def store(self, register: Register, data: bytes) -> bytes:
        """Returns what reads back. A write that was not even answered gets a second try."""
        answered = await self.write(register, data)
        if (read := await self.read(register)) != data and not answered:
            await self.write(register, data)
            read = await self.read(register)
        return read
